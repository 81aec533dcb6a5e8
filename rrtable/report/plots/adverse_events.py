"""The dot plot and the volcano plot of adverse events."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rrtable.counting.counts import joined
from rrtable.errors import MethodError
from rrtable.report import wording
from rrtable.report.grid import one_line, plain
from rrtable.report.layouts.adverse_events import node_label
from rrtable.report.layouts.style import Style
from rrtable.report.plots.canvas import GREY, SERIES, as_title, as_written, new_axes
from rrtable.report.plots.intervals import axis_label, draw_intervals, effect_axis
from rrtable.report.plots.rows import Entry, row_axes
from rrtable.studies.adverse_events import Safety

_MOST_LABELS = 12


def _leaves(safety: Safety, order: Sequence[int]) -> list[int]:
    """The innermost terms, or the categories, for any grade."""
    nodes = ((group, safety.node(group)) for group in order)
    leaves = [
        group for group, node in nodes if node.grade is None and len(node.path) == len(safety.names)
    ]
    if not leaves:
        raise MethodError("No event is left to plot. Lower min_percent=, or check the filters.")
    return leaves


def _series(safety: Safety) -> list[tuple[str, str]]:
    """A colour and a marker for each arm."""
    return [SERIES[i % len(SERIES)] for i in range(len(safety.analysis.counts.arms))]


def _legend(owner: Any, handles: Sequence[Any], names: Sequence[str], **place: Any) -> None:
    # Set afterwards, since matplotlib hides a label that begins with an underscore.
    legend = owner.legend(handles, ["."] * len(names), frameon=False, fontsize=9, **place)
    for entry, name in zip(legend.get_texts(), names, strict=True):
        entry.set(text=one_line(name), **as_written(names))


def dot_plot(safety: Safety, order: Sequence[int], style: Style) -> Any:
    """Each arm's risk, and beside it each comparison with its interval."""
    a, leaves, groups = safety.analysis, _leaves(safety, order), joined(safety.incidence.groups)
    entries: list[Entry] = []
    heading = ""
    for group in leaves:
        if (name := groups[group // len(safety.incidence.nodes)]) != heading:
            entries.append(Entry(heading := name))
        entries.append(Entry(node_label(safety.node(group)), (group,), depth=bool(heading)))
    y, series, size = (
        np.flatnonzero([bool(e.values) for e in entries]),
        _series(safety),
        a.rows.size,
    )
    panels = (150, 170) if safety.shows_intervals else (260,)
    below = 52 + 14 * math.ceil(len(series) / 2)
    axes = row_axes(entries, [], style.title, None, panels, below, max(14, 5 * size + 3))
    per = 100 if a.measure.binomial else style.scale
    with np.errstate(all="ignore"):
        risks = per * a.counts.events[leaves, :, 0] / a.counts.n[leaves, :, 0]
    handles = [
        axes[0].plot(
            own, y, marker, color=colour, markersize=4.5, markerfacecolor="none", clip_on=False
        )[0]
        for own, (colour, marker) in zip(risks.T, series, strict=True)
    ]
    axes[0].set_xlim(left=0)
    axes[0].set_xlabel(
        "Subjects, %" if a.measure.binomial else f"Subjects per {per:,.12g} years", fontsize=9
    )
    if safety.shows_intervals:
        values = np.stack([a.estimate, a.lower, a.upper], axis=1).reshape(-1, size, 3)[leaves]
        values = values * (1 if a.measure.is_ratio else style.scale)
        effect_axis(axes[1], a, values, style.scale)
        for i, arm in enumerate(a.rows.arm[:size]):
            draw_intervals(
                axes[1], y + (i - (size - 1) / 2) * 0.7 / size, values[:, i], 4, *series[arm]
            )
        against = "" if a.measure.one_arm else f" against {one_line(str(a.counts.arms[0]))}"
        label = wording.heading(a, style.scale).replace(" (", "\n(") + against
        axes[1].set_xlabel(label, **as_written([label]))
    for ax in axes:
        ax.hlines(
            y, 0, 1, transform=ax.get_yaxis_transform(), color="#e4e4e4", linewidth=0.6, zorder=0
        )
    sizes = a.counts.subjects[:: len(safety.incidence.nodes), :, 0].sum(axis=0)
    names = [f"{arm} (N={n:.0f})" for arm, n in zip(a.counts.arms, sizes, strict=True)]
    _legend(axes[0].figure, handles, names, loc="lower center", ncols=2)
    return axes[-1]


def volcano_plot(safety: Safety, order: Sequence[int], style: Style, ax: Any) -> Any:
    """Each term's estimate against its p-value. The terms that reach the level are named."""
    a, series = safety.analysis, _series(safety)
    if a.measure.one_arm:
        raise MethodError("A volcano plot shows comparisons. Name the control arm with control=.")
    rows = np.flatnonzero(np.isin(a.rows.group, _leaves(safety, order)))
    rows = rows[~np.isnan(a.estimate[rows]) & ~np.isnan(a.pvalue[rows])]
    ax = new_axes(7.5, 5) if ax is None else ax
    estimate = a.estimate[rows] * (1 if a.measure.is_ratio else style.scale)
    low, high = effect_axis(ax, a, estimate.repeat(3), style.scale)
    x, y = np.clip(estimate, low, high), -np.log10(np.maximum(a.pvalue[rows], 1e-300))
    handles = []
    for arm in a.rows.arm[: a.rows.size]:
        own, (colour, marker) = a.rows.arm[rows] == arm, series[arm]
        handles.append(
            ax.plot(x[own], y[own], marker, color=colour, markersize=5, alpha=0.7, clip_on=False)[0]
        )
    level = -math.log10(a.plan.alpha)
    ax.axhline(level, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    ax.set_ylim(0, top := 1.12 * max(y.max(initial=0), level))
    names = [one_line(str(a.counts.groups.iloc[group, 0])) for group in a.rows.group[rows]]
    written, height = as_written(names) | {"fontsize": 7.5}, math.inf
    for i in [i for i in np.argsort(-y, kind="stable")[:_MOST_LABELS] if y[i] > level]:
        height = min(y[i], height - 0.045 * top)  # one under another, beside the plot
        line = {"arrowstyle": "-", "color": "#bbbbbb", "linewidth": 0.5, "relpos": (0, 0.5)}
        ax.annotate(
            names[i],
            (x[i], y[i]),
            (1.03, height),
            textcoords=("axes fraction", "data"),
            va="center",
            arrowprops=line,
            **written,
        )
    at_edge = "\nEstimates of 0 and ∞ are at the edges" * bool((x != estimate).any())
    ax.set_xlabel(axis_label(a, style.scale) + at_edge, fontsize=9)
    ax.set_ylabel(f"−log₁₀ {wording.pvalue(a)} (dashed: {a.plan.alpha:g})", fontsize=9)
    if style.title:
        ax.set_title(plain(style.title), **as_title(style.title))
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    _legend(ax, handles, a.rows.names[: a.rows.size], loc="upper left", bbox_to_anchor=(0, -0.16))
    return ax
