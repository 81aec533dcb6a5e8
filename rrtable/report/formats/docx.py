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
    GAP,
    MARGIN,
    PADDING,
    Block,
    Box,
    Document,
    Line,
    Picture,
    Section,
    bookmark,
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
    properties = "<w:rPr><w:b/><w:bCs/></w:rPr>" if bold else ""
    return f"<w:r>{properties}{parts}</w:r>" if text else ""


def _paragraph(runs: str, properties: str = "") -> str:
    return f"<w:p><w:pPr>{properties}</w:pPr>{runs}</w:p>"


def _field(code: str, shown: object) -> str:
    """The XML of a field such as PAGE, with the value that shows until Word updates it."""
    begin, separate, end = (
        f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end")
    )
    instruction = f"<w:r><w:instrText>{code}</w:instrText></w:r>"
    return f"{begin}{instruction}{separate}{_run(str(shown))}{end}"


def _content(box: Box) -> str:
    """The XML of a cell's text, which in the contents is a link."""
    if box.link is None:
        return _run(box.text, box.bold)
    target = bookmark(box.link)
    runs = _field(rf"PAGEREF {target} \h", box.text) if box.is_page else _run(box.text)
    return f'<w:hyperlink w:anchor="{target}">{runs}</w:hyperlink>'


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
    return f"<w:tc><w:tcPr>{cell}</w:tcPr>{_paragraph(_content(box), place)}</w:tc>"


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
    title, footer = document.in_margins(section)
    page = (
        _run("Page ") + _field("PAGE", 1) + _run(" of ") + _field("NUMPAGES", document.page_count)
    )
    tab = f'<w:tabs><w:tab w:val="right" w:pos="{twips(section.across)}"/></w:tabs>'
    header = [
        _paragraph(f"{_run(first)}<w:r><w:tab/></w:r>{page}", tab),
        *(_paragraph(_run(t)) for t in rest),
    ]
    header += [_paragraph(_run(text, True), '<w:jc w:val="center"/>') for text in title]
    _fill(target.header, "".join(header))
    _fill(target.footer, "".join(_paragraph(_run(text)) for text in footer))


def _above(document: Document, position: int, number: int) -> str:
    """The paragraphs that start a page: its break, its entry in the navigation pane, its title."""
    section = document.sections[position]
    title = document.in_body(section)[0]
    paragraphs = [_paragraph("", f"<w:pageBreakBefore/>{_NO_HEIGHT}" if number else _NO_HEIGHT)]
    if section.entry and not number:
        # A heading in the page's header is not in the pane, so the body has one that is not seen.
        unseen = '<w:rPr><w:color w:val="FFFFFF"/><w:sz w:val="2"/><w:szCs w:val="2"/></w:rPr>'
        text = f'<w:t xml:space="preserve">{escape(section.entry)}</w:t>'
        marked = (
            f'<w:bookmarkStart w:id="{position}" w:name="{bookmark(position)}"/>'
            f'<w:r>{unseen}{text}</w:r><w:bookmarkEnd w:id="{position}"/>'
        )
        style = f'<w:pStyle w:val="Heading1"/>{_NO_HEIGHT}<w:outlineLvl w:val="0"/>'
        paragraphs = [_paragraph(marked, style)]
    for i, text in enumerate(title, 1):
        after = twips(GAP) if i == len(title) else 0
        place = f'<w:keepNext/><w:spacing w:after="{after}"/><w:jc w:val="center"/>'
        paragraphs.append(_paragraph(_run(text, bold=True), place))
    return "".join(paragraphs)


def _append(file: Any, xml: str) -> None:
    end = file.element.body.sectPr
    for element in _elements(xml):
        end.addprevious(element)


def _add_page(file: Any, document: Document, position: int, number: int) -> None:
    """Append one page of the section at this position."""
    section = document.sections[position]
    page = section.pages[number]
    _append(file, _above(document, position, number))
    if isinstance(page, Picture):
        points = require("docx.shared", "docx").Pt
        paragraph = file.add_paragraph()
        paragraph.paragraph_format.line_spacing = 1.0
        paragraph.paragraph_format.alignment = 1  # centred
        paragraph.add_run().add_picture(
            io.BytesIO(page.png), points(page.width), points(page.height)
        )
    else:
        _append(file, _table(page))
    footnotes = (
        _paragraph(_run(text), f'<w:spacing w:before="{0 if i else twips(GAP)}"/>')
        for i, text in enumerate(document.in_body(section)[1])
    )
    _append(file, "".join(footnotes))


def _without_timestamps(content: io.BytesIO) -> bytes:
    """The zip archive with a fixed time on each member."""
    fixed = io.BytesIO()
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(fixed, "w") as target:
        for name in source.namelist():
            target.writestr(
                zipfile.ZipInfo(name, _FIXED_TIME), source.read(name), zipfile.ZIP_DEFLATED, 1
            )
    return fixed.getvalue()


def _set_styles(file: Any, document: Document) -> None:
    """Set the document's font, and the layout rules of Word 2013 and later."""
    points = require("docx.shared", "docx").Pt
    qualified = require("docx.oxml.ns", "docx").qn
    normal = file.styles["Normal"]
    normal.font.name = "Times New Roman"
    normal.font.size = points(document.size)
    normal.paragraph_format.space_after = points(0)
    normal.paragraph_format.line_spacing = points(document.leading)
    # Hebrew, Arabic and Thai have a font and a size of their own.
    normal.element.rPr.rFonts.set(qualified("w:cs"), "Times New Roman")
    normal.element.rPr.sz.addnext(*_elements(f'<w:szCs w:val="{round(2 * document.size)}"/>'))
    for setting in file.settings.element.iter(qualified("w:compatSetting")):
        if setting.get(qualified("w:name")) == "compatibilityMode":
            setting.set(qualified("w:val"), "15")


def as_docx(document: Document) -> bytes:
    """The bytes of a .docx file. It needs python-docx."""
    file = require("docx", "docx").Document()
    points = require("docx.shared", "docx").Pt
    metadata = file.core_properties
    _set_styles(file, document)
    metadata.author = ""
    metadata.comments = ""
    metadata.created = datetime.datetime(*_FIXED_TIME)
    metadata.modified = datetime.datetime(*_FIXED_TIME)
    for i, section in enumerate(document.sections):
        if i:
            file.add_section()
            file.paragraphs[-1].paragraph_format.line_spacing = points(1)
        _set_up_section(file.sections[-1], document, section)
        for number in range(len(section.pages)):
            _add_page(file, document, i, number)
    file.add_paragraph().paragraph_format.line_spacing = points(1)
    content = io.BytesIO()
    file.save(content)
    return _without_timestamps(content)
