"""Set tables and plots as a document, each starting on a new page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from rrtable.errors import MethodError, choose, real
from rrtable.report.grid import Sheet, as_lines, lines
from rrtable.report.origin import Origin
from rrtable.report.pages.front_and_back import record_section, with_contents
from rrtable.report.pages.model import PAPERS, Document
from rrtable.report.pages.pictures import caption_of, is_wide, picture_section
from rrtable.report.pages.tables import fits_across, table_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Setup(NamedTuple):
    """The checked page options of a document. `rrtable.report` describes each."""

    header: str | None = None
    footer: str | None = None
    paper: str = "letter"
    orientation: str | None = None
    font_size: float = 9
    contents: bool = False
    body_titles: bool = False
    record: bool = False


def checked_setup(
    header: str | Sequence[str] | None,
    footer: str | Sequence[str] | None,
    paper: str,
    orientation: str | None,
    font_size: float,
) -> Setup:
    """Check the page options, and return them as a `Setup`."""
    size = real("font_size", font_size)
    if not 5 <= size <= 16 or 2 * size % 1:
        raise MethodError(
            f"font_size={size:g} cannot be set. Give 5 to 16 points, in steps of 0.5."
        )
    if orientation is not None:
        orientation = choose("orientation", orientation, ("portrait", "landscape"))
    return Setup(
        as_lines(header), as_lines(footer), choose("paper", paper, PAPERS), orientation, size
    )


def origin_of(item: "Sheet | Figure") -> Origin:
    return item.origin if isinstance(item, Sheet) else caption_of(item).origin


def typeset(items: "Sequence[Sheet | Figure]", setup: Setup) -> Document:
    """Lay out tables and figures as a `Document`, with a section for each."""
    header, footer = (lines(text) if text else [] for text in (setup.header, setup.footer))
    document = Document(header, footer, setup.font_size, setup.body_titles)
    short, long = PAPERS[setup.paper]
    sections = []
    for item in items:
        if isinstance(item, Sheet):
            wide = not fits_across(item, short, document.size)
        else:
            wide = is_wide(item, short)
        landscape = wide if setup.orientation is None else setup.orientation == "landscape"
        paper = (long, short) if landscape else (short, long)
        if isinstance(item, Sheet):
            sections.append(table_section(item, paper, document))
        else:
            sections.append(picture_section(item, paper, document))
    document = document._replace(sections=sections)
    paper = (long, short) if setup.orientation == "landscape" else (short, long)
    if setup.record:
        record = record_section(document, [origin_of(item) for item in items], paper)
        document = document._replace(sections=[*sections, record])
    return with_contents(document, paper) if setup.contents else document
