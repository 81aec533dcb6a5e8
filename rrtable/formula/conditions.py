"""Conditions: comparisons of columns with fixed values, joined by and, or and not."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NoReturn, TypeAlias

from rrtable.errors import FormulaError
from rrtable.formula.tokens import (
    Literal,
    Token,
    column_name,
    fail,
    literal,
    read_tokens,
    required_literal,
)

_USAGE = 'AVAL > 4, AVALC in ["CR", "PR"] or SAFFL == "Y" and AGE is not missing'
# Each sign, and the same with its two sides exchanged.
_EXCHANGED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True)
class Check:
    """One column against fixed values. With "==" any of them will do; "missing" takes none."""

    column: str
    sign: str
    literals: tuple[Literal, ...] = ()


@dataclass(frozen=True)
class Logic:
    word: str
    """One of "and", "or" and "not"."""
    parts: tuple["Check | Logic", ...]


Node: TypeAlias = Check | Logic


def _checks(node: Node) -> list[Check]:
    return [node] if isinstance(node, Check) else [c for part in node.parts for c in _checks(part)]


def _renamed(node: Node, find: Callable[[str], str]) -> Node:
    if isinstance(node, Check):
        return replace(node, column=find(node.column))
    return Logic(node.word, tuple(_renamed(part, find) for part in node.parts))


@dataclass(frozen=True)
class Condition:
    text: str
    root: Node

    @property
    def checks(self) -> list[Check]:
        return list(dict.fromkeys(_checks(self.root)))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(check.column for check in self.checks))

    def renamed(self, find: Callable[[str], str]) -> "Condition":
        return Condition(self.text, _renamed(self.root, find))

    def __add__(self, other: "Condition") -> "Condition":
        return Condition(f"({self.text}) and ({other.text})", Logic("and", (self.root, other.root)))


def _negated(node: Node, negate: bool = True) -> Node:
    return Logic("not", (node,)) if negate else node


class _Reader:
    """Words count as keywords only where one can stand, so a column may be called "or"."""

    def __init__(self, text: str, start: int, end: int) -> None:
        self.text = text
        inside = [p for p in read_tokens(text) if start <= p.start < end and p.kind != "space"]
        self.rest = [Token("end", "", end)] * 2 + inside[::-1]

    def peek(self, ahead: int = 0) -> str:
        return self.rest[-1 - ahead].text.lower()

    def take(self, word: str) -> bool:
        return self.peek() == word and bool(self.rest.pop())

    def unreadable(self) -> NoReturn:
        hints = {"=": " Equality is ==.", "|": ' Write "or" for |.', "!": ' Write "not" for !.'}
        problem = f"This condition cannot be read.{hints.get(self.peek(), '')}"
        fail(self.text, f"{problem} Write it like {_USAGE}.", self.rest[-1].start)

    def joined(self, word: str = "or") -> Node:
        part = (lambda: self.joined("and")) if word == "or" else self.negation
        parts = [part()]
        while self.take(word):
            parts.append(part())
        return parts[0] if len(parts) == 1 else Logic(word, tuple(parts))

    def negation(self) -> Node:
        negate = False
        while self.peek(1) not in (*"<>=!", "in", "is") and self.take("not"):
            negate = not negate
        if not self.take("("):
            return _negated(self.comparison(), negate)
        inner = self.joined()
        return _negated(inner, negate) if self.take(")") else self.unreadable()

    def operand(self) -> tuple[str, int]:
        """A name or a value as it is written, with any arithmetic, which is refused later."""
        start = end = self.rest[-1].start
        while start == end or self.peek() in ("+", "-", "/"):
            while self.peek() in ("+", "-", "/"):
                self.rest.pop()
            if self.rest[-1].kind in ("sign", "end"):
                self.unreadable()
            token = self.rest.pop()
            end = token.start + len(token.text)
        if self.peek() == "(":
            column_name(self.text, self.text[start:end] + "(", start)
        return self.text[start:end], start

    def value(self) -> Literal:
        return required_literal(self.text, *self.operand())

    def sign(self) -> str | None:
        for size in (2, 1):
            written = self.text[self.rest[-1].start :][:size]
            if written in _EXCHANGED and len(self.rest) > len(written) + 1:
                del self.rest[-len(written) :]
                return written
        return None

    def against(self, column: str, sign: str, value: Literal, at: int) -> Node:
        if sign in ("==", "!="):
            return _negated(Check(column, "==", (value,)), sign == "!=")
        if isinstance(value, str):
            fail(self.text, f"{sign} compares numbers. For text, list the values: in [...].", at)
        return Check(column, sign, (value,))

    def members(self) -> tuple[Literal, ...]:
        closing = "]" if self.take("[") else ")" if self.take("(") else None
        values = [self.value()]
        while closing and self.take(",") and self.peek() != closing:
            values.append(self.value())
        return tuple(values) if closing is None or self.take(closing) else self.unreadable()

    def about(self, column: str, at: int) -> Node | None:
        """What follows a column's name."""
        if sign := self.sign():
            return self.against(column, sign, self.value(), at)
        if self.take("is"):
            negate = self.take("not")
            return (
                _negated(Check(column, "missing"), negate)
                if self.take("missing")
                else self.unreadable()
            )
        negate = self.peek(1) == "in" and self.take("not")
        return _negated(Check(column, "==", self.members()), negate) if self.take("in") else None

    def comparison(self) -> Node:
        written, at = self.operand()
        bound = literal(written)
        if bound is None:
            node = self.about(column_name(self.text, written, at), at) or self.unreadable()
        else:
            sign = self.sign() or self.unreadable()
            column = column_name(self.text, *self.operand())
            node = self.against(column, _EXCHANGED[sign], bound, at)
            if second := self.about(column, at):
                node = Logic("and", (node, second))
        if self.sign():
            fail(self.text, "Put the column between its two bounds, as in 1 < AVAL <= 4.", at)
        return node


def read_condition(text: str, start: int = 0, end: int | None = None) -> Condition:
    """The condition that stands in this part of the text."""
    reader = _Reader(text, start, len(text) if end is None else end)
    root = reader.joined()
    return reader.unreadable() if reader.peek() else Condition(text[start:end].strip(), root)


def condition_option(option: str, text: object) -> Condition:
    """The condition that an argument holds."""
    if not isinstance(text, str):
        raise FormulaError(
            f"{option} is a condition as text, such as 'SAFFL == \"Y\"', not a "
            f"{type(text).__name__}."
        )
    return read_condition(text)
