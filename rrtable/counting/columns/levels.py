"""A stored column to its clean levels: arms, by() groups and strata."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rrtable.counting.columns.coded import Coded, combine, level_numbers
from rrtable.errors import DataError, listing, quoted
from rrtable.files.labels import as_number, clean, folded, natural_key, spaced
from rrtable.numerics.arrays import Array

MISSING = "(missing)"


def tidy(column: Coded, weights: Array, name: str) -> tuple[Coded, list[str]]:
    """The levels that occur, cleaned, merged and ordered, and a warning for each kind of merge."""
    size = len(column.levels)
    occurs = np.flatnonzero(column.totals()).tolist()
    if not column.declared and all(type(level) is int for level in column.levels):
        occurs.sort(key=column.levels.__getitem__)  # whole numbers are clean already
        positions = np.full(size + 1, -1)
        positions[occurs] = np.arange(len(occurs))
        return Coded(positions[column.codes], [column.levels[i] for i in occurs]), []
    labels = {i: label for i in occurs if (label := clean(column.levels[i])) is not None}
    if all(label == "." or as_number(label) is not None for label in labels.values()):
        labels = {i: label for i, label in labels.items() if label != "."}
    members: dict[str, list[int]] = defaultdict(list)
    for i, label in labels.items():
        members[spaced(label) if column.declared else folded(label)].append(i)
    weight = column.totals(weights)
    levels = []
    merged = []
    for same in members.values():
        label = labels[same[0]]
        if len(same) > 1:
            spellings: dict[Any, float] = defaultdict(float)
            for i in same:
                spellings[labels[i]] += weight[i]
            # The commonest spelling stands for all, whatever the order of the rows.
            ranked = sorted(spellings, key=lambda s: ("\n" in str(s), -spellings[s], repr(s)))
            label = ranked[0]
            if len({spaced(spelling) for spelling in ranked}) > 1:
                merged.append(ranked)
        levels.append((label, same))
    if not column.declared:
        levels.sort(key=lambda level: natural_key(level[0]))
    recode = [-1] * (size + 1)
    for position, (_, same) in enumerate(levels):
        for i in same:
            recode[i] = position
    result = Coded(np.array(recode)[column.codes], [label for label, _ in levels], column.declared)
    if not merged:
        return result, []
    merged.sort(key=lambda ranked: natural_key(ranked[0]))
    shown = "; ".join(f'{listing(ranked[1:])} with "{ranked[0]}"' for ranked in merged[:10])
    more = f"; and {len(merged) - 10:,} more" if len(merged) > 10 else ""
    return result, [
        f'In column "{name}", labels that differ only in case were merged: {shown}{more}.'
    ]


def label_column(levels: list[Any], codes: Array) -> "pd.Series[Any]":
    """The labels at these codes. Mixed types stay as they are, so 1 does not turn into 1.0."""
    if isinstance(levels, np.ndarray):
        return pd.Series(levels[codes], copy=False)
    mixed = len({type(level) for level in levels}) > 1
    return (
        pd.Series(levels, dtype=object if mixed or not levels else None)
        .take(codes)
        .reset_index(drop=True)
    )


def numbered(columns: Iterable[Coded], where: Array) -> tuple[Array, list[Array]]:
    """Number the combinations that occur `where`, in order; elsewhere −1. Also each one's codes."""
    everywhere = where.all()
    ids, rows, codes = combine(
        [c if everywhere else c.at(where) for c in columns], int(where.sum())
    )
    occurs = rows > 0
    numbers = np.full(len(where), -1)
    if not occurs.all():
        ids = (np.cumsum(occurs) - 1)[ids]
        codes = [code[occurs] for code in codes]
    numbers[where] = ids
    return numbers, codes


def cross(columns: dict[str, Coded], where: Array) -> tuple[Array, pd.DataFrame]:
    """The same numbers, and each combination's labels."""
    numbers, codes = numbered(columns.values(), where)
    pairs = zip(columns.items(), codes, strict=True)
    labels = {name: label_column(column.levels, code) for (name, column), code in pairs}
    return numbers, pd.DataFrame(
        labels, index=pd.RangeIndex(numbers.max(initial=-1) + 1), copy=False
    )


def reordered(column: Coded, order: Sequence[int]) -> Coded:
    """The same column with its levels in this order."""
    codes = column.spread(np.argsort(order), -1).astype(int)
    return column._replace(codes=codes, levels=[column.levels[i] for i in order])


def with_missing_level(column: Coded) -> Coded:
    """The column with a last level for its missing values, if it has any."""
    if not (column.codes < 0).any():
        return column
    levels = column.levels if MISSING in column.levels else [*column.levels, MISSING]
    codes = np.where(column.codes < 0, levels.index(MISSING), column.codes)
    return column._replace(codes=codes, levels=levels)


def ordered_by(column: Coded, stored: Coded, name: str, by: str) -> Coded:
    """A tidy column in the order of a column of numbers, which must go one to one with it."""
    ranks = stored.cleaned(column.codes >= 0)
    values = ranks.spread(level_numbers(ranks, by), np.nan)
    known = (column.codes >= 0) & ~np.isnan(values)
    level, rank = np.unique([column.codes[known], values[known]], axis=1)
    for i, label in enumerate(column.levels):
        own = rank[level == i]
        shared = [column.levels[int(j)] for j in level[np.isin(rank, own)] if j != i]
        if len(own) != 1 or shared:
            problem = f"has {listing(map(clean, own)) or 'no value'} for {quoted(label)}"
            also = f", and for {listing(shared)}" if shared else ""
            raise DataError(
                f'Column "{by}" must go one to one with "{name}", and it {problem}{also}. Correct '
                "it, or order by another column."
            )
    return reordered(column, np.argsort(rank).tolist())._replace(declared=True)


def in_adam_order(column: Coded, stored: Coded | None) -> Coded:
    """ADaM orders a column X by XN, where that exists and goes one to one with it."""
    try:
        return column if stored is None else ordered_by(column, stored, "", "")
    except DataError:
        return column


def identifiers(column: Coded) -> Coded:
    """Subject IDs as text, in order, so that 101, 101.0 and "101" are one subject."""
    texts = [None if label is None else spaced(label) for label in column.cleaned().levels]
    codes, levels = pd.factorize(np.array(texts, dtype=object), sort=True)
    return Coded(column.spread(codes, -1).astype(int), levels.tolist())
