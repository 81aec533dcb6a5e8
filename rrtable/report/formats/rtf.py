"""A document as RTF. Its headers, footers and page numbers are the word processor's own."""

import itertools
import re
import struct
from collections.abc import Sequence

from rrtable.report.grid import lines
from rrtable.report.pages.model import (
    EDGE,
    GAP,
    MARGIN,
    PADDING,
    Box,
    Document,
    Line,
    Picture,
    Section,
    bookmark,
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
    # Hebrew, Arabic and Thai take the associated size, \afs.
    size = round(2 * document.size)
    font = rf"\f0\fs{size}\afs{size}"
    if bold:
        font += r"\b\ab"
    return rf"\pard\plain\q{align[0]}\sl-{twips(document.leading)}\slmult0{font}"


def _field(code: str, shown: object) -> str:
    """A field such as PAGE, with the value that shows until the word processor updates it."""
    return rf"{{\field{{\*\fldinst {code}}}{{\fldrslt {shown}}}}}"


def _section_start(document: Document, section: Section) -> str:
    """A section's paper, margins, header and footer."""
    top, bottom = document.margins(section)
    first, *rest = document.header_lines(section)
    title, below = document.in_margins(section)
    page = f"Page {_field('PAGE', 1)} of {_field('NUMPAGES', document.page_count)}"
    right_tab = rf"\tqr\tx{twips(section.across)}"
    header = [rf"{_paragraph_start(document)}{right_tab} {_escaped(first)}\tab {page}\par"]
    header += [rf"{_paragraph_start(document)} {_escaped(text)}\par" for text in rest]
    header += [
        rf"{_paragraph_start(document, 'center', True)} {_escaped(text)}\par" for text in title
    ]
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


def _content(box: Box) -> str:
    """A cell's text, which in the contents is a link."""
    if box.link is None:
        return _escaped(box.text)
    target = bookmark(box.link)
    code = rf"PAGEREF {target} \\h" if box.is_page else rf'HYPERLINK \\l "{target}"'
    return _field(code, _escaped(box.text))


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
        texts.append(rf"{paragraph}{place} {_content(box)}\cell")
    return "\n".join([start + "".join(cells), *texts, r"\row"])


def _above(document: Document, position: int, number: int) -> list[str]:
    """The paragraphs that start a page: its break, its entry in the navigation pane, its title."""
    section = document.sections[position]
    title = document.in_body(section)[0]
    opening = rf"{_EMPTY_PARAGRAPH}\pagebb\par" if number else rf"{_EMPTY_PARAGRAPH}\par"
    if section.entry and not number:
        # A heading in the page's header is not in the pane, so the body has one that is not seen.
        name = bookmark(position)
        marked = rf"{{\*\bkmkstart {name}}}{_escaped(section.entry)}{{\*\bkmkend {name}}}"
        opening = rf"\pard\plain\s1\outlinelevel0\fs2\afs2\cf1\sl-20\slmult0 {marked}\par"
    paragraphs = [opening]
    for i, text in enumerate(title, 1):
        after = twips(GAP) if i == len(title) else 0
        start = _paragraph_start(document, "center", True)
        paragraphs.append(rf"{start}\keepn\sa{after} {_escaped(text)}\par")
    return paragraphs


def _picture(page: Picture) -> str:
    pixels = struct.unpack_from(">II", page.png, 16)
    size = rf"\picw{pixels[0]}\pich{pixels[1]}"
    size += rf"\picwgoal{twips(page.width)}\pichgoal{twips(page.height)}"
    digits = page.png.hex("\n", -64)
    return rf"\pard\plain\qc\fs2{{\pict\pngblip{size}" + f"\n{digits}}}\\par"


def _page(document: Document, position: int, number: int) -> str:
    """One page of the section at this position."""
    section = document.sections[position]
    page = section.pages[number]
    parts = _above(document, position, number)
    if isinstance(page, Picture):
        parts.append(_picture(page))
    else:
        edges = list(itertools.accumulate(page.widths))
        parts += [_row(document, line, edges) for line in page.lines]
    for i, text in enumerate(document.in_body(section)[1]):
        before = 0 if i else twips(GAP)
        parts.append(rf"{_paragraph_start(document)}\sb{before} {_escaped(text)}\par")
    return "\n".join(parts)


def as_rtf(document: Document) -> bytes:
    """The bytes of an .rtf file."""
    first = document.sections[0]
    head = (
        r"{\rtf1\ansi\ansicpg1252\deff0{\fonttbl{\f0\froman\fcharset0 Times New Roman;}}"
        r"{\colortbl;\red255\green255\blue255;}"
        r"{\stylesheet{\s0 Normal;}{\s1\sbasedon0\snext0\outlinelevel0 heading 1;}}"
        rf"\paperw{twips(first.width)}\paperh{twips(first.height)}"
    )
    sections = []
    for position, section in enumerate(document.sections):
        pages = [_page(document, position, number) for number in range(len(section.pages))]
        sections.append("\n".join([_section_start(document, section), *pages]))
    body = f"\n{_EMPTY_PARAGRAPH}\\sect\n".join(sections)
    return f"{head}\n{body}\n{_EMPTY_PARAGRAPH}\\par}}\n".encode("ascii")
