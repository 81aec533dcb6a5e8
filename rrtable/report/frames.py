"""A frame of results, such as `result.test()` gives, as the cells of a table."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from rrtable.errors import MethodError
from rrtable.report import numerals
from rrtable.report.grid import Grid, Row, Sheet, as_lines

_HEADINGS = {"pvalue": "p-value", "pvalue_unadjusted": "Unadjusted p-value", "df": "df", "n": "n"}


def _formatter(name: str, column: "pd.Series[Any]") -> Callable[[Any], str]:
    """The function that formats a column's values: as text, p-values, whole numbers or decimals."""
    if column.dtype.kind != "f":
        return lambda value: "" if pd.isna(value) else str(value)
    if "pvalue" in name:
        return numerals.pvalue
    digits = 0 if (column.dropna() % 1 == 0).all() else 3
    return lambda value: numerals.signed(value, digits)


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A frame as a `Sheet`, without its empty columns.

    The title and footnotes come from the frame's `attrs`, under those names.
    """
    shown = [
        (str(name), column)
        for name, column in frame.items()
        if (column.notna() & (column.astype(str) != "")).any()
    ]
    if not shown:
        raise MethodError("The frame for the report is empty. Leave it out.")
    cells = [list(map(_formatter(name, column), column)) for name, column in shown]
    header = [
        _HEADINGS.get(name, name.replace("_", " ").capitalize() if name.islower() else name)
        for name, _ in shown
    ]
    # Text columns move to the left of the figures. Numbers before the first text column are
    # labels, such as a visit, and stay in front.
    is_text = [column.dtype.kind not in "fiu" for _, column in shown]
    leading = is_text.index(True) if any(is_text) else 1
    labels = [i for i, text in enumerate(is_text) if text or i < leading]
    order = labels + [i for i in range(len(shown)) if i not in labels]
    rows = [Row([cells[i][row] for i in order]) for row in range(len(frame))]
    grid = Grid([header[i] for i in order], rows, len(labels))
    return Sheet(grid, as_lines(frame.attrs.get("title")), tuple(frame.attrs.get("footnotes", ())))
