"""Delimited text: .csv, .tsv and .txt."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from rrtable.errors import DataError, quoted
from rrtable.files.opening import File, Options
from rrtable.files.sheet import BARE_NA, Record, to_columns
from rrtable.files.values import to_frame

# On a tie the rarer sign wins: commas also turn up in numbers and in prose.
_DELIMITERS = ("\t", ";", ",", "|")
# What a program that quotes its text leaves bare: numbers, dates, times and these words.
_NOT_TEXT = re.compile(r"[-+.,:/ 0-9eETZ]*|NA|NaN|-?Inf|TRUE|FALSE|True|False")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _find_encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    even = raw[0:2000:2].count(0)
    odd = raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 8:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if raw.decode("utf-8", errors="ignore").isascii():
            return "cp1252"
        line = raw.count(b"\n", 0, error.start) + 1
        raise DataError(
            f"Line {line} is not UTF-8, though other text in the file seems to be. Retype that "
            "line, or name the file's encoding with encoding=."
        ) from None
    return "utf-8"


def decode(raw: bytes, encoding: str | None) -> str:
    """The file's text, with plain line feeds."""
    name = encoding or _find_encoding(raw)
    try:
        text = raw.decode(name)
    except UnicodeError:
        text = None
    except LookupError:
        raise DataError(f'encoding={quoted(name)} is not known. Try "utf-8" or "cp1252".') from None
    if text is None or "\x00" in text:
        raise DataError(
            f"The file is not text in {name}. Check that its extension is right, "
            "or name its encoding with encoding=."
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _records(text: str, delimiter: str, strict: bool) -> Iterator[Record]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            yield Record(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise DataError(
                f"Line {line} cannot be read: {error}. Close the quotation mark that opens there, "
                "and double any inside a quoted value."
            ) from None


def _find_delimiter(text: str, spaces_too: bool) -> str:
    """The sign that cuts the most of the first lines into the same number of cells."""

    def widths(delimiter: str) -> Counter[int]:
        rows = islice(_records(text[:1_000_000], delimiter, strict=False), 200)
        return Counter(len(row.cells) for row in rows if "".join(row.cells).strip())

    def agreement(delimiter: str) -> int:
        return max((count for width, count in widths(delimiter).items() if width > 1), default=0)

    if re.match(r'\s*"[^"\n]*"(?: "[^"\n]*")+\n', text):  # R's write.table
        return " "
    best = max(_DELIMITERS, key=agreement)
    if agreement(best):
        return best
    first, *rest = widths(" ") or [0]
    return " " if spaces_too and rest in ([], [first + 1]) else ","


def _cells(delimiter: str) -> re.Pattern[str]:
    """Matches each cell that is not empty, with its quotation marks if it has them."""
    return re.compile(f' *"[^"]*"(?:"[^"]*")*|[^\\n{re.escape(delimiter)}]+')


def _quotes_its_text(text: str, delimiter: str) -> bool:
    """Whether all text is quoted, needed or not, as R writes it. Then a bare NA is not text."""
    start = text.rfind("\n", 0, max(text.find('"'), 0)) + 1
    needless = False
    for match in _cells(delimiter).finditer(text, start) if '"' in text else ():
        cell = match[0].strip()
        if cell.startswith('"'):
            needless = needless or not {delimiter, '"', "\n"} & set(cell[1:-1])
        elif not _NOT_TEXT.fullmatch(cell):
            return False
    return needless


def _with_row_names(records: list[Record], quotes_text: bool, delimiter: str) -> list[Record]:
    """R's write.table leaves the column of row names without a heading. Drop that column."""
    rows = [record for record in records if record.cells]
    if len(rows) < 2 or {len(row.cells) for row in rows[1:]} != {len(rows[0].cells) + 1}:
        return records
    names = [row.cells[0] for row in rows[1:]]
    numbered = delimiter in " \t" and names == [str(i) for i in range(1, len(rows))]
    if not (numbered or (quotes_text and len(set(names)) == len(names))) or not any(
        row.cells[-1] for row in rows[1:]
    ):
        return records
    return [rows[0], *(Record(row.line, row.cells[1:]) for row in rows[1:])]


def _parsed(text: str, delimiter: str) -> list[Record]:
    quotes_text = _quotes_its_text(text, delimiter)
    if quotes_text:
        text = _cells(delimiter).sub(lambda m: BARE_NA if m[0].strip() == "NA" else m[0], text)
    return _with_row_names(list(_records(text, delimiter, strict=True)), quotes_text, delimiter)


def _split(
    text: str, delimiter: str | None, skip: int, spaces_too: bool
) -> tuple[list[Record], str]:
    """The records after `skip` lines, numbered as in the file, and the delimiter that was used."""
    if skip:
        text = "".join(text.split("\n", skip)[skip:])
    if hint := re.match(r'"?sep=([^\n"])"?\n', text):  # Excel's own first line
        text = text[hint.end() :]
        skip = skip + 1
        delimiter = delimiter or hint[1]
    text = "\n" * skip + text
    delimiter = "\t" if delimiter in ("\\t", "tab") else delimiter
    if delimiter is None:
        delimiter = _find_delimiter(text[skip:], spaces_too)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\n\r':
        raise DataError(
            f'delimiter={quoted(delimiter)} is not one character. Try ",", ";" or "tab".'
        )
    try:
        return _parsed(text, delimiter), delimiter
    except DataError:
        if delimiter == " ":  # R's write.table puts a backslash before a quotation mark
            return _parsed(text.replace('\\"', '""'), delimiter), delimiter
        # A strict reader refuses the space in `"a" , "b"`.
        text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
        return _parsed(text, delimiter), delimiter


def read_text(file: File, options: Options) -> pd.DataFrame:
    text = decode(file.content, options.encoding)
    records, delimiter = _split(text, options.delimiter, options.skip, file.kind == ".txt")
    return to_frame(to_columns(records), options, delimiter)
