"""CSV that a spreadsheet will not run."""

import csv
import io
import re
from collections.abc import Iterable

from rrtable.report.grid import Grid, Sheet, one_line, plain

_OWN_FIGURE = re.compile(r"-(\d+\.?\d*(e[-+]?\d+)?|∞|inf)( \([-<>\d.∞NE—]+, [-<>\d.∞NE—]+\))?")


def _inert(text: str) -> str:
    """A cell that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") and not _OWN_FIGURE.fullmatch(text)
    return f"'{text}" if risky else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    safe = (
        [_inert(plain(cell)) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    csv.writer(out, lineterminator="\n").writerows(safe)
    return out.getvalue()


def as_csv(grid: Grid) -> str:
    return csv_text([grid.flat_header, *(row.cells for row in grid.rows)])


def csv_sheet(sheet: Sheet) -> str:
    """The header comes first and every row is as wide, so that programs can read it."""
    header = [one_line(cell) for cell in sheet.grid.flat_header]
    below = [*([sheet.title] if sheet.title else []), *sheet.footnotes]
    padded = ([text, *[""] * (len(header) - 1)] for text in below)
    return csv_text([header, *(row.cells for row in sheet.grid.rows), *padded]).removesuffix("\n")
