"""Estimates and intervals on an axis that suits their measure."""

from typing import Any

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.numerics.arrays import Array
from rrtable.report import wording
from rrtable.report.plots.canvas import GREY, INK, log_axis


def effect_axis(ax: Any, analysis: Analysis, values: Array, scale: float) -> tuple[float, float]:
    """Set up the horizontal axis for rows of estimate, lower and upper, and mark the null values.

    The axis covers every finite value, except limits far beyond the estimates (for a ratio, more
    than a hundredfold). Returns its two ends.
    """
    measure = analysis.measure
    factor = 1 if analysis.measure.is_ratio else scale
    marks = [factor * value for value in (*analysis.plan.nulls, measure.null) if value is not None]
    with np.errstate(all="ignore"):
        shown = measure.wald_scale.forward(values.reshape(-1, 3))
        if analysis.is_open:
            shown[:, 2 if analysis.plan.alternative == "larger" else 1] = np.nan
        centres = np.r_[shown[:, 0], measure.wald_scale.forward(np.array(marks))]
    centres = centres[np.isfinite(centres)]
    limits = shown[np.isfinite(shown)]
    if measure.is_ratio:
        limits = np.clip(limits, centres.min() - np.log(100), centres.max() + np.log(100))
    elif measure.basis.is_ratio:
        limits = np.maximum(limits, centres.min() - 2 * scale)
    shown = np.r_[centres, limits] if len(centres) + len(limits) else np.array([0.0, 1.0])
    margin = 0.08 * np.ptp(shown) or 1.0
    low, high = measure.wald_scale.back([shown.min() - margin, shown.max() + margin]).tolist()
    if measure.is_ratio:
        ax.set_xscale("log")
        log_axis(ax.xaxis, low, high)
    ax.set_xlim(low, high)
    for mark in dict.fromkeys(marks):
        is_margin = measure.null is None or mark != factor * measure.null
        ax.axvline(mark, color=GREY, linewidth=0.8, linestyle="--" if is_margin else "-", zorder=0)
        if is_margin:
            where = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            ax.annotate(
                f"null {mark:g}", (mark, 1), (0, 3), ha="center", color=GREY, fontsize=9, **where
            )
    return low, high


def draw_intervals(
    ax: Any, y: Array, values: Array, sizes: Array | float = 5, colour: str = INK, marker: str = "s"
) -> None:
    """Draw a line and a marker for each row, with an arrow where a limit is beyond the axis."""
    low, high = ax.get_xlim()
    estimate, lower, upper = values.reshape(-1, 3).T
    drawn = ~np.isnan(lower) & ~np.isnan(upper)
    ax.hlines(
        y[drawn], *np.clip([lower[drawn], upper[drawn]], low, high), color=colour, linewidth=1.2
    )
    inside = (low <= estimate) & (estimate <= high)
    ax.scatter(
        estimate[inside],
        y[inside],
        np.broadcast_to(sizes, len(y))[inside] ** 2,
        colour,
        marker=marker,
        linewidths=0,
    )
    for beyond, edge, head in ((lower < low, low, "<"), (upper > high, high, ">")):
        if beyond.any():
            ax.plot(
                np.full(beyond.sum(), edge),
                y[beyond],
                head,
                color=colour,
                markersize=5,
                clip_on=False,
            )


def axis_label(analysis: Analysis, scale: float, detail: str = "") -> str:
    """The label of the effect axis: the measure, its unit, `detail` and any adjustment."""
    adjusted = (
        f"\nAdjusted: {wording.adjustment(analysis)}" if wording.is_adjusted(analysis) else ""
    )
    return f"{wording.measure(analysis)}{wording.unit(analysis.measure, scale)}{detail}{adjusted}"
