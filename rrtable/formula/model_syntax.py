"""The text of a model, as R writes it, to its terms.

Each variable is read here, and must be of a kind that is allowed. formulaic then expands the
interactions, from text in which the variables are v0, v1 and so on. It sees nothing of the user's.
"""

import itertools
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple, NoReturn, cast

import formulaic
from formulaic.parser.types import Term

from rrtable.errors import did_you_mean
from rrtable.formula.conditions import Condition, read_condition
from rrtable.formula.model import Expression, Operation, Product, Summand, Variable, columns_in
from rrtable.formula.tokens import Token, column_name, fail, read_tokens

_TRANSFORMS = ("log", "log2", "log10", "log1p", "sqrt", "exp", "center", "scale")
_FUNCTIONS = (*_TRANSFORMS, "poly", "bs", "I", "C", "factor", "offset")
_MOST_TOKENS = 100
_MOST_MENTIONS = 200
_MOST_TERMS = 1_000
_HIGHEST_ORDER = 6

_BACKTICKS = "Put a name with spaces or signs in backticks."
_INTERCEPT = "Each arm always has its own intercept. Leave the 0, 1 or - 1 out."
_REFERENCE = (
    'Name the control arm after the bar: arm | control("placebo"). For a covariate write C(site), '
    "since its reference level changes no result."
)
_OFFSET = (
    "An offset is the log of one column of person-time, and stands alone between plus signs. "
    "Write offset(log(years)), or exposure(years) after the bar."
)
_SPLINE = "Write a spline as bs(age, df=4)."
# What to write for the functions of R, patsy and their packages that are not taken.
_INSTEAD = {
    **dict.fromkeys(("relevel", "Treatment", "fct_relevel"), _REFERENCE),
    **dict.fromkeys(("ns", "splines::ns", "cr", "cc", "rcs", "s", "te", "pspline"), _SPLINE),
    **dict.fromkeys(("as.factor", "ordered", "as.character"), "Write a factor as factor(site)."),
    **dict.fromkeys(("cut", "ifelse", "np.where"), "Write a cut-off as I(age >= 65)."),
    **dict.fromkeys(("power", "np.power", "np.square"), "Write a power as I(age^2)."),
    "splines::bs": _SPLINE,
    "interaction": "Write an interaction as age:sex, or with its main effects as age * sex.",
    "standardize": "Write scale(age).",
    "ln": "Write log(age).",
    "Q": _BACKTICKS,
}


class _Basis(NamedTuple):
    keyword: str
    least: int
    most: int
    usage: str


_BASES = {
    "poly": _Basis("degree", 1, 10, "poly(age, 2)"),
    "bs": _Basis("df", 3, 30, "bs(age, df=4)"),
}


class Written(NamedTuple):
    """What the text of a model holds."""

    summands: list[Summand]
    offsets: list[tuple[str, int]]
    """The column and place of each offset(log(column))."""


class _Masked(NamedTuple):
    """Part of a model with its variables masked, and the most terms that it can expand to."""

    text: str
    terms: int


class _Reader:
    def __init__(self, text: str, start: int, end: int, after_bar: Collection[str]) -> None:
        self.text = text
        self.after_bar = after_bar
        inside = [t for t in read_tokens(text) if start <= t.start < end and t.kind != "space"]
        self.tokens = inside + [Token("end", "", end)] * 4
        self.place = 0
        self.mentioned: list[Variable] = []

    # Tokens.

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.place + ahead].text

    def take(self, *signs: str) -> bool:
        """Pass over these tokens, if they come next."""
        found = all(self.peek(i) == sign for i, sign in enumerate(signs))
        if found:
            self.place += len(signs)
        return found

    def fail(self, problem: str, place: int | None = None) -> NoReturn:
        fail(self.text, problem, self.tokens[self.place if place is None else place].start)

    def since(self, place: int) -> str:
        """The user's text from that token to the last one read."""
        last = self.tokens[self.place - 1]
        return self.text[self.tokens[place].start : last.start + len(last.text)]

    def closing(self, opening: int) -> int:
        """The place of the bracket that closes the one at this place."""
        depth = 0
        for place in range(opening, len(self.tokens)):
            depth += {"(": 1, ")": -1}.get(self.tokens[place].text, 0)
            if depth == 0:
                return place
        self.fail("This bracket is never closed. Close it.", opening)

    def close(self, problem: str) -> None:
        if not self.take(")"):
            self.fail(problem)

    def column(self) -> str:
        token = self.tokens[self.place]
        if token.text == ".":
            self.fail("A dot for all other columns is not taken. Name them, as in arm + age + sex.")
        if token.kind in ("sign", "end"):
            self.fail(f"A column name belongs here, as in arm + age + sex. {_BACKTICKS}")
        self.place += 1
        return column_name(self.text, token.text, token.start)

    def function(self) -> str | None:
        """The function that is called next, if one is. Any but those allowed is an error."""
        length = 4 if (self.peek(1), self.peek(2)) == (":", ":") else 1
        if self.tokens[self.place].kind != "name" or self.peek(length) != "(":
            return None
        written = "".join(self.peek(i) for i in range(length))
        name = re.sub(r"^(np|numpy)\.", "", written)
        if name in _TRANSFORMS or written in _FUNCTIONS:
            return name
        if written.lower() in self.after_bar:
            self.fail(
                f"{written}() is not a covariate. The arm and covariates come first, then | and "
                'terms joined by +, as in event ~ arm + age | control("placebo").'
            )
        instead = _INSTEAD.get(written) or (
            f"Covariates take {', '.join(_FUNCTIONS)}.{did_you_mean(name, _FUNCTIONS)} "
            "Compute anything else as a column first."
        )
        self.fail(f"{written[:40]}() is not a function that a formula takes. {instead}")

    # Arithmetic, inside a function.

    def arithmetic(self, signs: tuple[str, ...] = ("+", "-")) -> Expression:
        operand = self.power if "*" in signs else lambda: self.arithmetic(("*", "/"))
        value = operand()
        while (sign := self.peek()) in signs:
            self.take(sign)
            value = Operation(sign, (value, operand()))
        return value

    def power(self) -> Expression:
        if self.take("-"):
            return Operation("-", (0.0, self.power()))
        if self.take("+"):
            return self.power()
        base = self.operand()
        if self.take("^") or self.take("*", "*"):
            return Operation("^", (base, self.power()))
        return base

    def operand(self) -> Expression:
        token = self.tokens[self.place]
        if token.kind == "number":
            self.place += 1
            return float(token.text)
        name = self.function()
        if name is None and token.text != "(":
            return self.column()
        if name not in (None, "I", *_TRANSFORMS):
            self.fail(f"{name}() cannot stand inside another function. Make it a term of its own.")
        self.place += 2 if name else 1
        inner = self.arithmetic()
        if name and self.peek() == ",":
            self.fail(f"{name}() takes one argument, as in {name}(age). Leave the rest out.")
        self.close(
            "This arithmetic cannot be read. Write it like I(weight / height^2). A condition "
            f"stands alone, as in I(age >= 65). {_BACKTICKS}"
        )
        return Operation(name, (inner,)) if name in _TRANSFORMS else inner

    # Variables.

    def condition(self, closing: int) -> Condition | None:
        """What the I() that comes next holds, if that is a condition."""
        inside = self.tokens[self.place + 2 : closing]
        compares = any(token.text in ("<", ">", "=", "!") for token in inside) or any(
            word.text.lower() in ("in", "is") and before.kind != "sign"
            for before, word in itertools.pairwise(inside)
        )
        if not compares:
            return None
        self.place = closing + 1
        return read_condition(self.text, inside[0].start, self.tokens[closing].start)

    def factor(self) -> str:
        self.place += 2
        usage = "A factor is one column, as in C(site). For a cut-off, write I(age >= 65)."
        if self.function():
            self.fail(usage)
        column = self.column()
        self.close(f"A factor takes no options. {_REFERENCE}" if self.peek() == "," else usage)
        return column

    def basis(self, name: str) -> tuple[Expression, int]:
        """The argument of poly() or bs(), and its number of columns."""
        keyword, least, most, usage = _BASES[name]
        problem = (
            f"{name}() takes a column and its {keyword}, a whole number from {least} to {most}, "
            f"and nothing else. Write it like {usage}."
        )
        self.place += 2
        argument = self.arithmetic()
        size = least
        if self.take(","):
            self.take(keyword, "=")
            if not re.fullmatch("[0-9]{1,2}", self.peek()) or not least <= int(self.peek()) <= most:
                self.fail(problem)
            size = int(self.peek())
            self.place += 1
        self.close(problem)
        return argument, size

    def variable(self) -> Variable:
        start = self.place
        if self.peek() in ("0", "1") or (self.peek(), self.peek(1)) == ("-", "1"):
            self.fail(_INTERCEPT)
        name = self.function()
        if name is None:
            column = self.column()
            return Variable(self.since(start), column)
        if name == "offset":
            self.fail(_OFFSET)
        if name in ("C", "factor"):
            column = self.factor()
            return Variable(self.since(start), column, "factor")
        closing = self.closing(start + 1)
        if name == "I" and (condition := self.condition(closing)):
            return Variable(self.since(start), condition)
        if closing - start > _MOST_TOKENS:
            self.fail("This term is too long. Compute it as a column first.")
        source, size = self.basis(name) if name in _BASES else (self.operand(), 1)
        if not columns_in(source):
            self.fail(f"This term names no column. Write it like {name}(age).", start)
        return Variable(self.since(start), source, name if name in _BASES else "", size)

    # Terms.

    def joined(self, signs: str = "+*:") -> _Masked:
        """Variables joined by these signs, of which the first binds least."""
        if not signs:
            return self.single()
        sign = signs[0]
        text, terms = self.joined(signs[1:])
        while self.peek(1) != "*" and self.take(sign):
            more = self.joined(signs[1:])
            text = f"{text} {sign} {more.text}"
            crossed = terms * more.terms
            added = terms + more.terms
            terms = {"+": added, ":": crossed, "*": added + crossed}[sign]
        return _Masked(text, terms)

    def single(self) -> _Masked:
        start = self.place
        if self.peek() != "(":
            self.mentioned.append(self.variable())
            return _Masked(f"v{len(self.mentioned) - 1}", 1)
        inside = [token.text for token in self.tokens[start + 1 : self.closing(start)]]
        if "|" in inside and "(" not in inside[: inside.index("|")]:
            group = inside[-1][:40]
            self.fail(
                f"Random effects are not fitted. Write C({group}) for a fixed effect, or after the "
                f"bar strata({group}), or cluster({group}) if whole clusters were assigned."
            )
        self.take("(")
        inner = self.joined()
        if not self.take(")"):
            self.unexpected()
        return _Masked(f"({inner.text})", inner.terms)

    def unexpected(self) -> NoReturn:
        """Refuse what follows a term, where a plus sign or the end belongs."""
        sign = self.peek()
        if sign == "-" and self.peek(1) in ("0", "1"):
            self.fail(_INTERCEPT)
        if sign == "^" or (sign, self.peek(1)) == ("*", "*"):
            self.fail("Write a power as I(age^2), and interactions as age * sex.")
        if sign == "-":
            self.fail(
                "Terms cannot be taken away: list those that stay. Write a difference as "
                f"I(after - before). {_BACKTICKS}"
            )
        if sign == "/":
            self.fail(
                "Write a ratio as I(weight / height), and nesting as region + region:site. "
                f"{_BACKTICKS}"
            )
        if sign in ("<", ">", "=", "!"):
            self.fail("A condition goes inside I(), as in I(age >= 65).")
        self.fail(f"Terms are joined by +, as in arm + age + sex. {_BACKTICKS}")

    def summand(self) -> Summand:
        start = self.place
        self.mentioned = []
        masked = self.joined("*:")
        too_many = "This makes too many interactions to fit. List those that you need, as a:b."
        if masked.terms > _MOST_TERMS or len(self.mentioned) > _MOST_MENTIONS:
            self.fail(too_many, start)
        products = _expanded(masked.text, self.mentioned)
        if max(len(set(product)) for product in products) > _HIGHEST_ORDER:
            self.fail(too_many, start)
        return Summand(self.since(start), products)

    def offset(self) -> tuple[str, int]:
        start = self.place
        if not any(self.take("offset", "(", log, "(") for log in ("log", "np.log", "numpy.log")):
            self.fail(_OFFSET)
        column = self.column()
        if not self.take(")", ")") or self.peek() in ("*", ":"):
            self.fail(_OFFSET)
        return column, self.tokens[start].start


def _expanded(masked: str, variables: list[Variable]) -> tuple[Product, ...]:
    if len(variables) == 1:
        return ((variables[0],),)
    terms = cast("Iterable[Term]", formulaic.Formula(f"0 + {masked}"))
    return tuple(tuple(variables[int(f.expr[1:])] for f in term.factors) for term in terms)


def read_model(
    text: str, start: int, end: int, after_bar: Collection[str], *, is_list: bool
) -> Written:
    """The model that stands in this part of the text.

    In a list, commas join terms too, and there may be none. `after_bar` names the formula's other
    terms, for the error when one of them stands here.
    """
    reader = _Reader(text, start, end, after_bar)
    written = Written([], [])
    may_end = is_list
    while reader.peek() or not may_end:
        if (reader.peek(), reader.peek(1)) == ("offset", "("):
            written.offsets.append(reader.offset())
        else:
            written.summands.append(reader.summand())
        may_end = not reader.take("+")
        if may_end and reader.peek() and not (is_list and reader.take(",")):
            reader.unexpected()
    return written
