"""A plot fitted to the page, or if its rows would be too small to read, cut into pages."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rrtable.errors import require
from rrtable.report.pages.images import ROW_LAYOUTS, saved
from rrtable.report.pages.model import MARGIN, Document, Picture, Section

_DPI = 200
# Below this share of its own size, a plot's text is too small to read.
_LEAST_SCALE = 0.8


def _strips(
    image: Any, headings: Sequence[bool], top: float, bottom: float, room: float
) -> Iterator[Any]:
    """Cut a plot between its rows into images at most `room` pixels high.

    Each repeats the plot's column headings and its axis, and avoids ending on a heading row.
    """
    edges = np.linspace(
        (1 - top) * image.height, (1 - bottom) * image.height, len(headings) + 1
    ).round()
    head = (0, int(edges[0]))
    foot = (int(edges[-1]), image.height)
    rows_per_page = max(int((room - head[1] - (foot[1] - foot[0])) // np.diff(edges).max()), 3)
    first = 0
    while first < len(headings):
        last = min(first + rows_per_page, len(headings))
        while first + 1 < last < len(headings) and headings[last - 1]:
            last -= 1
        parts = [head, (int(edges[first]), int(edges[last])), foot]
        pixels = np.vstack(
            [np.asarray(image.crop((0, start, image.width, stop))) for start, stop in parts]
        )
        yield require("PIL.Image", "plot").fromarray(pixels)
        first = last


def is_wide(figure: Any, width: float) -> bool:
    """Whether a plot needs a landscape page, on paper of this width."""
    across, down = 72 * figure.get_size_inches()
    return bool(
        across * _LEAST_SCALE > width - 2 * MARGIN and (across > down or figure in ROW_LAYOUTS)
    )


def picture_section(figure: Any, paper: tuple[float, float], document: Document) -> Section:
    """A figure as a section: on one page, or on several if its rows would be too small to read."""
    section = Section(*paper, [], [], [])
    image = (
        require("PIL.Image", "plot").open(io.BytesIO(saved(figure, ".png", _DPI))).convert("RGB")
    )
    room = document.room(section) - document.leading
    scale = min(72 / _DPI, section.across / image.width)
    images = [image]
    if figure in ROW_LAYOUTS and room / image.height < min(scale, _LEAST_SCALE * 72 / _DPI):
        images = list(_strips(image, *ROW_LAYOUTS[figure], room / scale))
    pages = []
    for part in images:
        png = io.BytesIO()
        fitted = min(scale, room / part.height)
        part.save(png, "png", compress_level=3)
        pages.append(Picture(png.getvalue(), part.width * fitted, part.height * fitted))
    return section._replace(pages=pages)
