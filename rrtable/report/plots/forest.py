"""The forest plot."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.counting.counts import joined
from rrtable.designs.details import Breakdown
from rrtable.report import numerals, wording
from rrtable.report.layouts.cells import Cells
from rrtable.report.layouts.style import Style
from rrtable.report.plots.canvas import INK, literal_text_options
from rrtable.report.plots.intervals import axis_label, draw_intervals, effect_axis
from rrtable.report.plots.rows import Entry, check_rows_drawn, row_axes


def count_header(analysis: Analysis, arm: str = "Arm", control: str = "Control") -> list[str]:
    """The headings of the columns of counts: one for each side of a comparison."""
    count = "n/N" if analysis.measure.binomial else "events/exp."
    return [count] if analysis.measure.one_arm else [f"{arm}\n{count}", f"{control}\n{count}"]


def _entries(cells: Cells, strata: Breakdown | None) -> Iterator[Entry]:
    """The plot's rows: each comparison, after its strata if it has any."""
    analysis = cells.analysis
    groups = joined(analysis.counts.groups)
    several = analysis.rows.size > 1
    if strata is not None:
        stratum_figures = strata.frame[["estimate", "lower", "upper", "weight"]].to_numpy()
    for place, row in enumerate(analysis.rows.printed()):
        group = analysis.rows.group[row]
        values = (analysis.estimate[row], analysis.lower[row], analysis.upper[row])
        texts = (*cells.fractions(row), cells.interval(*values))
        if strata is None:
            nested = several and bool(groups[group])
            if nested and place % analysis.rows.size == 0:
                yield Entry(groups[group])
            name = analysis.rows.names[row]
            yield Entry(name if several else groups[group] or name, values, texts, int(nested))
            continue
        yield Entry(analysis.rows.full_names[row])
        for i in np.flatnonzero(strata.row == row):
            tables = strata.tables
            *own, weight = stratum_figures[i]
            shown = (
                numerals.fraction(tables.x1[i], tables.n1[i]),
                numerals.fraction(tables.x0[i], tables.n0[i]),
                cells.interval(*own),
            )
            label = f"{strata.name} {strata.labels[i]}"
            yield Entry(label, tuple(own), (*shown, numerals.fixed(weight, 1)), 1, weight)
        yield Entry(f"Pooled ({analysis.method_names[row]})", values, (*texts, ""), 1, pooled=True)
        if not np.isnan(strata.predictions[row]).any():
            limits = cells.closed().interval(math.nan, *strata.predictions[row]).partition(" ")[2]
            yield Entry(
                "Prediction interval", (math.nan, *strata.predictions[row]), ("", "", limits, ""), 1
            )


def draw_forest(
    analysis: Analysis,
    entries: Sequence[Entry],
    header: Sequence[str],
    style: Style,
    ax: Any,
    detail: str = "",
) -> Any:
    """Draw these rows as a forest plot on an axis for the analysis's measure. Returns the axes."""
    [ax] = row_axes(entries, header, style.title, ax)
    y = np.array([i for i, entry in enumerate(entries) if entry.values], dtype=int)
    values = np.array([entries[i].values for i in y]) * (
        1 if analysis.measure.is_ratio else style.scale
    )
    low, high = effect_axis(ax, analysis, values, style.scale)
    weights = np.array([entries[i].weight for i in y])
    sizes = np.nan_to_num(2.5 + 7 * np.sqrt(weights / np.nanmax(weights, initial=1e-9)), nan=5)
    diamond = (
        np.array([entries[i].pooled for i in y]) & (values[:, 0] >= low) & (values[:, 0] <= high)
    )
    draw_intervals(ax, y, values, np.where(diamond, 0, sizes))
    for at, (estimate, *limits) in zip(y[diamond], values[diamond], strict=True):
        left, right = np.clip(limits, low, high)
        ax.fill([left, estimate, right, estimate], [at, at - 0.35, at, at + 0.35], color=INK)
    ax.set_xlabel(axis_label(analysis, style.scale, detail), **literal_text_options([detail]))
    return ax


def forest(analysis: Analysis, style: Style, ax: Any) -> Any:
    """Draw the forest plot of one analysis, and return its axes."""
    check_rows_drawn(len(analysis.rows))
    strata = analysis.plan.design.breakdown(analysis)
    names = analysis.rows.names
    header = [*count_header(analysis), wording.heading(analysis, style.scale).replace(" (", "\n(")]
    if strata is not None:
        header.append("Weight\n%")
    entries = list(_entries(Cells(analysis, style.digits, style.scale), strata))
    comparison = f": {names[0]}" if analysis.counts.formula.by and len(set(names)) == 1 else ""
    return draw_forest(analysis, entries, header, style, ax, comparison)
