"""The smallest pieces of a formula or a condition: names, fixed values and signs."""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn, TypeAlias

from rrtable.errors import FormulaError

Literal: TypeAlias = str | int | float | bool

MAX_LENGTH = 10_000
_MAX_DEPTH = 30
_NO_ARITHMETIC = "A formula does no arithmetic: compute the values as a new column first."
_TOKENS = re.compile(
    r"""(?P<quoted>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]+`)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    |(?P<name>[\w.]+)
    |(?P<space>\s)
    |(?P<sign>[-+*~|/(),\[\]<>=!^:])
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int


def fail(text: str, problem: str, at: int) -> NoReturn:
    """Raise an error that points at this place in the text."""
    start = max(at - 60, 0)
    line = re.sub(r"\s", " ", text[start : start + 100])
    raise FormulaError(f"{problem}\n    {line}\n    {' ' * (at - start)}^")


def read_tokens(text: str) -> Iterator[Token]:
    """Every token, spaces included. Stray signs and unmatched brackets are errors."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. "
            "Compute what it needs as a column first."
        )
    opened: list[int] = []
    for match in _TOKENS.finditer(text):
        found = match.group()
        at = match.start()
        if found in ("(", "["):
            opened.append(at)
            if len(opened) > _MAX_DEPTH:
                fail(text, "Brackets do not nest this deep in a formula. Remove some.", at)
        elif found in (")", "]") and not (opened and text[opened.pop()] + found in "()[]"):
            fail(text, f"This {found} closes nothing. Remove it, or open it.", at)
        if match.lastgroup == "other":
            fail(text, _stray(found), at)
        yield Token(str(match.lastgroup), found, at)
    if opened:
        fail(text, "This bracket is never closed. Close it.", opened[-1])


def column_name(text: str, written: str, at: int) -> str:
    """A column's name: bare, or in backticks."""
    if re.fullmatch(r"`[^`]+`", written):
        return written[1:-1]
    if re.fullmatch(r"(?![0-9.]+$)[\w.]+", written):
        return written
    backticks = "Put a name with spaces or signs in backticks: `my column`."
    if written[:1] not in "\"'" and re.search(r"[-+*/(]", written):
        fail(text, f"A column name belongs here. {_NO_ARITHMETIC} {backticks}", at)
    fail(text, f"A column name belongs here, without quotation marks. {backticks}", at)


def literal(written: str) -> Literal | None:
    """The fixed value that this is, if it is one."""
    if re.fullmatch(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""", written, re.DOTALL):
        escapes = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'"}
        return re.sub(r"\\(.)", lambda m: escapes.get(m[1], m[0]), written[1:-1])
    if written.lower() in ("true", "false"):
        return written.lower() == "true"
    if re.fullmatch(r"[-+]?[0-9]{1,30}", written):
        return int(written)
    is_number = re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", written)
    return float(written) if is_number else None


def required_literal(text: str, written: str, at: int) -> Literal:
    value = literal(written)
    if value is None:
        fail(text, f'A number or quoted text belongs here, such as "{written[:40]}".', at)
    return value


def _stray(character: str) -> str:
    if character in "\"'`":
        return f"This {character} is never closed, or encloses nothing. Close it."
    if character in "“”‘’":
        return "This is a word processor's quotation mark. Type a plain \" in its place."
    if character == "&":
        return 'Join conditions with the words "and" and "or", and terms with +.'
    if character == "%":
        return f"{_NO_ARITHMETIC} Put a column name that holds {character} in backticks."
    return (
        f"{character!r} has no meaning in a formula. Put a column name that holds it in backticks."
    )
