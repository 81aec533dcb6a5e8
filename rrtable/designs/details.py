"""What a design adds to a summary: numbers, with their kind, for the report to format."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from rrtable.designs.comparisons import Comparisons
from rrtable.methods.contingency import Tables
from rrtable.numerics.arrays import Array


class Figures(NamedTuple):
    """One column of numbers in a summary's table."""

    kind: str
    """How to print it, such as "count", "number" or "pvalue". A value of None is left blank."""
    values: Iterable[Any]


class Detail(NamedTuple):
    """One table in a summary. `outer` gives each row a heading, printed where it changes."""

    title: str
    stub: str
    labels: Sequence[str]
    columns: dict[str, Figures]
    outer: Sequence[str] | None = None


def by_comparison(rows: Comparisons, title: str, columns: dict[str, Figures]) -> Detail:
    """A table with a row for each comparison."""
    stub = "arm" if rows.measure.one_arm else "comparison"
    return Detail(title, stub, rows.names, columns, rows.counts.group_names(rows.group))


class Breakdown(NamedTuple):
    """The result in each stratum. Arrays have one element for each comparison and stratum."""

    name: str
    row: Array
    labels: list[str]
    tables: Tables
    frame: pd.DataFrame
    predictions: Array
    """For each comparison, the limits of a new stratum's effect, or NaN."""
