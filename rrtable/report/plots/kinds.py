"""The plots of one analysis, by name."""

from typing import Any

from rrtable.analysis.analyse import Analysis
from rrtable.errors import MethodError, choose
from rrtable.report.grid import plain
from rrtable.report.layouts.style import Style
from rrtable.report.plots.canvas import literal_text_options
from rrtable.report.plots.forest import forest
from rrtable.report.plots.galbraith import galbraith


def plot(analysis: Analysis, kind: str, ax: Any, style: Style) -> Any:
    """Draw a "forest" or a "galbraith" plot of the analysis, and return its axes."""
    if choose("kind", kind, ("forest", "galbraith")) == "forest":
        return forest(analysis, style, ax)
    analysis.plan.design.require_complete_data("A Galbraith plot")
    if style.scale != 1:
        raise MethodError("A Galbraith plot has no unit to scale. Leave scale= out.")
    ax = galbraith(analysis, ax)
    if style.title:
        ax.set_title(plain(style.title), **literal_text_options([style.title]))
    return ax
