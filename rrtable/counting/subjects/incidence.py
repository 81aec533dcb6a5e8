"""Subjects, records and time at risk for each row of an adverse-event table."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrtable.counting.columns.coded import add_up, combine
from rrtable.counting.columns.levels import MISSING, cross
from rrtable.counting.counts import check_size
from rrtable.counting.subjects.adverse_events import Episodes, Subjects
from rrtable.numerics.arrays import Array

DAYS_A_YEAR = 365.25


class Branch(NamedTuple):
    """One row of the table, within a group of subjects."""

    path: tuple[Any, ...]
    """Its terms, outermost first, or its category. Empty for any event."""
    grade: Any = None


class Incidence(NamedTuple):
    """Each array of counts is by group of subjects, node and arm."""

    groups: pd.DataFrame
    nodes: list[Branch]
    events: Array
    records: Array
    subjects: Array
    years: Array


def _paths(episodes: Episodes) -> tuple[list[tuple[Any, ...]], Array, Array]:
    """The rows in the order of a table; and, as pairs, each row with each record in it."""
    everything = np.arange(len(episodes.person))
    keys: list[tuple[int, ...]] = [()]
    paths: list[tuple[Any, ...]] = [()]
    rows = [np.zeros(len(everything), dtype=int)]
    records = [everything]
    columns = list(episodes.terms.values())
    for depth in range(1, len(columns) + 1):
        ids, sizes, codes = combine(columns[:depth], len(everything))
        rows.append(len(keys) + (np.cumsum(sizes > 0) - 1)[ids])
        records.append(everything)
        found = list(zip(*(code[sizes > 0].tolist() for code in codes), strict=True))
        keys += found
        paths += [tuple(c.levels[i] for c, i in zip(columns, key, strict=False)) for key in found]
    for i, (name, holds) in enumerate(episodes.categories.items()):
        rows.append(np.full(holds.sum(), len(keys)))
        records.append(everything[holds])
        keys.append((i,))
        paths.append((name,))
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return (
        [paths[i] for i in order],
        np.argsort(order)[np.concatenate(rows)],
        np.concatenate(records),
    )


def tally_incidence(subjects: Subjects, episodes: Episodes) -> Incidence:
    people = len(subjects.arm.codes)
    arms = len(subjects.arm.levels)
    group, groups = cross(subjects.by, np.ones(people, dtype=bool))
    paths, row, record = _paths(episodes)
    # A case is a subject in a row.
    cases, case = np.unique(row * people + episodes.person[record], return_inverse=True)
    row, person = np.divmod(cases, people)
    records = np.bincount(case, episodes.records[record], len(cases))
    first = np.full(len(cases), np.nan)
    np.fmin.at(first, case, episodes.onset[record])
    nodes = [Branch(path) for path in paths]
    if episodes.grade is not None:
        worst = np.full(len(cases), -1)
        np.maximum.at(worst, case, episodes.grade.codes[record])
        levels = [None, *episodes.grade.levels, MISSING]
        graded = row * len(levels) + np.where(worst < 0, len(levels) - 1, worst + 1)
        shown = np.arange(len(paths) * len(levels)) % len(levels) < len(levels) - 1
        shown[graded] = True
        nodes = [
            Branch(paths[i // len(levels)], levels[i % len(levels)]) for i in np.flatnonzero(shown)
        ]
        row = (np.cumsum(shown) - 1)[np.r_[row * len(levels), graded]]
        person, records, first = (np.tile(values, 2) for values in (person, records, first))
    shape = (len(groups), len(nodes), arms)
    check_size(size := math.prod(shape))
    place = np.ravel_multi_index((group[person], row, subjects.arm.codes[person]), shape)
    cell = group * arms + subjects.arm.codes
    days = np.nan_to_num(subjects.days)
    sizes, whole = (
        add_up(cell, v, shape[0] * arms).reshape(-1, 1, arms) for v in (np.ones(people), days)
    )
    spared = np.bincount(place, np.nan_to_num(days[person] - first), size).reshape(shape)
    events, totals = (
        np.bincount(place, v, size).reshape(shape) for v in (np.ones(len(place)), records)
    )
    return Incidence(
        groups, nodes, events, totals, np.broadcast_to(sizes, shape), (whole - spared) / DAYS_A_YEAR
    )
