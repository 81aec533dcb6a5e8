"""The subjects of a population, and the records of a listing that belong to them."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from rrtable.counting.columns.coded import Coded
from rrtable.counting.columns.levels import MISSING, identifiers, tidy, with_missing_level
from rrtable.counting.columns.missing import rows_text
from rrtable.counting.engines.source import Collapsed, Request, Source
from rrtable.errors import DataError, listing
from rrtable.formula.conditions import Condition
from rrtable.numerics.arrays import Array


class Population(NamedTuple):
    """Each array has one element a subject."""

    ids: "pd.Index[str]"
    columns: dict[str, Coded]
    """By role, as stored."""
    warnings: list[str]


def tidied(column: Coded, name: str, warnings: list[str], rows: Array | None = None) -> Coded:
    """A column with clean levels. Any warning joins `warnings`."""
    column, merges = tidy(column, np.ones(len(column.codes)) if rows is None else rows, name)
    warnings += merges
    return column


def read_population(
    source: Source, subject: str, keys: dict[str, str], where: Condition | None = None
) -> Population:
    """The subjects with an ID and an arm. `keys` has the role "arm", and any others."""
    found, _, warnings = source.select(Request(keys | {"id": subject}, where=where))
    ids = identifiers(found.keys["id"])
    arm = tidy(found.keys["arm"], found.rows, "")[0]
    known = (ids.codes >= 0) & (arm.codes >= 0)
    if where and not len(known):
        raise DataError(
            " ".join(
                [
                    f"{where.text} leaves no subjects in population.",
                    *warnings,
                    "Check the condition.",
                ]
            )
        )
    if not known.any():
        raise DataError(
            f'population has no row with both "{subject}" and "{keys["arm"]}". Check its filter.'
        )
    if not known.all():
        warnings.append(
            f'Left out {rows_text(found.rows[~known].sum())} of population with "{subject}" or '
            f'"{keys["arm"]}" missing.'
        )
    found = found.at(known)
    who = ids.codes[known]
    people, first = np.unique(who, return_index=True)
    if found.rows.sum() > len(people):
        for role, name in keys.items():
            if role.startswith("adam"):
                continue
            _refuse_clashes(who, tidy(found.keys[role], found.rows, name)[0], ids, role, name)
        repeated = [ids.levels[i] for i in np.flatnonzero(np.bincount(who, found.rows) > 1)]
        warnings.append(
            f"population lists {listing(repeated)} more than once. Each subject counts once."
        )
    columns = {role: found.keys[role].at(first) for role in keys}
    return Population(pd.Index(np.array(ids.levels, dtype=object)[people]), columns, warnings)


def _refuse_clashes(who: Array, column: Coded, ids: Coded, role: str, name: str) -> None:
    values = np.bincount(np.unique([who, column.codes], axis=1)[0])
    if clashes := [ids.levels[i] for i in np.flatnonzero(values > 1)]:
        how = "in different arms" if role == "arm" else f'with different values of "{name}"'
        raise DataError(
            f"population lists {listing(clashes)} twice, {how}. Give each subject one row."
        )


def read_listing(
    source: Source, request: Request, population: Population, known: Collection[str] = ()
) -> tuple[Collapsed, Array, list[str]]:
    """The records of the population's subjects, the position of each one's subject, and warnings.

    `request` has the role "id". Subjects who are `known` were left out on purpose.
    """
    found, _, warnings = source.select(request)
    ids = identifiers(found.keys["id"])
    place = population.ids.get_indexer(pd.Index(ids.levels, dtype=object))
    person = ids.spread(place, -1).astype(int)
    strange = ids.spread(
        (place < 0) & ~pd.Index(ids.levels, dtype=object).isin(known), True
    ).astype(bool)
    if len(person) and strange.all():
        raise DataError(
            f'No "{request.keys["id"]}" of events is in population: they begin '
            f"{listing(ids.levels[:3]) or 'with blanks'} and {listing(population.ids[:3])}. Name a "
            "column that identifies subjects alike in both."
        )
    if strange.any():
        names = [*ids.levels, ""]
        warnings.append(
            f"Left out {rows_text(found.rows[strange].sum())} of events whose subjects are not in "
            f"population: {listing(names[i] for i in np.unique(ids.codes[strange]))}."
        )
    return found.at(person >= 0), person[person >= 0], warnings


def term_column(found: Collapsed, role: str, name: str, warnings: list[str]) -> Coded:
    """A column of a listing with clean levels, in which a blank is a level too."""
    column = tidied(found.keys[role], name, warnings, found.rows)
    if blank := found.rows[column.codes < 0].sum():
        warnings.append(
            f'Column "{name}" is missing in {rows_text(blank)} of events, counted as "{MISSING}".'
        )
    return with_missing_level(column)
