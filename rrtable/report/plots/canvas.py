"""New figures and axes, the plots' colours, and options that keep users' text literal."""

from collections.abc import Iterable
from typing import Any

from rrtable._progress import in_notebook
from rrtable.errors import require

INK = "#1f4e79"
GREY = "#777777"
# Colours that stay apart for colour-blind readers, and shapes that do in black and white.
SERIES = (
    ("#000000", "o"),
    ("#0072b2", "s"),
    ("#d55e00", "^"),
    ("#009e73", "D"),
    ("#cc79a7", "v"),
    ("#e69f00", "P"),
)
_WIDE_SCRIPT_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Arial Unicode MS",
)


def new_figure(width: float, height: float, layout: str = "constrained") -> Any:
    """A new figure, sized in inches. pyplot tracks it only in a notebook, which needs that."""
    make = (
        require("matplotlib.pyplot", "plot").figure
        if in_notebook()
        else require("matplotlib.figure", "plot").Figure
    )
    return make(figsize=(width, height), layout=layout)


def new_axes(width: float, height: float) -> Any:
    """The single axes of a new figure, sized in inches."""
    return new_figure(width, height).add_subplot()


def log_axis(axis: Any, low: float, high: float) -> None:
    """Label a logarithmic axis from `low` to `high` with plain numbers, not powers of ten."""
    ticker = require("matplotlib.ticker", "plot")
    few = ticker.LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,), numticks=8)
    axis.set_major_locator(ticker.MaxNLocator(5) if high / low < 6 else few)
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def literal_text_options(texts: Iterable[str]) -> dict[str, Any]:
    """Text options under which $ starts no mathematics, and Chinese or Japanese finds a font."""
    options: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": 9}
    if any(ord(character) >= 0x2E80 for text in texts for character in text):
        installed = {
            font.name for font in require("matplotlib.font_manager", "plot").fontManager.ttflist
        }
        usual = require("matplotlib", "plot").rcParams["font.family"]
        options["fontfamily"] = [
            *usual,
            *(name for name in _WIDE_SCRIPT_FONTS if name in installed),
        ]
    return options


def title_options(title: str) -> dict[str, Any]:
    """The text options of a plot's title."""
    return literal_text_options([title]) | {"fontsize": 10, "weight": "bold"}
