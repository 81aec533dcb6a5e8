"""Rows with covariates. A part is a combination of their values."""

from dataclasses import replace

import numpy as np

from rrtable.counting.columns.coded import Coded, level_numbers, measured
from rrtable.counting.columns.levels import tidy
from rrtable.counting.rows import Rows
from rrtable.errors import DataError, listing
from rrtable.files.labels import as_number

_MOST_CODES = 20  # a few whole numbers in text are most likely sites or stages


def _mistaken_factor(levels: list[str], name: str) -> list[str]:
    """A warning if text looks like a measurement, as when one ">89" makes text of all ages."""
    read = {level: as_number(level) for level in levels}
    numbers = [number for number in read.values() if number is not None]
    stray = [level for level, number in read.items() if number is None]
    are_codes = len(numbers) <= _MOST_CODES and all(number.is_integer() for number in numbers)
    if len(numbers) <= max(len(stray), 2) or (are_codes and not stray):
        return []
    held = f"{listing(stray)} among its numbers" if stray else "numbers as text"
    return [
        f'Covariate "{name}" holds {held}, so it is fitted as a factor with {len(levels):,} '
        f"levels. Convert it to numbers for a linear term, or write C({name}) for a factor."
    ]


def _covariate(column: Coded, rows: Rows, name: str) -> tuple[Coded, list[str]]:
    """A number as a measurement, and anything else as a factor whose levels are text."""
    is_factor = is_meant = name in rows.formula.factors or column.declared
    if not isinstance(column.levels, np.ndarray):
        labels = column.cleaned()
        kinds = {type(label) for label in labels.levels} - {type(None)}
        if kinds - {int, float, str, bool} and not is_factor:
            raise DataError(
                f'Covariate "{name}" holds neither numbers nor text. Compute a number from it, or '
                f"write C({name}) for a factor."
            )
        is_factor = is_factor or not kinds <= {int, float}
        column = (
            column if is_factor else measured(labels.spread(level_numbers(labels, name), np.nan))
        )
    if is_factor:
        column, merges = tidy(column._replace(levels=list(column.levels)), rows.subjects, name)
        levels = [str(level) for level in column.levels]
        doubts = [] if is_meant else _mistaken_factor(levels, name)
        return column._replace(levels=levels), merges + doubts
    if (infinite := np.isinf(column.levels)).any() and column.totals()[infinite].any():
        raise DataError(
            f'Covariate "{name}" holds an infinite value. Correct it, or make it missing.'
        )
    return column, []


def by_covariates(rows: Rows) -> Rows:
    """A part for each combination of covariates, and for rates of events and exposure too."""
    parts = {}
    warnings = list(rows.warnings)
    for name, column in rows.parts.items():
        parts[name], found = _covariate(column, rows, name)
        warnings += found
    if exposure := rows.formula.exposure:
        if ((rows.n <= 0) & (rows.subjects > 0) & ~rows.gaps[f'"{exposure}"']).any():
            raise DataError(
                f'Column "{exposure}" is 0 in some row, and a model needs an exposure above 0. '
                f"Leave those rows out with where({exposure} > 0)."
            )
        each = np.nan_to_num([rows.events, rows.n]) / np.maximum(rows.subjects, 1)
        parts |= {"`events`": measured(each[0]), "`exposure`": measured(each[1])}
    return replace(rows, parts=parts, warnings=tuple(warnings))
