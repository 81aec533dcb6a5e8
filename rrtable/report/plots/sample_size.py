"""The plot of power against sample size."""

from typing import Any

from rrtable.errors import require
from rrtable.evaluation.sample_size.search import Sizing
from rrtable.report.grid import one_line, plain
from rrtable.report.layouts.style import Style
from rrtable.report.plots.canvas import GREY, INK, literal_text_options, new_axes, title_options
from rrtable.report.plots.captions import captioned
from rrtable.report.protocol import percent


def sample_size_plot(sizing: Sizing, style: Style, ax: Any) -> Any:
    """Plot the exact and the approximate power, mark the chosen size, and return the axes."""
    is_ours = ax is None
    ax = new_axes(6.5, 4) if ax is None else ax
    trial = sizing.trial
    sizes, normal, exact = sizing.curve
    if exact is not None:
        ax.plot(sizes, exact, ".-", color=INK, linewidth=0.8, markersize=3, label="Exact")
    ax.plot(sizes, normal, "--", color=GREY, linewidth=1, label="Normal approximation")
    ax.axhline(trial.target, color="black", linewidth=0.6)
    marks = [(sizing.stable, sizing.powers, "Chosen", "black")]
    if sizing.first < sizing.stable:
        marks.insert(0, (sizing.first, sizing.first_powers, "First to reach the power", "white"))
    for size, powers, name, fill in marks:
        label = f"{name}: {size:,} ({percent(powers.min())})"
        ax.plot(size, powers.min(), "o", color="black", markerfacecolor=fill, label=label)
    control = one_line(str(trial.labels[0]))
    where = "per arm" if len(set(trial.shares)) == 1 else f"in the {control} arm"
    ax.set_xlabel(f"Subjects {where}", **literal_text_options([control]))
    power_label = "Power of the weakest comparison" if len(sizing.powers) > 1 else "Power"
    ax.set_ylabel(power_label, fontsize=9)
    ticker = require("matplotlib.ticker", "plot")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", fontsize=8, frameon=False)
    if title := style.title:
        ax.set_title(plain(title), **title_options(title))
    return captioned(ax, style, [], is_ours)
