"""A grid of text cells, and its plain, Markdown, HTML, LaTeX and CSV forms.

Every cell is escaped here, so that a label stays text in each of them.
"""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from tabulate import tabulate

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after \\ a bracket or a star would be read as an option
    "]": "{]}",
    "*": "{*}",
    **{
        sign: rf"\ensuremath{{\{name}}}"
        for sign, name in zip(
            "≥≤≠≈∞αβγδεκλμστχΔ",
            "geq leq neq approx infty alpha beta gamma delta epsilon kappa lambda mu sigma tau chi Delta".split(),  # noqa: SIM905
            strict=True,
        )
    },
    "−": "-",
}
# Rows beyond this do not fit on a page.
_LONG_TABLE = 40
# Notebooks would typeset whatever stands between two dollar signs.
HTML_CLASSES = "rrtable tex2jax_ignore mathjax_ignore"
_OWN_FIGURE = re.compile(r"-(\d+\.?\d*(e[-+]?\d+)?|∞|inf)( \([-<\d.∞NE]+, [-<\d.∞NE]+\))?")


class Row(NamedTuple):
    cells: Sequence[str]
    depth: int = 0
    heading: bool = False


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Row]
    labels: int = 1
    """How many columns on the left hold text. The rest hold figures."""


def lines(text: str) -> list[str]:
    """The lines of a text, without the control characters that no format can show."""
    return [
        re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", line) for line in text.splitlines()
    ] or [""]


def plain(text: str) -> str:
    return "\n".join(lines(text))


def markdown(text: str) -> str:
    def escaped(line: str) -> str:
        # "<0.001" cannot open a tag, and reads better as it is.
        line = re.sub(r"<(?![0-9.]+(?:$|[ ,)]))", "&lt;", line.replace("&", "&amp;")).replace(
            ">", "&gt;"
        )
        return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", line)

    return "<br>".join(map(escaped, lines(text)))


def hypertext(text: str) -> str:
    return "<br>".join(html.escape(line) for line in lines(text))


def latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in " ".join(lines(text)))
    return re.sub(r"-(?=-)", "-{}", escaped)


def spreadsheet(text: str) -> str:
    """A cell that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = text.lstrip()[:1] in ("=", "+", "-", "@") and not _OWN_FIGURE.fullmatch(text)
    return f"'{text}" if risky else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    safe = (
        [spreadsheet(plain(cell)) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )
    csv.writer(out, lineterminator="\n").writerows(safe)
    return out.getvalue()


def wrapped(text: str, width: int, indent: str = "  ") -> str:
    return textwrap.fill(
        " ".join(lines(text)), width, subsequent_indent=indent, break_on_hyphens=False
    )


def _tabulated(grid: Grid, style: str, escape: Callable[[str], str], indent: str, bold: str) -> str:
    def cells(row: Row) -> list[str]:
        first, *rest = map(escape, row.cells)
        return [indent * row.depth + (bold.format(first) if row.heading else first), *rest]

    align = ["left" if i < grid.labels else "right" for i in range(len(grid.header))]
    header = [escape(cell) for cell in grid.header]
    body = [cells(row) for row in grid.rows]
    return tabulate(body, header, style, disable_numparse=True, colalign=align)


def as_text(grid: Grid) -> str:
    # tabulate trims spaces, so a control character, which no cell can hold, keeps their place.
    return _tabulated(grid, "simple", plain, "\x02\x02", "{}").replace("\x02", " ")


def as_markdown(grid: Grid) -> str:
    return _tabulated(grid, "pipe", markdown, "&emsp;", "**{}**")


def as_html(grid: Grid) -> str:
    table = _tabulated(grid, "unsafehtml", hypertext, "&emsp;", "<strong>{}</strong>")
    return re.sub(r" +(</t[dh]>)", r"\1", re.sub(r"(<t[dh](?: [^>]*)?>) +", r"\1", table))


def _latex_cell(text: str) -> str:
    parts = [latex(line) for line in lines(text)]
    return (
        parts[0]
        if len(parts) == 1
        else r"\begin{tabular}[t]{@{}l@{}}" + r"\\".join(parts) + r"\end{tabular}"
    )


def as_latex(grid: Grid) -> str:
    # tabulate's own booktabs style would escape the cells a second time.
    raw = _tabulated(grid, "latex_raw", _latex_cell, r"\quad{}", r"\textbf{{{}}}")
    begin, _, header, _, *body, _, end = raw.split("\n")
    rule = r"\midrule"
    if len(grid.rows) > _LONG_TABLE:
        begin, end = (line.replace("tabular", "longtable") for line in (begin, end))
        rule += r"\endhead"
    return "\n".join([begin, r"\toprule", header, rule, *body, r"\bottomrule", end])


def as_csv(grid: Grid) -> str:
    return csv_text([grid.header, *(row.cells for row in grid.rows)])
