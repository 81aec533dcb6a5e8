"""A document laid out in pages, which the RTF, Word and HTML formats write alike."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from rrtable.report.pages.metrics import line_count, width_in_ems

PAPERS = {"letter": (612.0, 792.0), "a4": (595.3, 841.9)}
MARGIN = 72
"""The distance from the sides of the paper to the text."""
EDGE = 50
"""The distance from the top of the paper to the header, and from the bottom to the footer."""
GAP = 8
"""The distance from the header, and from the footer, to the body."""
PADDING = 3
"""The space at each side of a cell."""


class Box(NamedTuple):
    """One cell on a page. `left` and `right` are its indents, and `span` its number of columns."""

    text: str
    align: str = "left"
    left: float = 0
    right: float = 0
    bold: bool = False
    span: int = 1
    ruled_below: bool = False
    link: int | None = None
    """In the contents: the position of the section that it leads to."""
    is_page: bool = False
    """Its text is the number of that section's first page."""


class Line(NamedTuple):
    """One row of cells on a page. `above` is the space over it."""

    boxes: Sequence[Box]
    above: float = 0
    is_header: bool = False
    keeps_with_next: bool = False
    ruled_above: bool = False


class Block(NamedTuple):
    """The part of a table that fills one page."""

    widths: Sequence[float]
    lines: Sequence[Line]


class Picture(NamedTuple):
    """A plot, or the part of one that fills a page, with its size on the page."""

    png: bytes
    width: float
    height: float


Page: TypeAlias = Block | Picture


class Section(NamedTuple):
    """One table or plot. Its title and footnotes are on each of its pages."""

    width: float
    height: float
    title: Sequence[str]
    footnotes: Sequence[str]
    pages: Sequence[Page]
    entry: str | None = None
    """Its name in the contents, if the document has them."""

    @property
    def across(self) -> float:
        """The width of the text, between the margins."""
        return self.width - 2 * MARGIN


class Document(NamedTuple):
    """The sections of a document, with the header, footer and font size that they share."""

    header: Sequence[str]
    footer: Sequence[str]
    size: float
    body_titles: bool = False
    """Titles and footnotes stand with each page's table, and not in its header and footer."""
    sections: Sequence[Section] = ()

    @property
    def leading(self) -> float:
        """The height of a line: 1.25 times the font size, to the nearest half point."""
        return round(1.25 * self.size * 2) / 2

    def header_lines(self, section: Section) -> list[str]:
        """The header, with a first line that has room for the page number at its right."""
        first = self.header[0] if self.header else ""
        fits = self.size * width_in_ems(f"{first}  Page 9999 of 9999") < section.across
        return [*self.header] if self.header and fits else ["", *self.header]

    def height_of(self, texts: Iterable[str], section: Section, bold: bool = False) -> float:
        """The height of these paragraphs when they are wrapped to the section's width."""
        return self.leading * sum(
            line_count(text, section.across / self.size, bold) for text in texts
        )

    def in_margins(self, section: Section) -> tuple[Sequence[str], Sequence[str]]:
        """The title's lines that are in the page's header, and all the lines of its footer."""
        if self.body_titles:
            return [], self.footer or [""]
        return section.title, [*section.footnotes, *self.footer] or [""]

    def in_body(self, section: Section) -> tuple[Sequence[str], Sequence[str]]:
        """The lines that stand just above each page's table, and just below it."""
        return (section.title, section.footnotes) if self.body_titles else ([], [])

    def margins(self, section: Section) -> tuple[float, float]:
        """The distances from the top and from the bottom of the paper to the body."""
        title, footer = self.in_margins(section)
        top = self.height_of(self.header_lines(section), section)
        top += self.height_of(title, section, bold=True)
        return EDGE + top + GAP, EDGE + self.height_of(footer, section) + GAP

    def room(self, section: Section) -> float:
        """The height for a table, less a reserve for word processors that round differently."""
        title, footnotes = self.in_body(section)
        taken = sum(self.margins(section)) + self.leading + 4
        if title:
            taken += self.height_of(title, section, bold=True) + GAP
        if footnotes:
            taken += self.height_of(footnotes, section) + GAP
        return section.height - taken

    @property
    def page_count(self) -> int:
        return sum(len(section.pages) for section in self.sections)


def bookmark(position: int) -> str:
    """The name that the contents link to, for the section at this position."""
    return f"_Toc{position:06d}"


def twips(points: float) -> int:
    """Convert points to twips (twentieths of a point), the unit of RTF and Word."""
    return round(20 * points)
