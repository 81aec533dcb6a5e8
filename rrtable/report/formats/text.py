"""A table as plain text."""

import textwrap
from collections.abc import Callable

from tabulate import tabulate

from rrtable.report.grid import Grid, Row, Sheet, one_line, plain


def wrapped(text: str, width: int, indent: str = "  ") -> str:
    """The text wrapped to `width` characters, with `indent` before each line after the first."""
    return textwrap.fill(one_line(text), width, subsequent_indent=indent, break_on_hyphens=False)


def tabulated(
    grid: Grid,
    style: str,
    escape: Callable[[str], str],
    indented: Callable[[str, int], str],
    bold: str,
) -> str:
    """A grid in one of tabulate's styles, with labels to the left and figures to the right.

    `escape` prepares each cell, `indented` indents a label by its depth, and `bold` is the format
    string for the label of a heading row.
    """

    def cells(row: Row) -> list[str]:
        first, *rest = map(escape, row.cells)
        first = bold.format(first) if row.heading else first
        return [indented(first, row.depth) if row.depth else first, *rest]

    align = ["left" if i < grid.labels else "right" for i in range(len(grid.header))]
    header = [escape(cell) for cell in grid.flat_header]
    body = [cells(row) for row in grid.rows]
    return tabulate(body, header, style, disable_numparse=True, colalign=align)


def as_text(grid: Grid) -> str:
    """A grid as aligned columns of plain text."""
    # tabulate trims spaces, so indent with a control character, which no cell can hold.
    placeholder = "\x02"

    def indented(text: str, depth: int) -> str:
        return textwrap.indent(text, placeholder * 2 * depth)

    return tabulated(grid, "simple", plain, indented, "{}").replace(placeholder, " ")


def text_sheet(sheet: Sheet) -> str:
    """A table with its title and wrapped footnotes, as plain text."""
    body = as_text(sheet.grid)
    width = max(len(line) for line in body.splitlines())
    notes = [wrapped(note, max(width, 78)) for note in sheet.footnotes]
    title = [plain(sheet.title), ""] if sheet.title else []
    return "\n".join([*title, body, "-" * width, *notes])
