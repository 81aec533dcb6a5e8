"""Estimates and intervals on an axis that suits their measure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.errors import MethodError, quoted, real
from rrtable.methods.measures import Measure
from rrtable.numerics.arrays import Array
from rrtable.report import wording
from rrtable.report.grid import one_line
from rrtable.report.plots.canvas import GREY, INK, literal_text_options, log_axis

# The height that the words under an axis take, in points.
FAVOURS_HEIGHT = 13


class AxisOptions(NamedTuple):
    """The user's ends of the effect axis, and the words under its two sides."""

    xlim: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None


def _pair(option: str, value: object, example: str) -> Sequence[Any]:
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        raise MethodError(f"{option}= takes two values, as in {example}, not {quoted(value)}.")
    return list(value)


def checked_axis(measure: Measure, xlim: object, favours: object) -> AxisOptions:
    """Check the options `xlim` and `favours`."""
    options = AxisOptions()
    if xlim is not None:
        low, high = (real("xlim", end) for end in _pair("xlim", xlim, "xlim=(0.1, 10)"))
        if low >= high:
            raise MethodError(f"xlim={quoted(xlim)} is no range. Give the lower end first.")
        if measure.is_ratio and low <= 0:
            raise MethodError("A ratio has a logarithmic axis. Give xlim= two ends above 0.")
        options = options._replace(xlim=(low, high))
    if favours is not None:
        left, right = _pair("favours", favours, 'favours=("Drug", "Placebo")')
        if measure.null is None:
            raise MethodError("This plot compares no arms, so it favours none. Leave favours= out.")
        options = options._replace(favours=(one_line(str(left)), one_line(str(right))))
    return options


def _without_outliers(shown: Array, sizes: Array) -> Array:
    """Rows of estimate and limits, with NaN where a small, imprecise row would stretch the axis."""
    with np.errstate(invalid="ignore"):
        reach = np.fmax(np.abs(shown[:, 1] - shown[:, 0]), np.abs(shown[:, 2] - shown[:, 0]))
    is_known = np.isfinite(reach)
    if is_known.sum() < 2:
        return shown
    typical = np.quantile(reach[is_known], 0.5, method="lower")
    is_minor = (sizes < np.quantile(sizes, 0.5, method="higher") / 2) & ~(reach <= 1.5 * typical)
    others = shown[~is_minor][np.isfinite(shown[~is_minor])]
    if not len(others):
        return shown
    is_near = (shown >= others.min() - typical / 2) & (shown <= others.max() + typical / 2)
    return np.where(is_near, shown, np.nan)


def _ends(
    analysis: Analysis, values: Array, marks: list[float], scale: float, sizes: Array | None
) -> tuple[float, float]:
    """Ends that cover the marks and every finite value, except those far beyond the others."""
    measure = analysis.measure
    with np.errstate(all="ignore"):
        shown = np.array(measure.wald_scale.forward(values.reshape(-1, 3)))
        if analysis.is_open:
            shown[:, 2 if analysis.plan.alternative == "larger" else 1] = np.nan
        if sizes is not None:
            shown = _without_outliers(shown, sizes)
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
    return low, high


def _write_favours(ax: Any, null: float, favours: tuple[str, str]) -> None:
    """Write under the axis, to each side of the null, what that side favours."""
    low, high = ax.get_xlim()
    if not low <= null <= high:
        raise MethodError(f"favours= needs {null:g}, for no effect, on the axis. Widen xlim=.")
    left, right = (w if w.lower().startswith("favo") else f"Favours {w}" for w in favours)
    where = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "va": "top"}
    options = literal_text_options(favours) | {"fontsize": 8, "annotation_clip": False}
    ax.annotate(f"← {left}", (null, 0), (-4, -20), ha="right", **where, **options)
    ax.annotate(f"{right} →", (null, 0), (4, -20), ha="left", **where, **options)
    ax.xaxis.labelpad += FAVOURS_HEIGHT


def effect_axis(
    ax: Any,
    analysis: Analysis,
    values: Array,
    scale: float,
    options: AxisOptions,
    sizes: Array | None = None,
) -> tuple[float, float]:
    """Set up the horizontal axis for rows of estimate, lower and upper, and mark the null values.

    Given each row's subjects, a small and imprecise row does not stretch it. Returns its two ends.
    """
    measure = analysis.measure
    factor = 1 if analysis.measure.is_ratio else scale
    marks = [factor * value for value in (*analysis.plan.nulls, measure.null) if value is not None]
    low, high = options.xlim or _ends(analysis, values, marks, scale, sizes)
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
    if options.favours and measure.null is not None:
        _write_favours(ax, factor * measure.null, options.favours)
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
