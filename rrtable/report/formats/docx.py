"""A document as .docx. Its headers, footers and page numbers are Word's own."""

import datetime
import io
import zipfile
from typing import Any
from xml.sax.saxutils import escape

from rrtable.errors import require
from rrtable.report.grid import lines
from rrtable.report.pages.model import (
    EDGE,
    MARGIN,
    PADDING,
    Block,
    Box,
    Document,
    Line,
    Page,
    Picture,
    Section,
    twips,
)

_NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="000000"'
_NO_HEIGHT = '<w:spacing w:before="0" w:after="0" w:line="20" w:lineRule="exact"/>'
# Any fixed time will do, so that the same input gives the same bytes.
_FIXED_TIME = (2000, 1, 1, 0, 0, 0)


def _run(text: str, bold: bool = False) -> str:
    """The XML of a run of text, or nothing for an empty text."""
    parts = "<w:br/>".join(
        f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in lines(text)
    )
    properties = "<w:rPr><w:b/></w:rPr>" if bold else ""
    return f"<w:r>{properties}{parts}</w:r>" if text else ""


def _paragraph(runs: str, properties: str = "") -> str:
    return f"<w:p><w:pPr>{properties}</w:pPr>{runs}</w:p>"


def _field(code: str, shown: int) -> str:
    """The XML of a field such as PAGE, with the value that shows until Word updates it."""
    begin, separate, end = (
        f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end")
    )
    return f"{begin}<w:r><w:instrText>{code}</w:instrText></w:r>{separate}{_run(str(shown))}{end}"


def _cell(box: Box, line: Line, width: float) -> str:
    """The XML of one cell of a table."""
    rules = f"<w:top {_RULE}/>" if line.ruled_above else ""
    if box.ruled_below:
        rules += f"<w:bottom {_RULE}/>"

    cell = f'<w:tcW w:w="{twips(width)}" w:type="dxa"/>'
    if box.span > 1:
        cell += f'<w:gridSpan w:val="{box.span}"/>'
    if rules:
        cell += f"<w:tcBorders>{rules}</w:tcBorders>"
    if line.is_header:
        cell += '<w:vAlign w:val="bottom"/>'

    place = "<w:keepNext/>" if line.keeps_with_next else ""
    place += f'<w:spacing w:before="{twips(line.above)}"/>'
    place += f'<w:ind w:left="{twips(box.left)}" w:right="{twips(box.right)}"/>'
    place += f'<w:jc w:val="{box.align}"/>'
    return f"<w:tc><w:tcPr>{cell}</w:tcPr>{_paragraph(_run(box.text, box.bold), place)}</w:tc>"


def _table(block: Block) -> str:
    """The XML of one page of a table."""
    sides = "".join(
        f'<w:{side} w:w="{twips(PADDING)}" w:type="dxa"/>' for side in ("left", "right")
    )
    parts = [
        f'<w:tbl><w:tblPr><w:tblW w:w="{twips(sum(block.widths))}" w:type="dxa"/>',
        '<w:jc w:val="center"/>',
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{sides}</w:tblCellMar></w:tblPr><w:tblGrid>',
        *(f'<w:gridCol w:w="{twips(width)}"/>' for width in block.widths),
        "</w:tblGrid>",
    ]
    for line in block.lines:
        repeats = "<w:tblHeader/>" if line.is_header else ""
        parts.append(f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>")
        column = 0
        for box in line.boxes:
            parts.append(_cell(box, line, sum(block.widths[column : column + box.span])))
            column += box.span
        parts.append("</w:tr>")
    return "".join([*parts, "</w:tbl>"])


def _elements(xml: str) -> list[Any]:
    """Parse XML into python-docx elements."""
    return list(require("docx.oxml", "docx").parse_xml(f"<w:body {_NAMESPACE}>{xml}</w:body>"))


def _fill(part: Any, xml: str) -> None:
    """Give a section's header or footer this XML, in place of the previous section's."""
    part.is_linked_to_previous = False
    part.part.element[:] = _elements(xml)


def _set_up_section(target: Any, document: Document, section: Section) -> None:
    """Give a Word section its paper, margins, header and footer."""
    points = require("docx.shared", "docx").Pt
    target.orientation = require("docx.enum.section", "docx").WD_ORIENT(
        int(section.width > section.height)
    )
    target.page_width = points(section.width)
    target.page_height = points(section.height)
    target.left_margin = points(MARGIN)
    target.right_margin = points(MARGIN)
    target.header_distance = points(EDGE)
    target.footer_distance = points(EDGE)
    target.top_margin, target.bottom_margin = map(points, document.margins(section))
    first, *rest = document.header_lines(section)
    page = (
        _run("Page ") + _field("PAGE", 1) + _run(" of ") + _field("NUMPAGES", document.page_count)
    )
    tab = f'<w:tabs><w:tab w:val="right" w:pos="{twips(section.across)}"/></w:tabs>'
    header = [
        _paragraph(f"{_run(first)}<w:r><w:tab/></w:r>{page}", tab),
        *(_paragraph(_run(t)) for t in rest),
    ]
    header += [_paragraph(_run(text, True), '<w:jc w:val="center"/>') for text in section.title]
    _fill(target.header, "".join(header))
    _fill(
        target.footer,
        "".join(_paragraph(_run(t)) for t in [*section.footnotes, *document.footer] or [""]),
    )


def _add_page(file: Any, page: Page, first: bool) -> None:
    """Append a page of a table or a plot, after a page break unless it is its section's first."""
    if isinstance(page, Picture):
        points = require("docx.shared", "docx").Pt
        paragraph = file.add_paragraph()
        form = paragraph.paragraph_format
        form.page_break_before = not first
        form.line_spacing = 1.0
        form.alignment = 1  # centred
        paragraph.add_run().add_picture(
            io.BytesIO(page.png), points(page.width), points(page.height)
        )
        return
    page_break = "" if first else "<w:pageBreakBefore/>"
    for element in _elements(_paragraph("", page_break + _NO_HEIGHT) + _table(page)):
        file.element.body.sectPr.addprevious(element)


def _without_timestamps(content: io.BytesIO) -> bytes:
    """The zip archive with a fixed time on each member."""
    fixed = io.BytesIO()
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(fixed, "w") as target:
        for name in source.namelist():
            target.writestr(
                zipfile.ZipInfo(name, _FIXED_TIME), source.read(name), zipfile.ZIP_DEFLATED, 1
            )
    return fixed.getvalue()


def as_docx(document: Document) -> bytes:
    """The bytes of a .docx file. It needs python-docx."""
    file = require("docx", "docx").Document()
    points = require("docx.shared", "docx").Pt
    normal = file.styles["Normal"]
    metadata = file.core_properties
    normal.font.name = "Times New Roman"
    normal.font.size = points(document.size)
    normal.paragraph_format.space_after = points(0)
    normal.paragraph_format.line_spacing = points(document.leading)
    metadata.author = ""
    metadata.comments = ""
    metadata.created = datetime.datetime(*_FIXED_TIME)
    metadata.modified = datetime.datetime(*_FIXED_TIME)
    for i, section in enumerate(document.sections):
        if i:
            file.add_section()
            file.paragraphs[-1].paragraph_format.line_spacing = points(1)
        _set_up_section(file.sections[-1], document, section)
        for number, page in enumerate(section.pages):
            _add_page(file, page, number == 0)
    file.add_paragraph().paragraph_format.line_spacing = points(1)
    content = io.BytesIO()
    file.save(content)
    return _without_timestamps(content)
