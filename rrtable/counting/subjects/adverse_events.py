"""An adverse-event listing and its population, read into arrays by record and by subject."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rrtable.counting.arms import MAX_ARMS, control_first
from rrtable.counting.columns.coded import Coded, level_numbers
from rrtable.counting.columns.conditions import UNKNOWN, judge
from rrtable.counting.columns.levels import identifiers, in_adam_order, with_missing_level
from rrtable.counting.columns.missing import rows_text
from rrtable.counting.columns.rules import Quantity, check_rows
from rrtable.counting.engines.source import Collapsed, Request, Source, unknown_rows
from rrtable.counting.subjects.grades import read_grades
from rrtable.counting.subjects.population import (
    Population,
    read_listing,
    read_population,
    term_column,
    tidied,
)
from rrtable.errors import DataError, listing
from rrtable.files.labels import as_flag
from rrtable.formula.conditions import Condition
from rrtable.numerics.arrays import Array


class Listing(NamedTuple):
    """The arguments of `adverse_events` that say what to read."""

    subject: str
    arm: str
    control: Any
    by: Sequence[str]
    terms: Sequence[str]
    categories: Mapping[str, Condition] | None
    where: Condition | None
    population_where: Condition | None
    grade: str | None
    grades: Sequence[Any] | None
    exposure: str | None
    onset: str | None


class Subjects(NamedTuple):
    arm: Coded
    by: dict[str, Coded]
    days: Array
    """Each one's exposure; NaN if none was named."""


class Episodes(NamedTuple):
    """One element for each distinct record."""

    person: Array
    records: Array
    terms: dict[str, Coded]
    categories: dict[str, Array]
    grade: Coded | None
    onset: Array


def _unfiltered(source: Source, flag: str, option: str) -> list[str]:
    """The warning for a frame whose usual flag shows rows that a safety table leaves out."""
    name = source.optional(flag)
    if name is None:
        return []
    found = source.collapse(Request({"flag": name}))
    labels = found.keys["flag"].cleaned()
    others = found.rows[
        ~labels.spread([as_flag(v) is True for v in labels.levels], False).astype(bool)
    ].sum()
    text = (
        f'Column "{name}" is not "Y" in {rows_text(others)} of {source.argument}, which are '
        f"counted. Give {option}='{name} == \"Y\"' to leave them out."
    )
    return [text] if others else []


def _days(column: Coded, name: str) -> Array:
    labels = column.cleaned()
    days = [
        v / datetime.timedelta(days=1) if isinstance(v, datetime.timedelta) else v
        for v in labels.levels
    ]
    return labels.spread(level_numbers(labels._replace(levels=days), name), np.nan)


def _subjects(people: Source, asked: Listing, warnings: list[str]) -> tuple[Subjects, Population]:
    names = {"arm": people.find(asked.arm)} | {
        f"by{i}": people.find(name) for i, name in enumerate(asked.by)
    }
    keys = (
        names
        | people.adam_orders(names)
        | ({"days": people.find(asked.exposure)} if asked.exposure else {})
    )
    where = asked.population_where and asked.population_where.renamed(people.find)
    population = read_population(people, people.find(asked.subject), keys, where)
    warnings += (
        population.warnings
        if where
        else population.warnings + _unfiltered(people, "SAFFL", "population_where")
    )
    columns = {
        name: in_adam_order(
            tidied(population.columns[role], name, warnings), population.columns.get(f"adam {role}")
        )
        for role, name in names.items()
    }
    arm = columns.pop(names["arm"])
    if len(arm.levels) > MAX_ARMS:
        raise DataError(
            f'Column "{names["arm"]}" has over {MAX_ARMS} values. Name the treatment column '
            "as arm=."
        )
    if asked.control is not None:
        arm = control_first(arm, asked.control, names["arm"])
    days = np.full(len(arm.codes), np.nan)
    if asked.exposure:
        days = _days(population.columns["days"], keys["days"])
        check_rows({"exposure": Quantity(f'"{keys["days"]}"', days)})
        if np.isnan(days).any():
            raise DataError(
                f'Column "{keys["days"]}" is missing for '
                f"{listing(population.ids[np.isnan(days)], 5)}. "
                "Fill it in, or leave those subjects out with population_where=."
            )
    return Subjects(
        arm, {name: with_missing_level(c) for name, c in columns.items()}, days
    ), population


def _onset(found: Collapsed, name: str, ids: Any) -> Array:
    onset = _days(found.keys["onset"], name)
    if (early := ~(np.isnan(onset) | ((onset >= 1) & np.isfinite(onset)))).any():
        raise DataError(
            f'Column "{name}" is {onset[early].min():g} in a record that is counted (subjects '
            f"{listing(sorted(set(np.array(ids)[early])), 3)}), and onset days start at 1. Leave "
            "events from before treatment out with where=."
        )
    return onset


def read_episodes(
    people: Source, records: Source, asked: Listing
) -> tuple[Subjects, Episodes, list[str], list[str]]:
    """The subjects, their records, warnings and notes."""
    warnings: list[str] = []
    subjects, population = _subjects(people, asked, warnings)
    keys = {f"term{i}": records.find(name) for i, name in enumerate(asked.terms)}
    terms = dict(keys)
    keys |= {"grade": records.find(asked.grade)} if asked.grade else {}
    keys |= records.adam_orders(keys)
    keys |= {"id": records.find(asked.subject)} | (
        {"onset": records.find(asked.onset)} if asked.onset else {}
    )
    conditions = {name: c.renamed(records.find) for name, c in (asked.categories or {}).items()}
    where = asked.where and asked.where.renamed(records.find)
    everyone: Collection[str] = ()
    if asked.population_where:
        everyone = identifiers(
            people.collapse(Request({"id": people.find(asked.subject)})).keys["id"]
        ).levels
    request = Request(keys, where=where, conditions=list(conditions.values()))
    found, person, doubts = read_listing(records, request, population, everyone)
    warnings += doubts if where else doubts + _unfiltered(records, "TRTEMFL", "where")
    categories = {}
    for name, condition in conditions.items():
        truth, _, unmatched = judge(condition, found.keys, is_filter=True)
        warnings += [*unmatched, *unknown_rows(condition, found.rows[truth == UNKNOWN].sum())]
        categories[name] = truth == 1
    columns = {
        name: in_adam_order(
            term_column(found, role, name, warnings), found.keys.get(f"adam {role}")
        )
        for role, name in terms.items()
    }
    grade = read_grades(found, keys["grade"], asked.grades, warnings) if asked.grade else None
    onset = np.full(len(person), np.nan)
    notes = []
    if asked.onset:
        onset = _onset(found, keys["onset"], population.ids[person])
        if blank := found.rows[np.isnan(onset)].sum():
            notes.append(
                f"Events without an onset day: {blank:,.0f}. A subject with no known onset in a "
                "row is at risk for their whole exposure."
            )
        if late := found.rows[onset > subjects.days[person]].sum():
            notes.append(
                f"Events that begin after the exposure ends: {late:,.0f}. Time at risk runs to "
                "their onset. Give an exposure that covers the whole window in which events are "
                "counted."
            )
    return (
        subjects,
        Episodes(person, found.rows, columns, categories, grade, onset),
        warnings,
        notes,
    )
