"""Check the layout of a SAS transport file (TS-140): its reader takes any end as whole."""

import re
import struct

from rrtable.errors import DataError
from rrtable.files.labels import trim
from rrtable.files.opening import File, choose_member

_RECORD = 80
_HEADER = re.compile(
    rb"HEADER RECORD\*{7}(MEMBER|MEMBV8|NAMESTR|NAMSTV8|OBS|OBSV8) *HEADER RECORD!{7}"
)


def _cut_short(name: str) -> DataError:
    return DataError(f'"{name}" is incomplete: it ends inside a record or a row. Get a whole copy.')


def _headers(content: bytes, *kinds: bytes) -> list[int]:
    found = _HEADER.finditer(content)
    return [m.start() for m in found if m[1] in kinds and m.start() % _RECORD == 0]


def one_member(file: File, wanted: str | int | None) -> bytes:
    """A transport file of the chosen member alone, padded with blanks."""
    content = file.content
    starts = _headers(content, b"MEMBER", b"MEMBV8")
    if not starts:
        made_by_cport = content.startswith(b"**COMPRESSED**")
        raise ValueError(
            "it was made by PROC CPORT, not the XPORT engine"
            if made_by_cport
            else "it has no member"
        )
    if len(content) % _RECORD:
        raise _cut_short(file.name)
    names = [
        content[at + 168 : at + (200 if b"V8" in content[at : at + 28] else 176)] for at in starts
    ]
    i = choose_member([str(trim(name)) for name in names], wanted, "member", file.name)
    member = content[starts[i] : [*starts, len(content)][i + 1]]
    return content[: starts[0]] + _whole_rows(member, file.name)


def _whole_rows(member: bytes, name: str) -> bytes:
    described = _headers(member, b"NAMESTR", b"NAMSTV8")
    observations = _headers(member, b"OBS", b"OBSV8")
    if not described or not observations:
        raise _cut_short(name)
    at = described[0]
    start = observations[0] + _RECORD
    size = int(member[74:78])
    count = int(member[at + 48 : at + 58])
    variables = [
        struct.unpack_from(">hhh", member, at + _RECORD + i * size)
        for i in range(min(count, len(member)))
    ]
    width = sum(v[2] for v in variables)
    has_text = any(v[0] == 2 for v in variables)
    rows, spare = divmod(len(member) - start, width)
    tail = member[len(member) - spare :]
    zero_padded = has_text or (spare > 0 and not any(tail))
    if zero_padded and not any(tail):
        filled = -(-len(member[start:].rstrip(b"\0")) // width)
        if filled < rows and not has_text:
            raise DataError(
                f'"{name}" is padded with zero bytes, which cannot be told from rows of zeros. '
                "Write it again with SAS, which pads with blanks."
            )
        rows = min(rows, filled)
    elif tail.strip(b" ") or spare >= _RECORD:
        raise _cut_short(name)
    promised = member[start - 32 : start - 17].strip()  # only version 8 counts its rows
    if b"V8" in member[:28] and promised.isdigit() and int(promised) > rows:
        raise _cut_short(name)
    end = start + rows * width
    return member[:end] + b" " * (-end % _RECORD)
