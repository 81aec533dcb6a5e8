"""Delimited text to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from rrtable.errors import DataError, quoted
from rrtable.files.sheet import Record

# On a tie the rarer sign wins: commas also turn up in numbers and in prose.
_DELIMITERS = ("\t", ";", ",", "|")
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
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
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

    best = max(_DELIMITERS, key=agreement)
    if agreement(best):
        return best
    return " " if spaces_too and len(widths(" ")) == 1 else ","


def split(
    text: str, delimiter: str | None, skip: int, spaces_too: bool
) -> tuple[list[Record], str]:
    """The records after `skip` lines, numbered as in the file, and the delimiter that was used."""
    if skip:
        text = "".join(text.split("\n", skip)[skip:])
    if hint := re.match(r'"?sep=([^\n"])"?\n', text):  # Excel's own first line
        text, skip, delimiter = text[hint.end() :], skip + 1, delimiter or hint[1]
    text = "\n" * skip + text
    delimiter = "\t" if delimiter in ("\\t", "tab") else delimiter
    if delimiter is None:
        delimiter = _find_delimiter(text[skip:], spaces_too)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\n\r':
        raise DataError(
            f'delimiter={quoted(delimiter)} is not one character. Try ",", ";" or "tab".'
        )
    try:
        return list(_records(text, delimiter, strict=True)), delimiter
    except DataError:
        # A strict reader refuses the space in `"a" , "b"`.
        closed = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
        return list(_records(closed, delimiter, strict=True)), delimiter
