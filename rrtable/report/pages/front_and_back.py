"""The pages that a document adds to its items: the contents before them, and the record after."""

import re
from collections.abc import Sequence

from rrtable.report.grid import Grid, Row, Sheet, one_line
from rrtable.report.origin import Origin
from rrtable.report.pages.model import Block, Document, Line, Section
from rrtable.report.pages.tables import table_section
from rrtable.report.versions import installed_versions


def entry_name(title: Sequence[str], number: int) -> str:
    """An item's title on one line, or its number if it has none."""
    return one_line(" ".join(title)).strip() or f"Item {number}"


def _breakable(text: str) -> str:
    """The text with line breaks in any word that is too long for its column."""
    return re.sub(r"\S{45}(?=\S{15})", "\\g<0>\n", text)


def record_section(
    document: Document, origins: Sequence[Origin], paper: tuple[float, float]
) -> Section:
    """What made each item, and the versions. It has no path and no time, so that it repeats."""
    rows = []
    for number, (section, origin) in enumerate(zip(document.sections, origins, strict=True), 1):
        rows.append(Row([f"Item {number}", one_line(" ".join(section.title))], heading=True))
        lines = origin.record or [("Source", "Not the result of an analysis by rrtable")]
        rows += [Row([name, _breakable(one_line(value))], 1) for name, value in lines]
    versions = installed_versions()
    libraries = [f"{name} {version}" for name, version in list(versions.items())[2:]]
    rows.append(Row(["Software", ""], heading=True))
    rows += [Row([name, versions[name]], 1) for name in ("rrtable", "Python")]
    rows.append(Row(["Libraries", ", ".join(libraries)], 1))
    sheet = Sheet(Grid(["Item", "Record"], rows, labels=2), "Record of the analyses", ())
    return table_section(sheet, paper, document, filler=1)


def _linked(line: Line, target: int) -> Line:
    title, page = line.boxes
    return line._replace(
        boxes=[title._replace(link=target), page._replace(link=target, is_page=True)]
    )


def with_contents(document: Document, paper: tuple[float, float]) -> Document:
    """The document with a first section that lists the others, each with its first page."""
    names = [entry_name(s.title, i) for i, s in enumerate(document.sections, 1)]

    def listing(pages_before: int) -> Section:
        rows = []
        page = pages_before + 1
        for name, section in zip(names, document.sections, strict=True):
            rows.append(Row([name, str(page)]))
            page += len(section.pages)
        sheet = Sheet(Grid(["Title", "Page"], rows), "Contents", ())
        return table_section(sheet, paper, document, filler=0)

    # The page numbers depend on the length of the contents, which hardly depends on them.
    contents = listing(1)
    for _ in range(3):
        contents = listing(len(contents.pages))
    targets = iter(range(1, len(names) + 1))
    pages = [
        page._replace(
            lines=[line if line.is_header else _linked(line, next(targets)) for line in page.lines]
        )
        for page in contents.pages
        if isinstance(page, Block)
    ]
    listed = [s._replace(entry=name) for s, name in zip(document.sections, names, strict=True)]
    return document._replace(sections=[contents._replace(pages=pages), *listed])
