"""Formula text to a frozen specification. Nothing in it is ever executed.

Names and quoted text are first masked with underscores of the same length. What is left is plain
ASCII that formulaic can split into terms, and any position in it points into the user's text.
"""

import ast
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize

from rrtable.errors import FormulaError, did_you_mean
from rrtable.formula.conditions import Condition, read_condition
from rrtable.formula.terms import Formula, Term, check_terms
from rrtable.formula.tokens import Token, column_name, fail, read_tokens, required_literal

_EXAMPLE = 'event ~ arm | control("placebo")'
_TERMS = (
    Term("control", 'control("placebo")'),
    Term("pairwise", "pairwise()", 0, 0),
    Term("by", "by(term)", most=math.inf),
    Term("freq", "freq(count)"),
    Term("exposure", "exposure(years)"),
    Term("where", 'where(SAFFL == "Y")', most=math.inf),
    Term("subject", "subject(id)"),
    Term("order", "order(dose)"),
)


class _Span(NamedTuple):
    text: str
    start: int


def _masked(token: Token) -> str:
    if token.kind in ("quoted", "name"):
        return "_" * len(token.text)
    return " " if token.kind == "space" else token.text


class _Parser:
    def __init__(self, text: str, designs: Sequence[Term]) -> None:
        self.text = text
        self.designs = designs
        self.factors = tuple[str, ...]()
        self.terms = {term.name: term for term in (*_TERMS, *designs)}
        # formulaic sees a call only where the bracket touches the name.
        self.masked = re.sub(
            r"(?<=_) +(?=\()",
            lambda gap: "_" * len(gap[0]),
            "".join(map(_masked, read_tokens(text))),
        )

    def fail(self, problem: str, at: int) -> NoReturn:
        fail(self.text, problem, at)

    def condition(self, token: _Span) -> Condition:
        start = token.start + token.text.index("(") + 1
        return read_condition(self.text, start, token.start + len(token.text) - 1)

    def tokens(self) -> list[_Span]:
        try:
            found = list(tokenize(self.masked))
        except FormulaicError:
            self.fail(f"The formula cannot be read. It should look like {_EXAMPLE}.", 0)
        tokens = []
        for token in found:
            start = token.source_start or 0
            end = (token.source_end or start) + 1
            tokens.append(_Span(self.masked[start:end].rstrip(), start))
        return tokens

    def source(self, node: ast.expr, offset: int) -> str:
        return self.text[offset + node.col_offset : offset + (node.end_col_offset or 0)]

    def column(self, token: _Span) -> str:
        return column_name(
            self.text, self.text[token.start : token.start + len(token.text)], token.start
        )

    def columns(self, nodes: list[ast.expr], offset: int) -> tuple[str, ...]:
        return tuple(
            column_name(self.text, self.source(node, offset), offset + node.col_offset)
            for node in nodes
        )

    def call(self, token: _Span, usage: str) -> list[ast.expr]:
        """The arguments of a term such as by(a, b)."""
        try:
            node = ast.parse(token.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            node = None
        if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Name) or node.keywords:
            self.fail(f"This term cannot be read. Write it like {usage}.", token.start)
        return node.args

    def function(self, token: _Span) -> str | None:
        """The name of the function that a token calls, if it calls one."""
        head, bracket, _ = token.text.partition("(")
        return self.text[token.start : token.start + len(head)].strip() if bracket else None

    def response(self, tokens: list[_Span]) -> dict[str, Any]:
        if len(tokens) == 3 and tokens[1].text == "/":
            return {"outcome": self.column(tokens[0]), "n": self.column(tokens[2])}
        function = self.function(tokens[0]) if len(tokens) == 1 else ""
        if function is None:
            return {"outcome": self.column(tokens[0])}
        if function == "I":
            condition = self.condition(tokens[0])
            return {"outcome": condition.columns[0], "condition": condition}
        if function in ("any", "count"):
            if not tokens[0].text.partition("(")[2][:-1].strip():
                return {"outcome": "", "reduction": function}
            condition = self.condition(tokens[0])
            return {"outcome": condition.columns[0], "condition": condition, "reduction": function}
        if function == "cbind" and len(args := self.call(tokens[0], "cbind(events, others)")) == 2:
            return dict(
                zip(("outcome", "others"), self.columns(args, tokens[0].start), strict=True)
            )
        self.fail(
            "The outcome must be one column, events/n, cbind(events, others), I(column > value), "
            "any(condition) or count(condition). Put a name with spaces or signs in backticks.",
            tokens[0].start if tokens else 0,
        )

    def term(self, token: _Span) -> tuple[Term, Any]:
        function = self.function(token)
        at = token.start
        term = self.terms.get((function or "").lower())
        if term is None:
            written = function or self.text[at : at + len(token.text)]
            self.fail(
                f'"{written[:40]}" is not a term.{did_you_mean(written, self.terms)} After | come '
                f"{', '.join(term.usage for term in self.terms.values())}.",
                at,
            )
        if term.name == "where":
            return term, self.condition(token)
        args = self.call(token, term.usage)
        if not term.least <= len(args) <= term.most:
            self.fail(
                f"{term.name}() has the wrong number of arguments. Write it like {term.usage}.", at
            )
        if term.name == "control":
            return term, required_literal(
                self.text, self.source(args[0], at), at + args[0].col_offset
            )
        for i, node in enumerate(args if term.takes_factors else ()):
            if (
                isinstance(node, ast.Call)
                and self.source(node.func, at).strip() == "C"
                and len(node.args) == 1
            ):
                args[i] = node.args[0]
                self.factors += self.columns(node.args, at)
        columns = self.columns(args, at)
        if term.most > 1 or term in self.designs:
            return term, columns
        return term, columns[0] if columns else True

    def parse(self) -> Formula:
        tokens = self.tokens()
        tildes = [i for i, token in enumerate(tokens) if token.text == "~"]
        if len(tildes) != 1 or tildes[0] == len(tokens) - 1:
            at = tokens[tildes[-1]].start if tildes else 0
            self.fail(f"A formula has one ~, with the arm after it, as in {_EXAMPLE}.", at)
        tilde, arm, *rest = tokens[tildes[0] :]
        fields = self.response(tokens[: tildes[0]])
        fields["arm"] = None if arm.text == "1" else self.column(arm)
        for i in range(0, len(rest), 2):
            if rest[i].text not in (("|", "+") if i else ("|",)) or i + 1 == len(rest):
                self.fail(
                    "One arm column comes after ~, then | and terms joined by +, as in "
                    f"{_EXAMPLE} + strata(site). Put a name with spaces or signs in backticks.",
                    rest[i].start,
                )
            (term, value) = self.term(rest[i + 1])
            at = rest[i + 1].start
            name = "parts" if term in self.designs else term.name
            if name == "parts" and (other := fields.setdefault("design", term)) != term:
                self.fail(
                    f"{other.name}() does not support {term.name}(). It supports several arms and "
                    "by(), but no second design. Keep one; for each group apart, use by().",
                    at,
                )
            if name in fields and term.most <= 1:
                self.fail(f"{term.name}() appears twice. Keep one.", at)
            fields[name] = fields[name] + value if name in fields else value
        return Formula(self.text, self.text[: tilde.start].strip(), factors=self.factors, **fields)


def parse(text: str, designs: Sequence[Term] = ()) -> Formula:
    """Read a formula that may name one of these designs. An error points at the trouble."""
    if not isinstance(text, str):
        raise FormulaError(
            f"The formula comes first and is text, such as '{_EXAMPLE}', not a "
            f"{type(text).__name__}."
        )
    formula = _Parser(text, designs).parse()
    check_terms(formula)
    return formula
