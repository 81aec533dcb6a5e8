"""A plot fitted to the page, or if its rows would be too small to read, cut into pages."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rrtable.errors import require
from rrtable.numerics.arrays import Array
from rrtable.report.grid import plain
from rrtable.report.origin import Origin
from rrtable.report.pages.images import (
    CAPTIONS,
    FOOTNOTES_ID,
    PLOT_ROWS,
    Caption,
    RowKind,
    saved,
)
from rrtable.report.pages.model import MARGIN, Document, Page, Picture, Section
from rrtable.report.pages.tables import captioned_section, check_room

_DPI = 200
# Below this share of its own size, a plot's text is too small to read.
_LEAST_SCALE = 0.8
# A plot with many rows may shrink further, to stay upright and on fewer pages.
_LEAST_SCALE_IF_TALL = 0.7
# The blank pixels that are kept above and below a plot.
_BORDER = 12


def _title_texts(figure: Any, title: str | None) -> list[Any]:
    texts = [*figure.texts, *(ax.title for ax in figure.axes)]
    return [text for text in texts if title and text.get_text() == plain(title)][:1]


def caption_of(figure: Any) -> Caption:
    """A figure's title and footnotes. A title that the user has changed stays in the picture."""
    caption = CAPTIONS.get(figure, Caption(None, (), Origin()))
    return caption if _title_texts(figure, caption.title) else caption._replace(title=None)


def _pixels(figure: Any, caption: Caption) -> Array:
    """The figure as an array of colours, without its title and footnotes."""
    texts = [*figure.texts, *(text for ax in figure.axes for text in ax.texts)]
    hidden = [text for text in texts if text.get_gid() == FOOTNOTES_ID]
    hidden += _title_texts(figure, caption.title)
    # Transparent text keeps its room, so the figure's layout stays as it is.
    alphas = [text.get_alpha() for text in hidden]
    try:
        for text in hidden:
            text.set_alpha(0)
        png = saved(figure, ".png", _DPI)
    finally:
        for text, alpha in zip(hidden, alphas, strict=True):
            text.set_alpha(alpha)
    return np.asarray(require("PIL.Image", "plot").open(io.BytesIO(png)).convert("RGB"))


def _inked(pixels: Array) -> tuple[int, int]:
    """The first and the last row of pixels that are worth showing."""
    flat = pixels.reshape(len(pixels), -1)
    rows = np.flatnonzero(flat.min(axis=1) < 255)
    if not len(rows):
        return 0, len(pixels)
    return max(rows[0] - _BORDER, 0), min(rows[-1] + _BORDER, len(pixels))


def _headings_over(rows: Sequence[RowKind], first: int) -> list[int]:
    """The headings that a row stands under, outermost first."""
    found: list[int] = []
    depth = rows[first].depth
    for i in reversed(range(first)):
        if rows[i].depth < depth:
            depth = rows[i].depth
            found = [i, *found] if rows[i].is_heading else found
    return found


def _strips(pixels: Array, rows: Sequence[RowKind], edges: Array, room: float) -> Iterator[Array]:
    """Cut a plot at these edges of its rows, into images at most `room` pixels high.

    Each repeats the column headings, the axis and the headings that it is under, and avoids
    ending on a heading.
    """
    head = pixels[: edges[0]]
    foot = pixels[edges[-1] :]
    rows_per_page = int((room - len(head) - len(foot)) // np.diff(edges).max())
    first = 0
    while first < len(rows):
        repeated = _headings_over(rows, first)
        last = min(first + max(rows_per_page - len(repeated), 3), len(rows))
        while first + 1 < last < len(rows) and rows[last - 1].is_heading:
            last -= 1
        headings = [pixels[edges[i] : edges[i + 1]] for i in repeated]
        yield np.vstack([head, *headings, pixels[edges[first] : edges[last]], foot])
        first = last


def is_wide(figure: Any, width: float) -> bool:
    """Whether a plot needs a landscape page, on paper of this width."""
    across, down = 72 * figure.get_size_inches()
    is_tall = figure in PLOT_ROWS and figure.axes[0].get_position().height * down > width / 2
    if across * (_LEAST_SCALE_IF_TALL if is_tall else _LEAST_SCALE) <= width - 2 * MARGIN:
        return False
    return bool(across > down or figure in PLOT_ROWS)


def picture_section(figure: Any, paper: tuple[float, float], document: Document) -> Section:
    """A figure as a section: on one page, or on several if its rows would be too small to read."""
    caption = caption_of(figure)
    section, more_notes = captioned_section(caption.title, caption.footnotes, paper, document)
    whole = _pixels(figure, caption)
    top, bottom = _inked(whole) if figure in CAPTIONS else (0, len(whole))
    pixels = whole[top:bottom]
    room = check_room(section, document) - document.leading
    scale = min(72 / _DPI, section.across / pixels.shape[1])
    images = [pixels]
    if figure in PLOT_ROWS and room / len(pixels) < min(scale, _LEAST_SCALE * 72 / _DPI):
        rows = PLOT_ROWS[figure]
        place = figure.axes[0].get_position()
        shares = np.linspace(1 - place.y1, 1 - place.y0, len(rows) + 1)
        edges = (shares * len(whole)).round().astype(int) - top
        images = list(_strips(pixels, rows, np.maximum(edges, 0), room / scale))
    pages: list[Page] = []
    for part in images:
        png = io.BytesIO()
        height, width = part.shape[:2]
        fitted = min(scale, room / height)
        require("PIL.Image", "plot").fromarray(part).save(png, "png", compress_level=3)
        pages.append(Picture(png.getvalue(), width * fitted, height * fitted))
    return section._replace(pages=[*pages, *more_notes])
