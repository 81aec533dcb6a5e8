"""Exposure and days of onset, read subject by subject."""

import datetime

import numpy as np

from rrtable.counting.columns.coded import Coded, level_numbers
from rrtable.counting.columns.rules import Quantity, check_rows
from rrtable.counting.engines.source import EXPOSURE_SQUARED
from rrtable.numerics.arrays import Array

DAYS_A_YEAR = 365.25


def holds_durations(column: Coded) -> bool:
    return not isinstance(column.levels, np.ndarray) and any(
        isinstance(level, datetime.timedelta) for level in column.levels
    )


def read_times(column: Coded, name: str) -> Array:
    """A stored column as numbers, NaN where missing. Durations become days."""
    if isinstance(column.levels, np.ndarray):
        return column.spread(column.levels, np.nan)
    labels = column.cleaned()
    day = datetime.timedelta(days=1)
    days = [v / day if isinstance(v, datetime.timedelta) else v for v in labels.levels]
    return labels.spread(level_numbers(labels._replace(levels=days), name), np.nan)


def read_exposure(column: Coded, name: str) -> Array:
    """As `read_times`, with an error for a value that cannot be an exposure."""
    times = read_times(column, name)
    check_rows({"exposure": Quantity(f'"{name}"', times)})
    return times


def exposure_sums(times: Array) -> dict[str, Array]:
    """What is added up of each subject's exposure."""
    known = np.nan_to_num(times)
    return {"exposure": known, EXPOSURE_SQUARED: known**2}
