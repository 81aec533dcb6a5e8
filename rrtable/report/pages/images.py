"""A matplotlib figure as an image file, and what a document needs to know of our own figures."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from rrtable.errors import require
from rrtable.report.origin import Origin


class RowKind(NamedTuple):
    """One row of a plot that has a row for each item."""

    is_heading: bool
    depth: int


class Caption(NamedTuple):
    """The text of a figure, which a document sets as text and not as part of the picture."""

    title: str | None
    footnotes: tuple[str, ...]
    origin: Origin


PLOT_ROWS: "WeakKeyDictionary[Any, Sequence[RowKind]]" = WeakKeyDictionary()
"""The rows of each figure that may be cut between them. They fill the height of its first axes."""
CAPTIONS: "WeakKeyDictionary[Any, Caption]" = WeakKeyDictionary()
# The ID of the text that holds a figure's footnotes.
FOOTNOTES_ID = "rrtable-footnotes"

# For each format, the metadata to leave out.
PLOT_FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def saved(figure: Any, suffix: str, dpi: float = 150) -> bytes:
    """The bytes of a figure as an image file, without dates or random IDs, so that they repeat."""
    content = io.BytesIO()
    settings = {"svg.hashsalt": "rrtable", "savefig.bbox": "standard"}
    with require("matplotlib", "plot").rc_context(settings):
        figure.savefig(content, format=suffix[1:], dpi=dpi, metadata=PLOT_FORMATS[suffix])
    return content.getvalue()
