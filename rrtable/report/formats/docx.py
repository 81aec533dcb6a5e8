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
_THIN = '<w:spacing w:before="0" w:after="0" w:line="20" w:lineRule="exact"/>'
# Any fixed time will do, so that the same input gives the same bytes.
_WRITTEN = (2000, 1, 1, 0, 0, 0)


def _run(text: str, bold: bool = False) -> str:
    parts = "<w:br/>".join(
        f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in lines(text)
    )
    return f"<w:r>{'<w:rPr><w:b/></w:rPr>' * bold}{parts}</w:r>" if text else ""


def _paragraph(runs: str, properties: str = "") -> str:
    return f"<w:p><w:pPr>{properties}</w:pPr>{runs}</w:p>"


def _field(code: str, shown: int) -> str:
    begin, separate, end = (
        f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end")
    )
    return f"{begin}<w:r><w:instrText>{code}</w:instrText></w:r>{separate}{_run(str(shown))}{end}"


def _cell(box: Box, line: Line, width: float) -> str:
    rules = f"<w:top {_RULE}/>" * line.ruled_above + f"<w:bottom {_RULE}/>" * box.ruled_below
    cell = f'<w:tcW w:w="{twips(width)}" w:type="dxa"/>' + f'<w:gridSpan w:val="{box.span}"/>' * (
        box.span > 1
    )
    cell += (
        f"<w:tcBorders>{rules}</w:tcBorders>" * bool(rules)
        + '<w:vAlign w:val="bottom"/>' * line.is_header
    )
    place = "<w:keepNext/>" * line.keeps_with_next + f'<w:spacing w:before="{twips(line.above)}"/>'
    place += (
        f'<w:ind w:left="{twips(box.left)}" w:right="{twips(box.right)}"/><w:jc '
        f'w:val="{box.align}"/>'
    )
    return f"<w:tc><w:tcPr>{cell}</w:tcPr>{_paragraph(_run(box.text, box.bold), place)}</w:tc>"


def _table(block: Block) -> str:
    sides = "".join(
        f'<w:{side} w:w="{twips(PADDING)}" w:type="dxa"/>' for side in ("left", "right")
    )
    parts = [
        f'<w:tbl><w:tblPr><w:tblW w:w="{twips(sum(block.widths))}" w:type="dxa"/><w:jc '
        f'w:val="center"/>',
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{sides}</w:tblCellMar></w:tblPr><w:tblGrid>',
        *(f'<w:gridCol w:w="{twips(width)}"/>' for width in block.widths),
        "</w:tblGrid>",
    ]
    for line in block.lines:
        parts.append(f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * line.is_header}</w:trPr>")
        column = 0
        for box in line.boxes:
            parts.append(_cell(box, line, sum(block.widths[column : column + box.span])))
            column += box.span
        parts.append("</w:tr>")
    return "".join([*parts, "</w:tbl>"])


def _elements(xml: str) -> list[Any]:
    return list(require("docx.oxml", "docx").parse_xml(f"<w:body {_NAMESPACE}>{xml}</w:body>"))


def _fill(part: Any, xml: str) -> None:
    """Give a section a header or a footer of its own."""
    part.is_linked_to_previous = False
    part.part.element[:] = _elements(xml)


def _set_up(target: Any, document: Document, section: Section) -> None:
    points = require("docx.shared", "docx").Pt
    target.orientation = require("docx.enum.section", "docx").WD_ORIENT(
        int(section.width > section.height)
    )
    target.page_width, target.page_height = points(section.width), points(section.height)
    target.left_margin = target.right_margin = points(MARGIN)
    target.header_distance = target.footer_distance = points(EDGE)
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
    if isinstance(page, Picture):
        points, paragraph = require("docx.shared", "docx").Pt, file.add_paragraph()
        form = paragraph.paragraph_format
        form.page_break_before, form.line_spacing, form.alignment = not first, 1.0, 1
        paragraph.add_run().add_picture(
            io.BytesIO(page.png), points(page.width), points(page.height)
        )
        return
    for element in _elements(
        _paragraph("", "<w:pageBreakBefore/>" * (not first) + _THIN) + _table(page)
    ):
        file.element.body.sectPr.addprevious(element)


def _without_clock(content: io.BytesIO) -> bytes:
    fixed = io.BytesIO()
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(fixed, "w") as target:
        for name in source.namelist():
            target.writestr(
                zipfile.ZipInfo(name, _WRITTEN), source.read(name), zipfile.ZIP_DEFLATED, 1
            )
    return fixed.getvalue()


def as_docx(document: Document) -> bytes:
    file, points = require("docx", "docx").Document(), require("docx.shared", "docx").Pt
    normal, about = file.styles["Normal"], file.core_properties
    normal.font.name, normal.font.size = "Times New Roman", points(document.size)
    normal.paragraph_format.space_after = points(0)
    normal.paragraph_format.line_spacing = points(document.leading)
    about.author = about.comments = ""
    about.created = about.modified = datetime.datetime(*_WRITTEN)
    for i, section in enumerate(document.sections):
        if i:
            file.add_section()
            file.paragraphs[-1].paragraph_format.line_spacing = points(1)
        _set_up(file.sections[-1], document, section)
        for number, page in enumerate(section.pages):
            _add_page(file, page, number == 0)
    file.add_paragraph().paragraph_format.line_spacing = points(1)
    content = io.BytesIO()
    file.save(content)
    return _without_clock(content)
