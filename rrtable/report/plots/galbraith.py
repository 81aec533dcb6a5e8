"""The Galbraith plot: do the strata share one effect?"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from rrtable.analysis.analyse import Analysis
from rrtable.report import wording
from rrtable.report.grid import one_line
from rrtable.report.plots.canvas import GREY, INK, literal_text_options, new_axes
from rrtable.report.plots.rows import check_rows_drawn


def galbraith(analysis: Analysis, ax: Any) -> Any:
    """Plot each stratum's standardised score against its precision (Laud 2017, S4.2.1).

    With a common effect, most strata lie between the dashed lines. Returns the axes.
    """
    y, x = analysis.plan.design.residuals(analysis)
    strata = analysis.plan.design.breakdown(analysis)
    assert strata is not None
    check_rows_drawn(len(strata.row))
    ax = new_axes(6.4, 4.4) if ax is None else ax
    names = [one_line(name) for name in strata.labels]
    style = literal_text_options([*names, *analysis.rows.full_names])
    series = []
    for row in range(len(analysis.rows)):
        shown = np.flatnonzero((strata.row == row) & ~np.isnan(y))
        colour = INK if len(analysis.rows) == 1 else f"C{row % 10}"
        series.append(ax.scatter(x[shown], y[shown], s=22, color=colour))
        for i in shown:
            ax.annotate(names[i], (x[i], y[i]), (4, 3), textcoords="offset points", **style)
    z = -ndtri(analysis.plan.alpha / 2)
    for height, dashes in ((-z, "--"), (0, "-"), (z, "--")):
        ax.axhline(height, color=GREY, linewidth=0.8, linestyle=dashes, zorder=0)
    ax.margins(0.1)
    ax.set_xlim(left=0)
    ax.set_xlabel("Precision, 1/√V", **style)
    ax.set_ylabel("Standardised score at the pooled estimate, S/√V", **style)
    if len(series) == 1:
        ax.set_title(f"{wording.measure(analysis)}: {analysis.rows.full_names[0]}", **style)
    else:
        for entry, name in zip(
            ax.legend(series, ["."] * len(series)).get_texts(),
            analysis.rows.full_names,
            strict=True,
        ):
            entry.set(text=name, **style)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
