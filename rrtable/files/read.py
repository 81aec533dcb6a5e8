"""Read a data file of any supported kind."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from rrtable.errors import DataError, FileError, RRTableError, listing, quoted, require
from rrtable.files import excel, text, values
from rrtable.files.sheet import to_columns

_TEXT = ("delimiter", "decimal", "encoding", "skip")
# The options that each kind of file takes.
_KINDS = {
    ".csv": _TEXT,
    ".tsv": _TEXT,
    ".txt": _TEXT,
    ".xlsx": ("sheet", "decimal", "skip"),
    ".xpt": ("encoding",),
    ".sas7bdat": ("encoding",),
    ".dta": ("encoding", "codes"),
    ".sav": ("encoding", "codes"),
    ".parquet": (),
}


def _statistical(path: Path, encoding: str | None, codes: bool) -> pd.DataFrame:
    kind = path.suffix.lower()[1:].replace("xpt", "xport")
    reader = getattr(require("pyreadstat", "files"), f"read_{kind}")
    try:
        frame, about = reader(str(path), encoding=encoding)
    except UnicodeDecodeError:  # transport files do not record their encoding
        frame, about = reader(str(path), encoding=encoding or "WINDOWS-1252")
    for name, labels in {} if codes else about.variable_value_labels.items():
        column, names = (
            frame[name],
            [labels[code] for code in sorted(labels, key=lambda c: (isinstance(c, str), c))],
        )
        # Labels for only some values, such as 99 = "unknown", do not make a column categorical.
        if column.dropna().isin(list(labels)).all() and len(set(names)) == len(names):
            frame[name] = pd.Categorical(
                column.map(labels), categories=names
            ).remove_unused_categories()
    return frame


def read(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int = 0,
    codes: bool = False,
) -> pd.DataFrame:
    """Read .csv, .tsv, .txt, .xlsx, .xpt, .sas7bdat, .dta, .sav or .parquet.

    The encoding, delimiter, decimal mark and header row are found from the file. Where it is
    ambiguous, the error names the option that settles it.

    Parameters
    ----------
    sheet : a worksheet's name, or its position from 0.
    delimiter, decimal, encoding : such as ";", "," and "cp1250".
    skip : how many lines above the header to pass over.
    codes : keep the numbers of Stata and SPSS columns in place of their value labels.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read takes the path of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    kind = file.suffix.lower()
    if kind not in _KINDS:
        raise DataError(f'"{file.name}" is of no known kind. Save it as one of {listing(_KINDS)}.')
    given: dict[str, Any] = {
        "sheet": sheet,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
    }
    for option, value in (given | {"skip": skip or None, "codes": codes or None}).items():
        if value is not None and option not in _KINDS[kind]:
            raise DataError(f"{option}= does not apply to a {kind} file. Leave it out.")
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal={quoted(decimal)} is not a decimal mark. Give "." or ",".')
    if not isinstance(skip, int) or not 0 <= skip <= 1_000_000:
        raise DataError(f"skip={quoted(skip)} is not a number of lines. Give 0 to 1,000,000.")
    if not os.path.exists(file):
        raise FileError(f'There is no file "{os.fspath(path)}". Check its name and folder.')
    try:
        if kind == ".parquet":
            return (
                require("pyarrow.parquet", "files").read_table(file).to_pandas(ignore_metadata=True)
            )
        if kind == ".xlsx":
            return values.to_frame(to_columns(excel.records(file, sheet, skip), "Row"), decimal)
        if _KINDS[kind] is not _TEXT:
            return _statistical(file, encoding, codes)
        raw = file.read_bytes()
    except RRTableError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise FileError(
            f'Cannot read "{os.fspath(path)}": {error}. Check that it is a whole {kind} file that '
            "you may open."
        ) from error
    records, delimiter = text.split(
        text.decode(raw, encoding), delimiter, skip, spaces_too=kind == ".txt"
    )
    return values.to_frame(to_columns(records), decimal, delimiter)
