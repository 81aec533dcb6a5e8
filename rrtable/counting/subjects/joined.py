"""Records and their population, read as if they were one row for each subject in each group."""

from collections.abc import Callable, Mapping
from typing import NoReturn

import numpy as np

from rrtable.counting.columns.coded import Coded
from rrtable.counting.columns.levels import numbered, tidied
from rrtable.counting.columns.outcomes import JUDGED, read_condition
from rrtable.counting.engines.source import (
    DISTINCT,
    STUDY,
    Collapsed,
    PopulationUse,
    Request,
    Selection,
    Source,
    in_days,
    is_optional,
)
from rrtable.counting.subjects.cases import GROUP, Cases, find_cases, with_absent
from rrtable.counting.subjects.doubts import baseline_doubts, imputed_doubts, mixed_doubts
from rrtable.counting.subjects.ownership import Owner, owner_of
from rrtable.counting.subjects.records import Link, condition_roles, link, truth_without_records
from rrtable.counting.subjects.reductions import any_of, count_of, shared_value
from rrtable.counting.subjects.time_at_risk import exposure_sums, holds_durations, read_exposure
from rrtable.errors import DataError, listing
from rrtable.files.labels import find_column
from rrtable.formula.conditions import Check, Condition, all_of
from rrtable.numerics.arrays import Array
from rrtable.phrases import Assumption, Note

# The key of the outcome that any() or count() gives a subject who has no record in a group.
_IF_ABSENT = "if absent"


class Joined(Source):
    """A frame of records, with the population that they belong to.

    Without a population, the subjects of a group are those who have a record in it. A column that
    differs between imputed copies is read from the records, even if the population has it.
    """

    knows_subjects = True

    def __init__(self, records: Source, people: Source | None, subject: str) -> None:
        frames = [records] if people is None else [people, records]
        columns = dict.fromkeys(column for frame in frames for column in frame.columns)
        super().__init__(list(columns), "data", records.labels | frames[0].labels)
        self.records = records
        self.people = people
        self.subject = subject
        self.copies = records.copies
        self._owners: dict[str, Owner] = {}

    def _owner(self, name: str) -> Owner:
        if self.people is None or self.people.optional(name) is None:
            return Owner(False)
        name = self.people.find(name)
        if name not in self._owners:
            is_own = self.records.optional(name) and self.records.differs_between_copies(name)
            self._owners[name] = (
                Owner(False) if is_own else owner_of(name, self.people, self.records, self.subject)
            )
        return self._owners[name]

    def is_populations(self, name: str) -> bool:
        return self._owner(name).is_population

    def _frame_of(self, name: str) -> Source:
        return self.people if self.people and self.is_populations(name) else self.records

    def find(self, name: str) -> str:
        if self.people and not (self.people.optional(name) or self.records.optional(name)):
            find_column(name, self.columns, "the data or population")
        return self._frame_of(name).find(name)

    def optional(self, name: str) -> str | None:
        return (self.people and self.people.optional(name)) or self.records.optional(name)

    def adam_orders(self, keys: Mapping[str, str]) -> dict[str, str]:
        orders: dict[str, str] = {}
        for role, name in keys.items():
            orders |= self._frame_of(name).adam_orders({role: name})
        return orders

    def has_repeats(self, name: str) -> bool:
        return False

    def collapse(self, request: Request) -> Collapsed:
        return self.select(request._replace(where=None)).found

    def _split_filter(self, where: Condition | None) -> tuple[list[Condition], list[Condition]]:
        """The parts of a filter that select subjects, and those that select records."""
        parts = where.parts() if where else []
        of_subjects = [part for part in parts if all(map(self.is_populations, part.columns))]
        return of_subjects, [part for part in parts if part not in of_subjects]

    def _split_keys(self, request: Request) -> tuple[dict[str, str], dict[str, str]]:
        """The columns to read from the population, and those to read from the records, by role."""
        keys = request.keys | dict(request.numbers)
        of_subjects = {}
        for role, name in keys.items():
            if role == STUDY:
                is_populations = bool(self.people and self.people.optional(name))
            else:  # XN comes from the frame that X comes from
                is_populations = self.is_populations(keys[role.removeprefix("adam ")])
            if is_populations:
                of_subjects[role] = name
        return of_subjects, {role: name for role, name in keys.items() if role not in of_subjects}

    def doubts_about_absent(self, request: Request) -> list[str]:
        parts = self._split_filter(request.where)[1]
        uses = [("by()", [request.keys[role]]) for role in request.groups]
        uses += [("where()", check.columns) for part in parts for check in part.checks]
        own = [(term, [n for n in names if not self.is_populations(n)]) for term, names in uses]
        return [
            *baseline_doubts(self.records, self.subject, own),
            *imputed_doubts(self.records, self.people, own),
            *mixed_doubts(parts, self.is_populations),
        ]

    def select(self, request: Request) -> Selection:
        subject_keys, record_keys = self._split_keys(request)
        subject_filter, record_filter = map(all_of, self._split_filter(request.where))
        measurements = [*request.measurements, *request.numbers]
        linked = link(
            self.people,
            self.records,
            self.subject,
            Request(subject_keys, where=subject_filter, measurements=measurements),
            Request(record_keys, {}, record_filter, request.conditions, measurements),
            self.is_populations,
        )
        reading = _Reading(request, linked, record_keys, self.is_populations)
        found = reading.rows()
        named = [name for role, name in request.keys.items() if not is_optional(role)]
        named += Request({}, request.numbers, request.where, request.conditions).columns
        warnings = [text for name in dict.fromkeys(named) for text in self._owner(name).warnings]
        warnings += [*linked.warnings, *reading.warnings]
        absent = found.is_absent()
        if self.people is None:
            warnings.append(_NO_POPULATION)
            return Selection(found.at(~absent), linked.left_out, warnings)
        if record_filter and not reading.needs_records:
            warnings.append(
                Note(
                    f"In where(), {record_filter.text} selects records, but the outcome is the "
                    "population's, so it leaves no subject out. To select subjects, add its "
                    "columns to the population.",
                    "Subjects are counted whether or not they have such a record.",
                )
            )
        use = PopulationUse(
            len(linked.population.ids),
            linked.population.left_out,
            subject_filter,
            record_filter,
            reading.lacks if absent.any() else (),
            reading.cases.groups,
        )
        return Selection(found, linked.left_out, warnings, use)


_NO_POPULATION = Assumption(
    "Without population=, the denominator of any() is the subjects who have a record. Give "
    "population= to count the others too.",
    "The denominators are the subjects who have a record.",
)


class _Reading:
    """One request's way from linked records to the distinct rows of subjects."""

    def __init__(
        self,
        request: Request,
        linked: Link,
        record_keys: dict[str, str],
        is_populations: Callable[[str], bool],
    ) -> None:
        self.request = request
        self.linked = linked
        self.record_keys = record_keys
        self.is_populations = is_populations
        self.warnings: list[str] = []
        self.notes: list[str] = []
        records = linked.records
        by = {
            role: tidied(records.keys[role], record_keys[role], self.warnings, records.rows)
            for role in request.groups
            if role in record_keys
        }
        if by:
            named = np.logical_and.reduce([key.codes >= 0 for key in by.values()])
            group, codes = numbered(by.values(), named)
            groups = len(codes[0])
        else:
            group, codes, groups = np.zeros(len(records.rows), dtype=int), [], 1
        self.by = by
        self.group_codes = dict(zip(by, codes, strict=True))
        self.cases, self.case = find_cases(group, linked.person, groups, len(linked.population.ids))
        self.size = len(self.cases.group)

    @property
    def reads_one_record(self) -> bool:
        """Whether the outcome is a value of one record, so that a subject may not have two."""
        if self.request.reduction:
            return False
        compared = [name for condition in self.request.conditions for name in condition.columns]
        is_records = any(role.startswith("outcome") for role in self.record_keys)
        return is_records or not all(map(self.is_populations, compared))

    @property
    def needs_records(self) -> bool:
        return bool(self.request.reduction or self.reads_one_record or self.lacks)

    @property
    def lacks(self) -> tuple[str, ...]:
        """The columns that describe a subject, and that only the records have."""
        names = (
            name
            for role, name in self.record_keys.items()
            if not (is_optional(role) or role in self.by or role.startswith(("outcome", "order")))
        )
        return tuple(dict.fromkeys(names))

    def _refuse(self, cases: Array, problem: str, fix: str) -> NoReturn:
        ids = self.linked.population.ids[np.unique(self.cases.person[cases])]
        place = " in one by() group" if self.by else ""
        who = "Subject" if len(ids) == 1 else "Subjects"
        verb = "has" if len(ids) == 1 else "have"
        raise DataError(f"{who} {listing(ids, 5)} {verb} {problem}{place}. {fix}")

    def _of_only_record(self) -> dict[str | Check, Coded]:
        records = self.linked.records
        if records.rows.sum() > self.size:
            twice = (np.bincount(self.case, records.rows) > 1) & (self.cases.group >= 0)
            if twice.any():
                fix = (
                    "Keep one record a subject with where(), split them with by(), or reduce "
                    "them with any()."
                )
                self._refuse(twice, "several records", fix)
        record = np.empty(self.size, dtype=int)
        record[self.case] = np.arange(len(self.case))
        wanted = {*self.record_keys, *condition_roles(self.request.conditions)}
        return {
            role: key.at(record)
            for role, key in records.keys.items()
            if role in wanted and role not in self.by and role not in self.linked.population.keys
        }

    def _of_all_records(self) -> dict[str | Check, Coded]:
        """The values that a subject's records in a group share."""
        records = self.linked.records
        keys: dict[str | Check, Coded] = {}
        for role, name in self.record_keys.items():
            if role in self.by:
                continue
            column = records.keys[role]
            if not isinstance(column.levels, np.ndarray):
                column = tidied(
                    column, name, [] if is_optional(role) else self.warnings, records.rows
                )
            shared, disagree = shared_value(column, self.case, self.size)
            if not len(disagree):
                keys[role] = shared
            elif not is_optional(role):
                fix = "Give each subject one value, in the population; or split them with by()."
                self._refuse(disagree, f'records with different values of "{name}"', fix)
        return keys

    def _reduced(self) -> tuple[Coded, Coded]:
        """The outcome of any() or count() for each case, and for each subject if absent."""
        records = self.linked.records
        population = self.linked.population
        truth = np.ones(len(records.rows))
        condition = self.request.conditions[0] if self.request.conditions else None
        if condition:
            everywhere = np.ones(len(truth), dtype=bool)
            outcome = read_condition(records.keys, everywhere, condition, is_filter=True)
            truth = outcome.values
            self.warnings += outcome.warnings
            self.notes += outcome.notes
        if self.request.reduction == "count":
            if unknown := records.rows[np.isnan(truth)].sum():
                self.warnings.append(
                    f"In {unknown:,.0f} of the records a missing value leaves it open whether they "
                    "are events. They are not counted."
                )
            zero = Coded(np.zeros(len(population.ids), dtype=int), [0])
            return count_of(truth, records.rows, self.case, self.size), zero
        if_absent = np.full(len(population.ids), -1)
        if condition and any(map(self.is_populations, condition.columns)):
            # What the population alone settles, such as a death, needs no record.
            settled = truth_without_records(condition, population, self.is_populations)
            if_absent[settled == 1] = 1
            if all(map(self.is_populations, condition.columns)):
                if_absent[settled == 0] = 0
        return any_of(truth, self.case, self.size), Coded(if_absent, [0, 1])

    def _with_exposure(self, keys: dict[str | Check, Coded], rows: Array) -> Collapsed:
        """These rows, with any exposure among their keys made a sum."""
        if "exposure" not in keys:
            return Collapsed(keys, rows, {})
        name = self.request.numbers["exposure"]
        column = keys.pop("exposure")
        if holds_durations(column):
            self.notes.append(in_days(name))
        times = read_exposure(column, name)
        keys["no exposure"] = Coded(np.isnan(times).view(np.int8), [False, True])
        return Collapsed(keys, rows, exposure_sums(times))

    def _distinct_subjects(self, cases: Cases, arm: Coded) -> Array:
        """1 for one case of each subject in each arm, where the records give the arm."""
        pairs = cases.person * (len(arm.levels) + 1) + arm.codes + 1
        distinct = np.zeros(len(pairs))
        distinct[np.unique(pairs, return_index=True)[1]] = 1
        return distinct

    def rows(self) -> Collapsed:
        """The distinct rows of every subject in every group."""
        request = self.request
        population = self.linked.population
        case_keys = self._of_only_record() if self.reads_one_record else self._of_all_records()
        wanted: set[str | Check] = {*request.keys, *request.numbers}
        if not request.reduction:
            wanted |= condition_roles(request.conditions)
        subject_keys = {role: key for role, key in population.keys.items() if role in wanted}
        if request.reduction:
            case_keys[JUDGED], subject_keys[_IF_ABSENT] = self._reduced()
        weights = np.ones(self.size)
        if (self.cases.group < 0).any():
            # Records without a group go on with their labels, to be reported as left out.
            for role, key in self.by.items():
                case_keys[role] = shared_value(key, self.case, self.size)[0]
            by_record = np.bincount(self.case, self.linked.records.rows)
            weights = np.where(self.cases.group < 0, by_record, 1.0)
        of_cases = self._with_exposure(case_keys, weights)
        if "arm" in case_keys:
            arm = tidied(case_keys["arm"], "", [])
            of_cases.sums[DISTINCT] = self._distinct_subjects(self.cases, arm)
        of_subjects = self._with_exposure(subject_keys, np.ones(len(population.ids)))
        return self._finished(with_absent(self.cases, of_cases, of_subjects))

    def _finished(self, found: Collapsed) -> Collapsed:
        """Fill in what is known of the absent: their group's labels, and perhaps their outcome."""
        keys = found.keys
        group = keys.pop(GROUP)
        absent = found.is_absent()

        def fill(role: str | Check, codes: Array | int) -> None:
            keys[role] = keys[role]._replace(codes=np.where(absent, codes, keys[role].codes))

        for role, key in self.by.items():
            codes = group.spread(self.group_codes[role], -1).astype(int)
            keys.setdefault(role, key._replace(codes=codes))
            fill(role, codes)
        if JUDGED in keys:
            fill(JUDGED, keys.pop(_IF_ABSENT).codes)
        for check in self.request.checks:
            if check.sign == "missing" and check in keys and not self.is_populations(check.column):
                fill(check, 1)
        # Every subject is in the first group, once.
        found.sums.setdefault(DISTINCT, found.rows * (group.codes == 0))
        return found._replace(notes=tuple(self.notes))
