"""Plots with a row for each item: its label at the left, and columns of figures at the right."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rrtable.errors import MethodError
from rrtable.report.grid import lines, one_line, plain
from rrtable.report.pages.images import PLOT_ROWS, RowKind
from rrtable.report.plots.canvas import literal_text_options, new_figure, title_options
from rrtable.report.plots.lettering import shifted, text_width, write_rows

MAX_ROWS = 1_000
_LONGEST_LABEL = 42
_INDENT = 9
# matplotlib takes milliseconds for each text. Past this many rows, texts are drawn as outlines.
_MANY_ROWS = 250


class Entry(NamedTuple):
    """One row of a plot: its label, the `values` to draw and the `cells` to write beside them.

    A heading has no values. `weight` sizes the marker, and a `pooled` estimate is a diamond.
    """

    label: str
    values: tuple[float, ...] = ()
    cells: Sequence[str] = ()
    depth: int = 0
    weight: float = math.nan
    pooled: bool = False
    size: float = 1
    """Its subjects or exposure, by which a small row is known."""

    @property
    def bold(self) -> bool:
        return self.pooled or not self.values


def _label(entry: Entry) -> str:
    """A row's label. A long one is broken in two at the space nearest its middle."""
    text = one_line(entry.label)
    if len(text) <= _LONGEST_LABEL or " " not in text:
        return text
    at = min(
        (i for i, character in enumerate(text) if character == " "),
        key=lambda i: abs(i - len(text) / 2),
    )
    return f"{text[:at]}\n{text[at + 1 :]}"


def check_rows_drawn(count: int) -> None:
    """Refuse a plot of more than `MAX_ROWS` rows."""
    if count > MAX_ROWS:
        raise MethodError(
            f"The plot would have {count:,} rows, and the limit is {MAX_ROWS:,}. Show fewer groups."
        )


def row_axes(
    entries: Sequence[Entry],
    header: Sequence[str],
    title: str | None,
    ax: Any = None,
    panels: Sequence[float] = (200,),
    below: float = 50,
    pitch: float = 16,
) -> list[Any]:
    """Axes side by side, `panels` points wide, with the labels and figures written beside them.

    The margins are worked out here, since a layout engine takes seconds over hundreds of rows.
    """
    check_rows_drawn(sum(bool(entry.values) and not entry.pooled for entry in entries))
    labels = [_label(entry) for entry in entries]
    style = literal_text_options([*labels, *header, title or ""])
    labels_by_kind: dict[tuple[bool, int], list[str]] = {}
    for label, entry in zip(labels, entries, strict=True):
        labels_by_kind.setdefault((entry.bold, entry.depth), []).append(label)
    left = 8 + max(
        text_width(texts, bold, style) + _INDENT * depth
        for (bold, depth), texts in labels_by_kind.items()
    )
    columns = list(zip(*(entry.cells or [""] * len(header) for entry in entries), strict=True))
    widths = [
        12 + max(text_width([top], True, style), text_width(cells, False, style))
        for top, cells in zip(header, columns, strict=True)
    ]
    head = 8 + 11 * max((len(lines(text)) for text in header), default=1)
    if ax is None:
        pitch = max(pitch, 20) if any("\n" in label for label in labels) else pitch
        above = head + 8
        if title:
            above += 14 * len(lines(title))
        body = pitch * len(entries)
        figure_width = 8 + left + sum(panels) + 20 * (len(panels) - 1) + sum(widths) + 14
        figure_height = above + body + below
        figure = new_figure(figure_width / 72, figure_height / 72, "none")
        start = 8 + left
        axes = []
        for width in panels:
            corner = (start / figure_width, below / figure_height)
            extent = (width / figure_width, body / figure_height)
            axes.append(figure.add_axes((*corner, *extent)))
            start += width + 20
        PLOT_ROWS[figure] = [RowKind(not entry.values, entry.depth) for entry in entries]
        if title:
            figure.suptitle(plain(title), y=1 - 6 / figure_height, **title_options(title))
    else:
        axes = [ax]
        if title:
            ax.set_title(plain(title), pad=head, **title_options(title))
    for panel in axes:
        panel.set(ylim=(len(entries) - 0.5, -0.5), yticks=[])
        panel.tick_params(axis="x", labelsize=9)
        panel.spines[["left", "top", "right"]].set_visible(False)
    many = len(entries) > _MANY_ROWS
    _write_labels(axes[0], entries, labels, left, style)
    for offset, heading, cells in zip(np.cumsum(widths), header, columns, strict=True):
        top = shifted(axes[-1], axes[-1].transAxes, offset, 3)
        axes[-1].text(1, 1, heading, transform=top, ha="right", va="bottom", weight="bold", **style)
        write_rows(
            axes[-1], 1, offset, {y: cell for y, cell in enumerate(cells) if cell}, style, many
        )
    return axes


def _write_labels(
    ax: Any, entries: Sequence[Entry], labels: Sequence[str], left: float, style: dict[str, Any]
) -> None:
    """Write the rows' labels `left` points before the axes: as ticks, or if many as outlines."""
    if len(entries) > _MANY_ROWS:
        for bold, depth in sorted({(entry.bold, entry.depth) for entry in entries}):
            own = {
                y: labels[y] for y, e in enumerate(entries) if (e.bold, e.depth) == (bold, depth)
            }
            write_rows(
                ax,
                0,
                _INDENT * depth - left,
                own,
                style | {"weight": "bold" if bold else "normal"},
                True,
            )
        return
    ax.tick_params(axis="y", left=False, length=0)
    ax.set_yticks(range(len(entries)), labels, ha="left", linespacing=1, **style)
    for tick, entry in zip(ax.yaxis.get_major_ticks(), entries, strict=False):
        tick.set_pad(left - _INDENT * entry.depth)
        tick.label1.set(
            weight="bold" if entry.bold else "normal",
            transform=shifted(ax, ax.get_yaxis_transform(), _INDENT * entry.depth - left),
        )
