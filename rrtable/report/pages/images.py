"""A matplotlib figure as an image file."""

import io
from typing import Any
from weakref import WeakKeyDictionary

from rrtable.errors import require

ROW_LAYOUTS: "WeakKeyDictionary[Any, tuple[list[bool], float, float]]" = WeakKeyDictionary()
"""For each figure that may be cut between its rows: which rows are headings, and the top and the
bottom of the rows as shares of the figure's height."""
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
