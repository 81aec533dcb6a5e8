"""Write and measure the labels beside a plot, as outlines where many texts would be slow."""

import re
import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from rrtable.errors import require
from rrtable.numerics.arrays import Array
from rrtable.report.grid import lines
from rrtable.report.pages.metrics import width_in_ems

_SIMPLE = re.compile("[ -~∞]+")


@cache
def _glyph(character: str, size: float, weight: str) -> tuple[Array, Array, float]:
    """A character's outline, as vertices and their codes, and how far it advances."""
    paths = require("matplotlib.textpath", "plot")
    font = require("matplotlib.font_manager", "plot").FontProperties(size=size, weight=weight)
    with_it, without = (
        paths.text_to_path.get_text_width_height_descent(t, font, False)[0]
        for t in (f"|{character}|", "||")
    )
    if character == " ":
        return np.empty((0, 2)), np.empty(0, np.uint8), with_it - without
    path = paths.TextPath((0, -0.3 * size), character.replace("$", r"\$"), prop=font)
    return path.vertices, path.codes, with_it - without


def _outline(text: str, side: int, size: float, weight: str) -> Any:
    """A text as one matplotlib path, aligned to the left (`side` 0) or to the right (1)."""
    vertices, codes, advances = zip(
        *(_glyph(character, size, weight) for character in text), strict=True
    )
    starts = np.cumsum([0, *advances[:-1]]) - side * sum(advances)
    moved = [own + np.array([start, 0]) for own, start in zip(vertices, starts, strict=True)]
    return require("matplotlib.path", "plot").Path(np.concatenate(moved), np.concatenate(codes))


def shifted(ax: Any, transform: Any, right: float, up: float = 0) -> Any:
    """A transform moved `right` and `up` by these many points."""
    shift = require("matplotlib.transforms", "plot").ScaledTranslation
    return transform + shift(right / 72, up / 72, ax.figure.dpi_scale_trans)


def write_rows(
    ax: Any, side: int, right: float, texts: Mapping[int, str], style: dict[str, Any], many: bool
) -> None:
    """Write a text in each row, `right` points from the left (`side` 0) or right (1) edge.

    With `many`, simple texts are drawn as one collection of outlines, which is much faster.
    """
    place = shifted(ax, ax.get_yaxis_transform(), right)
    as_shapes = {y: text for y, text in texts.items() if many and _SIMPLE.fullmatch(text)}
    for y, text in texts.items():
        if y not in as_shapes:
            ax.text(
                side,
                y,
                text,
                transform=place,
                ha="right" if side else "left",
                va="center",
                linespacing=1,
                **style,
            )
    if as_shapes:
        outline = cache(
            lambda text: _outline(text, side, style["fontsize"], style.get("weight", "normal"))
        )
        shapes = require("matplotlib.collections", "plot").PathCollection(
            [outline(text) for text in as_shapes.values()],
            offsets=[(side, y) for y in as_shapes],
            offset_transform=place,
            transform=require("matplotlib.transforms", "plot").Affine2D().scale(1 / 72)
            + ax.figure.dpi_scale_trans,
            facecolors="black",
            linewidths=0,
            clip_on=False,
        )
        ax.add_collection(shapes, autolim=False)


def text_width(texts: Iterable[str], bold: bool, style: dict[str, Any]) -> float:
    """The width in points of the widest line. For speed, only the four likeliest are measured."""
    font = require("matplotlib.font_manager", "plot").FontProperties(
        family=style.get("fontfamily"), size=style["fontsize"], weight="bold" if bold else "normal"
    )
    measure = require("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    distinct = {line for text in texts for line in lines(text)}
    longest = sorted(distinct, key=lambda line: (-width_in_ems(line), line))[:4]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a missing glyph is reported when the plot is drawn
        return 1.04 * max((measure(text, font, False)[0] for text in longest), default=0)
