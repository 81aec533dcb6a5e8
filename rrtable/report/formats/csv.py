"""CSV, with text guarded so that a spreadsheet does not run it as a formula."""

import csv
import io
import re
from collections.abc import Iterable

import pandas as pd

from rrtable.report.grid import Grid, Sheet, one_line, plain

# A negative number or interval as rrtable prints it, which is no formula.
_NUMBER = r"[-<>\d.∞NE—]+"
_NEGATIVE_FIGURE = re.compile(
    rf"-(\d+\.?\d*(e[-+]?\d+)?|∞|inf)( \({_NUMBER}(, {_NUMBER})?\)|, {_NUMBER})?( \[[a-z,]+\])?"
)


def _guard_formula(text: str) -> str:
    """The text, with a leading apostrophe if a spreadsheet would run it as a formula."""
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") and not _NEGATIVE_FIGURE.fullmatch(text)
    return f"'{text}" if risky else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows of values as CSV text."""
    out = io.StringIO()
    safe = (
        [_guard_formula(plain(cell)) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )
    csv.writer(out, lineterminator="\n").writerows(safe)
    return out.getvalue()


def frame_csv(frame: pd.DataFrame) -> str:
    """A frame as CSV text, with its numbers in full and blanks for what is missing."""
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return csv_text([list(frame.columns), *rows])


def as_csv(grid: Grid) -> str:
    """A grid's header and rows as CSV text."""
    return csv_text([grid.flat_header, *(row.cells for row in grid.rows)])


def csv_sheet(sheet: Sheet) -> str:
    """A table as CSV text.

    The title and footnotes follow the rows, padded to the same width, so that programs can read it.
    """
    header = [one_line(cell) for cell in sheet.grid.flat_header]
    below = [*([sheet.title] if sheet.title else []), *sheet.footnotes]
    padded = ([text, *[""] * (len(header) - 1)] for text in below)
    return csv_text([header, *(row.cells for row in sheet.grid.rows), *padded]).removesuffix("\n")
