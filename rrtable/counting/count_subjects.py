"""Subjects with an event, from a listing that has many records a subject."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rrtable.counting.columns.coded import Coded
from rrtable.counting.columns.levels import (
    MISSING,
    label_column,
    numbered,
    tidy,
    with_missing_level,
)
from rrtable.counting.columns.missing import rows_text
from rrtable.counting.counts import check_size
from rrtable.counting.engines.opening import open_source
from rrtable.counting.engines.source import Request
from rrtable.counting.subjects.population import read_listing, read_population, term_column, tidied
from rrtable.errors import DataError, listing, warn
from rrtable.files.labels import clean, matches, spaced
from rrtable.numerics.arrays import Array


def _is_listings_own(
    name: str, listed: Coded, person: Array, rows: Array, described: Coded, warnings: list[str]
) -> bool:
    """Whether a column that both frames have belongs to the records, and not to their subjects.

    A slip in one record must not decide that, for the denominators hang on it.
    """
    listed, described = (tidy(c, np.ones(len(c.codes)), name)[0] for c in (listed, described))
    known = listed.codes >= 0
    listed = listed.at(known)
    person = person[known]
    rows = rows[known]
    same = [
        [matches(ours, theirs) for theirs in described.levels] + [False] for ours in listed.levels
    ]
    agrees = np.array(same, dtype=bool).reshape(-1, len(described.levels) + 1)[
        listed.codes, described.codes[person]
    ]
    if agrees.all():
        return False
    varying = (np.bincount(np.unique([person, listed.codes], axis=1)[0]) > 1).sum()
    agreement = rows[agrees].sum() / rows.sum()
    several = (np.bincount(person, rows) > 1).sum()
    if varying and (agreement < 0.6 or varying >= max(2, several / 4)):
        if agreement >= 0.8:
            warnings.append(
                f'Column "{name}" varies within {varying:,} subjects of events, so it was taken '
                "from there and does not split the denominators. To take it from population, "
                "drop it from events."
            )
        return True
    warnings.append(
        f'Column "{name}" of events disagrees with population in {rows_text(rows[~agrees].sum())}. '
        "The values of population were used."
    )
    return False


def _with_declared(column: Coded, stored: Coded) -> Coded:
    """A tidy column with the levels that its Categorical declares and no record has."""
    if not stored.declared:
        return column
    declared = {spaced(label): label for label in map(clean, stored.levels) if label is not None}
    declared |= {spaced(label): label for label in column.levels}
    places = {key: i for i, key in enumerate(declared)}
    codes = column.spread([places[spaced(label)] for label in column.levels], -1).astype(int)
    return Coded(codes, list(declared.values()), True)


def _term_rows(terms: dict[str, Coded]) -> Array:
    """The combinations of codes that get a row: those that occur, and each declared level."""
    seen = np.unique([column.codes for column in terms.values()], axis=1)
    rows = [seen]
    for i, column in enumerate(terms.values()):
        others = np.unique(np.delete(seen, i, axis=0), axis=1) if len(terms) > 1 else seen[:0, :0]
        if seen.shape[1] in (0, others.shape[1], len(np.unique(seen[i]))) or len(terms) == 1:
            others = np.full((len(terms) - 1, 1), -1)  # nested, so its place is not known
        unused = np.flatnonzero(column.totals() == 0)
        rows += [np.insert(others, i, level, axis=0) for level in unused]
    return np.hstack(rows)


def _shown(column: Coded, codes: Array) -> Any:
    labels = label_column(column.levels, codes)
    return pd.Categorical(labels, categories=column.levels) if column.declared else labels


def count_subjects(
    events: Any, population: Any, *, subject: str, arm: str, by: str | Sequence[str] = ()
) -> pd.DataFrame:
    """Count the subjects who had an event, by arm and term, ready for `events/n ~ arm`.

    Records of subjects outside the population are left out with a warning.

    Parameters
    ----------
    events
        A listing with any number of records a subject, such as ADAE.
    population
        One row a subject, such as ADSL. It gives the arms and the denominators.
    subject
        The column that identifies a subject in both.
    arm
        The treatment column of `population`.
    by
        Columns of `events`, such as body system and term, in each of which a subject counts once;
        and columns of `population`, such as sex, which split the denominators too.

    Examples
    --------
    >>> import rrtable as rr
    >>> listing, subjects = rr.datasets.load("adverse_events"), rr.datasets.load("subjects")
    >>> list(rr.count_subjects(listing, subjects, subject="subject", arm="arm", by="term"))
    ['term', 'arm', 'events', 'n']
    """
    names = [by] if isinstance(by, str) else list(by)
    named = [subject, arm, *names]
    if len(set(named)) < len(named) or {"events", "n"} & {arm, *names}:
        raise DataError(
            'subject, arm and by must be different columns, none named "events" or "n", and they '
            f"are {listing(named)}. Rename or remove one."
        )
    people = open_source(population, "population")
    records = open_source(events, "events")
    described = {f"by {name}": column_ for name in names if (column_ := people.optional(name))}
    listed = {
        f"by {name}": records.find(name)
        for name in names
        if f"by {name}" not in described or records.optional(name)
    }
    subjects = read_population(people, people.find(subject), {"arm": people.find(arm)} | described)
    request = Request(listed | {"id": records.find(subject)})
    found, person, warnings = read_listing(records, request, subjects)
    warnings = subjects.warnings + warnings
    groups = {}
    terms = {}
    for name in names:
        own = found.keys.get(f"by {name}")
        theirs = subjects.columns.get(f"by {name}")
        if theirs and not (
            own and _is_listings_own(name, own, person, found.rows, theirs, warnings)
        ):
            column = tidied(theirs, name, warnings)
            if blank := (column.codes < 0).sum():
                warnings.append(
                    f'Column "{name}" is missing in {rows_text(blank)} of population, counted as '
                    f'"{MISSING}".'
                )
            groups[name] = with_missing_level(column)
        else:
            terms[name] = _with_declared(
                term_column(found, f"by {name}", name, warnings), found.keys[f"by {name}"]
            )
    frame = _tabulated(
        tidied(subjects.columns["arm"], arm, warnings), arm, groups, terms, person, names
    )
    for message in warnings:
        warn(message)
    return frame


def _tabulated(
    arms: Coded,
    arm: str,
    groups: dict[str, Coded],
    terms: dict[str, Coded],
    person: Array,
    names: list[str],
) -> pd.DataFrame:
    """A row for each group of subjects, term and arm."""
    group = numbered(groups.values(), np.ones(len(arms.codes), dtype=bool))[0]
    example = np.unique(group, return_index=True)[1]
    width = len(arms.levels)
    term = np.zeros(len(person), dtype=int)
    term_count = 1
    if terms:
        rows = _term_rows(terms)
        index = pd.MultiIndex.from_arrays(list(rows))
        term = index.get_indexer(pd.MultiIndex.from_arrays([c.codes for c in terms.values()]))
        terms = {
            n: with_missing_level(c._replace(codes=r))
            for (n, c), r in zip(terms.items(), rows, strict=True)
        }
        term_count = len(index)
    shape = (len(example), term_count, width)
    check_size(math.prod(shape))
    term, person = np.unique([term, person], axis=1)
    counts = np.zeros(shape, dtype=np.int64)
    np.add.at(counts, (group[person], term, arms.codes[person]), 1)
    sizes = np.bincount(group * width + arms.codes, minlength=len(example) * width).reshape(
        -1, width
    )
    g, t, a = np.indices(shape).reshape(3, -1)
    columns = {n: c.at(example[g]) for n, c in groups.items()} | {
        n: c.at(t) for n, c in terms.items()
    }
    order = np.lexsort([a, *(columns[name].codes for name in reversed(names))])
    labels = {name: _shown(columns[name], columns[name].codes[order]) for name in names}
    labels[arm] = _shown(arms, a[order])
    return pd.DataFrame(labels | {"events": counts.ravel()[order], "n": sizes[g, a][order]})
