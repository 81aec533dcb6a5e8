"""A worksheet to rows of cells."""

import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from rrtable.errors import DataError, did_you_mean, listing, quoted, require, warn
from rrtable.files.sheet import Record


def _open(path: Path, values: bool) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which do not concern us
        return require("openpyxl", "files").load_workbook(path, read_only=True, data_only=values)


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs record a range that is too small
    return sheet.iter_rows()


def _choose(book: Any, wanted: str | int | None) -> Any:
    sheets, names = book.worksheets, [sheet.title for sheet in book.worksheets]
    if wanted is None:
        filled = [
            s for s in sheets if any(cell.value is not None for row in _rows(s) for cell in row)
        ]
        filled = [s for s in filled if s.sheet_state == "visible"] or filled or sheets
        if len(filled) > 1:
            warn(f'Read sheet "{filled[0].title}" of {listing(names)}. For another, give sheet=.')
        return filled[0]
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    for sheet in sheets:
        if isinstance(wanted, str) and sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    raise DataError(
        f"There is no sheet {quoted(wanted)}.{did_you_mean(wanted, names)} The sheets are "
        f"{listing(names)}."
    )


def records(path: Path, sheet: str | int | None, skip: int) -> list[Record]:
    with closing(_open(path, values=True)) as book:
        chosen = _choose(book, sheet)
        rows = list(_rows(chosen))
    # A formula that was never calculated looks like an empty cell, and would pass as missing.
    suspects = {
        c.coordinate
        for row in rows
        for c in row
        if c.value is None and c.data_type == "n" and hasattr(c, "coordinate")
    }
    if suspects:
        with closing(_open(path, values=False)) as book:
            for cell in (cell for row in _rows(book[chosen.title]) for cell in row):
                if cell.data_type == "f" and cell.coordinate in suspects:
                    raise DataError(
                        f"Cell {cell.coordinate} holds a formula without a stored result. Open the "
                        "workbook in a spreadsheet program and save it."
                    )
    used = sorted(
        {i for row in rows[skip:] for i, cell in enumerate(row) if cell.value is not None}
    )
    return [
        Record(line, [row[i].value if i < len(row) else None for i in used])
        for line, row in enumerate(rows, 1)
        if line > skip
    ]
