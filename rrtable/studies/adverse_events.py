"""An adverse-event table: one analysis, with a group for each of its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rrtable.analysis.analyse import Analysis, analyse
from rrtable.analysis.plan import Plan, check_option_names, make_plan
from rrtable.counting.columns.levels import label_column
from rrtable.counting.counts import Counts, Provenance, joined, labelled
from rrtable.counting.engines.opening import open_source
from rrtable.counting.subjects.adverse_events import Listing, read_episodes
from rrtable.counting.subjects.incidence import Branch, Incidence, tally_incidence
from rrtable.errors import DataError, MethodError, choose, listing, quoted, real, warn
from rrtable.files.labels import clean, find_level, folded, matches, natural_key
from rrtable.formula.terms import Formula
from rrtable.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class AdverseEventStudy:
    analysis: Analysis
    """Its groups are the nodes of each group of subjects in turn. Pools follow the arms."""
    asked: Listing
    incidence: Incidence
    """Without the pools."""
    records: Array
    """By the analysis's group and arm."""
    names: Sequence[str]
    """The frame's own names for the columns of a node's path."""
    pools: Mapping[str, Sequence[Any]]
    labels: tuple[Mapping[str, str], Mapping[str, str]]
    """The variable labels of the listing, and of the population."""
    shows_intervals: bool

    def node(self, group: int) -> Branch:
        return self.incidence.nodes[group % len(self.incidence.nodes)]

    def to_frame(self) -> pd.DataFrame:
        a = self.analysis
        nodes = self.incidence.nodes
        among, node = np.divmod(a.rows.group, len(nodes))
        columns: dict[str, Any] = {"level": np.array([len(n.path) for n in nodes])[node]}
        for depth, name in enumerate(self.names):
            columns[name] = label_column(
                [n.path[depth] if depth < len(n.path) else None for n in nodes], node
            )
        if self.asked.grade:
            columns[self.asked.grade] = label_column([n.grade for n in nodes], node)
        own, control = (values.astype(np.int64) for values in a.rows.of(self.records))
        usual = (
            a.to_frame()
            .iloc[:, 1:]
            .assign(records=own, control_records=np.nan if a.measure.one_arm else control)
        )
        level = {"level": columns.pop("level")}
        keys = level | labelled(
            pd.DataFrame(columns, index=usual.index), np.arange(len(node)), [*level, *usual]
        )
        keys = labelled(self.incidence.groups, among, [*keys, *usual]) | keys
        return pd.concat([pd.DataFrame(keys), usual], axis=1)


def _pools(pool: Any, arms: Sequence[Any], asked: Listing) -> dict[str, list[int]]:
    """The positions of each pool's arms."""
    if not isinstance(pool, Mapping):
        raise MethodError('pool= maps a name to its arms, as in {"All doses": ["Low", "High"]}.')
    found = {}
    for name, members in pool.items():
        listed = members if pd.api.types.is_list_like(members) else [members]
        places = sorted(
            {find_level(arm, arms, f"In pool {quoted(name)}, the arm", asked.arm) for arm in listed}
        )
        if not places:
            raise MethodError(f"Pool {quoted(name)} names no arm. Choose from {listing(arms)}.")
        if any(matches(arm, clean(name)) for arm in arms):
            raise MethodError(f"Pool {quoted(name)} has the name of an arm. Give it another.")
        if asked.control is not None and 0 in places:
            raise MethodError(
                f"Pool {quoted(name)} holds the control, with which it is compared. Leave the "
                "control out; for a column of all subjects, use table(total=True)."
            )
        found[str(name)] = places
    return found


def _row_names(incidence: Incidence) -> list[str]:
    own = [
        ", ".join(
            map(str, [*(node.path[-1:] or ["Any event"]), *[node.grade] * (node.grade is not None)])
        )
        for node in incidence.nodes
    ]
    return [
        f"{group}, {name}" if group else name for group in joined(incidence.groups) for name in own
    ]


def _plan(asked: Listing, measure: str | None, options: Mapping[str, Any]) -> Plan:
    check_option_names(options)
    usual = (("risk", "rate"), ("RD", "IRD"))[asked.control is not None][asked.exposure is not None]
    plan = make_plan(
        measure or usual, rates=asked.exposure is not None, **{"adjust": "none", **options}
    )
    if plan.measure.one_arm != (asked.control is None):
        fix = "Leave control= out" if plan.measure.one_arm else "Name the control arm with control="
        raise MethodError(
            f"measure={quoted(measure)} does not fit. {fix}, or choose another measure."
        )
    if plan.measure.binomial == (asked.exposure is not None):
        fix = "Leave exposure= out" if asked.exposure else "Name the days on study with exposure="
        raise MethodError(
            f"measure={quoted(measure)} does not fit. {fix}, or choose another measure."
        )
    return plan


def _check(asked: Listing) -> None:
    named = (
        [asked.subject, *asked.terms, *[asked.grade] * bool(asked.grade)],
        [asked.subject, asked.arm, *asked.by],
    )
    for clash, message in (
        (
            asked.grade and asked.exposure,
            "Rates by worst grade are not defined. Leave grade= or exposure= out.",
        ),
        (asked.onset and not asked.exposure, "onset= shortens the exposure. Give exposure= too."),
        (
            asked.grades is not None and not asked.grade,
            "grades= orders a column. Name it with grade=.",
        ),
        (
            any(len({folded(name) for name in names}) < len(names) for names in named),
            "subject, arm, by, terms and grade must be different columns. Give each role its own.",
        ),
    ):
        if clash:
            raise MethodError(message)


def study_adverse_events(
    events: Any,
    population: Any,
    asked: Listing,
    pool: Any,
    measure: str | None,
    options: Mapping[str, Any],
) -> AdverseEventStudy:
    _check(asked)
    plan = _plan(asked, measure, options)
    people = open_source(population, "population")
    records = open_source(events, "events")
    subjects, episodes, warnings, notes = read_episodes(people, records, asked)
    arms = subjects.arm.levels
    incidence = tally_incidence(subjects, episodes)
    pools = _pools({} if pool is None else pool, arms, asked)
    members = [[i] for i in range(len(arms))] + list(pools.values())

    def pooled(values: Array) -> Array:
        return np.stack([values[..., own].sum(axis=-1).ravel() for own in members], axis=1)

    events, years, sizes = (
        pooled(v)[..., None] for v in (incidence.events, incidence.years, incidence.subjects)
    )
    if asked.exposure and ((years <= 0) & (events > 0)).any():
        raise DataError(
            f'An arm has events where column "{asked.exposure}" adds up to 0. Correct the exposure.'
        )
    formula = Formula(
        "", "", "", arm=asked.arm, control=asked.control, by=("row",), exposure=asked.exposure
    )
    labels = records.labels | people.labels
    counts = Counts(
        formula,
        arms=(*arms, *pools),
        groups=pd.DataFrame({"row": _row_names(incidence)}),
        parts=pd.DataFrame(index=[0]),
        slots=np.zeros((len(events), 1), dtype=int),
        events=events,
        n=years if asked.exposure else sizes,
        subjects=sizes,
        provenance=Provenance("", np.zeros(len(members) + 1), labels=labels),
        notes=(*warnings, *notes),
    )
    analysis = analyse(counts, plan)
    for message in warnings:
        warn(message)
    return AdverseEventStudy(
        analysis.give_warnings(),
        asked._replace(grade=asked.grade and records.find(asked.grade)),
        incidence,
        pooled(incidence.records),
        list(episodes.terms) if asked.categories is None else ["category"],
        {name: [arms[i] for i in places] for name, places in pools.items()},
        (records.labels, people.labels),
        shows_intervals=asked.control is not None or measure is not None,
    )


def arranged(
    study: AdverseEventStudy, min_percent: float, sort: str | None, flat: bool = False
) -> list[int]:
    """The analysis's groups that reach the threshold, in order, each under its parent.

    With `flat`, the innermost terms are sorted among themselves.
    """
    least = real("min_percent", min_percent)
    found = study.incidence
    a = study.analysis
    if not 0 <= least <= 100:
        raise MethodError(f"min_percent={least:g} is not a percentage. Give 0 to 100, such as 5.")
    if sort is not None or study.asked.categories is None:
        sort = choose(
            "sort", "frequency" if sort is None else sort, ("frequency", "alphabetical", "estimate")
        )
    reaches: Any = (
        (100 * found.events >= least * found.subjects * (1 - 1e-12)) & (found.subjects > 0)
    ).any(axis=2)
    estimates = np.nan_to_num(a.estimate, nan=-np.inf, posinf=np.inf, neginf=-np.inf).reshape(
        *reaches.shape, -1
    )
    sizes = {"frequency": found.events.sum(axis=2), "estimate": estimates.max(axis=2)}.get(
        sort or ""
    )
    own = {node.path: i for i, node in enumerate(found.nodes) if node.grade is None}
    ranks = {
        path: i
        for i, path in enumerate(sorted(own, key=lambda path: [natural_key(p) for p in path[::-1]]))
    }
    order = []
    for group in range(len(reaches)):

        def key(i: int, group: int = group) -> Any:
            path = found.nodes[i].path
            parents = (path[:depth] for depth in range(max(flat * len(path), 1), len(path) + 1))
            return [
                (0 if sizes is None else -sizes[group, own[p]], ranks[p] if sort else own[p])
                for p in parents
            ], i

        kept = [
            i
            for i, node in enumerate(found.nodes)
            if not node.path or reaches[group, own[node.path]]
        ]
        order += [group * len(found.nodes) + i for i in sorted(kept, key=key)]
    return order
