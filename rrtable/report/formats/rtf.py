"""A document as RTF. Its headers, footers and page numbers are the word processor's own."""

import itertools
import re
import struct
from collections.abc import Sequence

from rrtable.report.grid import lines
from rrtable.report.pages.model import (
    EDGE,
    MARGIN,
    PADDING,
    Document,
    Line,
    Page,
    Picture,
    Section,
    twips,
)

_RULE = r"\brdrs\brdrw10"
# A paragraph that takes no room. A table needs one to end on, or to start a page with.
_EMPTY_PARAGRAPH = r"\pard\plain\fs2\sl-20\slmult0"


def _escaped(text: str) -> str:
    """Text escaped for RTF, in which all but ASCII is written as UTF-16 code units."""

    def code(match: re.Match[str]) -> str:
        if match[0] in "\\{}":
            return "\\" + match[0]
        units = struct.iter_unpack("<h", match[0].encode("utf-16-le"))
        return "".join(f"\\uc1\\u{unit}?" for (unit,) in units)

    return "\\line ".join(re.sub(r"[\\{}]|[^ -~]", code, line) for line in lines(text))


def _paragraph_start(document: Document, align: str = "left", bold: bool = False) -> str:
    """The control words that start a paragraph in the document's font."""
    font = rf"\f0\fs{round(2 * document.size)}"
    if bold:
        font += r"\b"
    return rf"\pard\plain\q{align[0]}\sl-{twips(document.leading)}\slmult0{font}"


def _field(code: str, shown: int) -> str:
    """A field such as PAGE, with the value that shows until the word processor updates it."""
    return rf"{{\field{{\*\fldinst {code}}}{{\fldrslt {shown}}}}}"


def _section_start(document: Document, section: Section) -> str:
    """A section's paper, margins, header and footer."""
    top, bottom = document.margins(section)
    first, *rest = document.header_lines(section)
    page = f"Page {_field('PAGE', 1)} of {_field('NUMPAGES', document.page_count)}"
    right_tab = rf"\tqr\tx{twips(section.across)}"
    header = [rf"{_paragraph_start(document)}{right_tab} {_escaped(first)}\tab {page}\par"]
    header += [rf"{_paragraph_start(document)} {_escaped(text)}\par" for text in rest]
    header += [
        rf"{_paragraph_start(document, 'center', True)} {_escaped(text)}\par"
        for text in section.title
    ]
    below = [*section.footnotes, *document.footer] or [""]
    footer = [rf"{_paragraph_start(document)} {_escaped(text)}\par" for text in below]
    orientation = r"\lndscpsxn" if section.width > section.height else ""
    return "\n".join(
        [
            rf"\sectd\sbkpage{orientation}",
            rf"\pgwsxn{twips(section.width)}\pghsxn{twips(section.height)}",
            rf"\marglsxn{twips(MARGIN)}\margrsxn{twips(MARGIN)}\margtsxn{twips(top)}",
            rf"\margbsxn{twips(bottom)}\headery{twips(EDGE)}\footery{twips(EDGE)}",
            *(r"{\header", *header, "}"),
            *(r"{\footer", *footer, "}"),
        ]
    )


def _row(document: Document, line: Line, edges: Sequence[float]) -> str:
    """One row of a table. `edges` holds the right edge of each column."""
    start = rf"\trowd\trgaph{twips(PADDING)}\trleft0\trkeep"
    if line.is_header:
        start += r"\trhdr"
    cells = []
    texts = []
    column = 0
    for box in line.boxes:
        column += box.span
        rules = rf"\clbrdrt{_RULE}" if line.ruled_above else ""
        if box.ruled_below:
            rules += rf"\clbrdrb{_RULE}"
        cells.append(
            rf"\clvertal{'b' if line.is_header else 't'}{rules}\cellx{twips(edges[column - 1])}"
        )
        place = rf"\intbl\li{twips(box.left)}\ri{twips(box.right)}\sb{twips(line.above)}"
        if line.keeps_with_next:
            place += r"\keepn"
        paragraph = _paragraph_start(document, box.align, box.bold)
        texts.append(rf"{paragraph}{place} {_escaped(box.text)}\cell")
    return "\n".join([start + "".join(cells), *texts, r"\row"])


def _page(document: Document, page: Page, first: bool) -> str:
    """A page of a table or a plot, after a page break unless it is its section's first."""
    page_break = "" if first else r"\pagebb"
    if isinstance(page, Picture):
        pixels = struct.unpack_from(">II", page.png, 16)
        size = rf"\picw{pixels[0]}\pich{pixels[1]}"
        size += rf"\picwgoal{twips(page.width)}\pichgoal{twips(page.height)}"
        digits = page.png.hex("\n", -64)
        return rf"\pard\plain\qc\fs2{page_break}{{\pict\pngblip{size}" + f"\n{digits}}}\\par"
    edges = list(itertools.accumulate(page.widths))
    return "\n".join(
        [
            rf"{_EMPTY_PARAGRAPH}{page_break}\par",
            *(_row(document, line, edges) for line in page.lines),
        ]
    )


def as_rtf(document: Document) -> bytes:
    """The bytes of an .rtf file."""
    first = document.sections[0]
    head = (
        r"{\rtf1\ansi\ansicpg1252\deff0{\fonttbl{\f0\froman\fcharset0 Times New Roman;}}"
        rf"\paperw{twips(first.width)}\paperh{twips(first.height)}"
    )
    if first.width > first.height:
        head += r"\landscape"
    sections = []
    for section in document.sections:
        pages = [_page(document, page, i == 0) for i, page in enumerate(section.pages)]
        sections.append("\n".join([_section_start(document, section), *pages]))
    body = f"\n{_EMPTY_PARAGRAPH}\\sect\n".join(sections)
    return f"{head}\n{body}\n{_EMPTY_PARAGRAPH}\\par}}\n".encode("ascii")
