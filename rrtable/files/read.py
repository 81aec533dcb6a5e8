"""Read a data file of any supported kind."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from rrtable.errors import DataError, FileError, RRTableError, RRTableWarning, listing, quoted
from rrtable.files.dataset_json import read_dataset_json
from rrtable.files.excel import read_excel
from rrtable.files.opening import PACKED, File, Options, named, unpacked
from rrtable.files.parquet import parquet_folder, read_parquet
from rrtable.files.rds import read_rds
from rrtable.files.readstat import read_statistical
from rrtable.files.text import read_text

_TEXT = read_text, ("delimiter", "decimal", "encoding", "skip")
_EXCEL = read_excel, ("sheet", "decimal", "skip")
_LABELLED = read_statistical, ("encoding", "codes")
_JSON = read_dataset_json, ("sheet", "encoding")
# The reader of each kind of file, and the options that it takes.
KINDS: dict[str, tuple[Callable[[File, Options], pd.DataFrame], Sequence[str]]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), _TEXT),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), _EXCEL),
    ".xpt": (read_statistical, ("sheet", "encoding")),
    ".sas7bdat": (read_statistical, ("encoding",)),
    **dict.fromkeys((".dta", ".sav", ".zsav"), _LABELLED),
    ".rds": (read_rds, ("encoding", "codes")),
    **dict.fromkeys((".json", ".ndjson", ".dsjc"), _JSON),
    ".parquet": (read_parquet, ()),
}
_MOST_LAYERS = 3


def _check_kind(name: str, kind: str) -> None:
    if kind not in (*KINDS, *PACKED):
        raise DataError(f'"{name}" is of no known kind. Save it as one of {listing(KINDS, 20)}.')


def _loaded(path: Any, options: Options) -> tuple[File, Options]:
    if isinstance(path, str | os.PathLike):
        file = Path(os.path.expanduser(path))
        _check_kind(file.name, file.suffix.lower())
        if not file.exists():
            raise FileError(f'There is no file "{os.fspath(path)}". Check its name and folder.')
        if file.is_dir() and file.suffix.lower() == ".parquet":
            return File(file.name, ".parquet", parquet_folder(file)), options
        return named(file.name, file.read_bytes()), options
    content = path.read()
    name = Path(str(getattr(path, "name", ""))).name
    name = name if Path(name).suffix.lower() in KINDS else "the open file"
    if not isinstance(content, str):
        return named(name, bytes(content)), options
    if options.encoding:
        raise DataError(
            "encoding= does not apply to a file that is open as text. Give it to open()."
        )
    return named(name, content.encode()), options._replace(encoding="utf-8")


def _frame(path: Any, options: Options) -> pd.DataFrame:
    file, options = _loaded(path, options)
    for _ in range(_MOST_LAYERS):
        if file.kind in PACKED:
            file, chose = unpacked(file, KINDS, options.sheet)
            options = options._replace(sheet=None) if chose else options
    _check_kind(file.name, "" if file.kind in PACKED else file.kind)
    reader, takes = KINDS[file.kind]
    for option, value, default in zip(options._fields, options, Options(), strict=True):
        if value != default and option not in takes:
            raise DataError(f"{option}= does not apply to a {file.kind} file. Leave it out.")
    return reader(file, options)


def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int = 0,
    codes: bool = False,
) -> pd.DataFrame:
    """Read a text, Excel, SAS, Stata, SPSS, R, Dataset-JSON or Parquet file, compressed or not.

    The encoding, delimiter, decimal mark and header row are found from the file. Where it is
    ambiguous, the error names the option that settles it. Variable labels are kept in
    `frame.attrs["labels"]`.

    Parameters
    ----------
    path
        A path, or an open file.
    sheet
        A worksheet, or a member of a zip or transport file: its name, or its position from 0.
    delimiter, decimal, encoding
        Such as ";", "," and "cp1250".
    skip
        How many lines above the header to pass over.
    codes
        Keep the numbers of Stata and SPSS columns in place of their value labels.

    Returns
    -------
    pandas.DataFrame
        The table that the file holds.

    Examples
    --------
    >>> import rrtable as rr
    >>> import io
    >>> rr.read(io.StringIO("arm;dose\\na;0,5\\nb;1,5"))["dose"].tolist()
    [0.5, 1.5]
    """
    is_path = isinstance(path, str | os.PathLike)
    if not is_path and not hasattr(path, "read"):
        raise DataError(
            f"read takes the path of a file or an open file, not a {type(path).__name__}."
        )
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal={quoted(decimal)} is not a decimal mark. Give "." or ",".')
    if not isinstance(skip, int) or not 0 <= skip <= 1_000_000:
        raise DataError(f"skip={quoted(skip)} is not a number of lines. Give 0 to 1,000,000.")
    try:
        return _frame(path, Options(sheet, delimiter, decimal, encoding, skip, bool(codes)))
    except (RRTableError, RRTableWarning):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        name = f'"{path}"' if is_path else "the open file"
        raise FileError(
            f"Cannot read {name}: {str(error).rstrip('.') or type(error).__name__}. Check that it "
            "is a whole file of the kind that its name says, and that you may open it."
        ) from error
