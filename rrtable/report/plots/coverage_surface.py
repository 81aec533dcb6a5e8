"""A probability over a grid of two risks, coloured by its distance from the nominal value."""

from typing import Any

from rrtable.errors import require
from rrtable.numerics.arrays import Array
from rrtable.report.plots.canvas import literal_text_options, new_axes


def heatmap(
    ax: Any, grid: Array, values: Array, nominal: float, what: str, title: str, unit: str
) -> Any:
    """Draw `values`, which has a row for each control risk, and return the axes.

    Orange is more liberal than the nominal value, and purple more conservative.
    """
    ax = new_axes(5.4, 4.5) if ax is None else ax
    reach = min(nominal, 1 - nominal)
    is_coverage = what.startswith("Coverage")
    norm = require("matplotlib.colors", "plot").Normalize(nominal - reach, nominal + reach)
    mesh = ax.pcolormesh(
        grid,
        grid,
        values.T,
        norm=norm,
        cmap="PuOr" if is_coverage else "PuOr_r",
        shading="nearest",
        rasterized=True,
    )
    style = literal_text_options([title])
    bar = ax.figure.colorbar(mesh, ax=ax, extend="min" if is_coverage else "max")
    bar.set_label(f"{what} (nominal {nominal:.4g})", **style)
    ax.set_xlabel(f"Control {unit}", **style)
    ax.set_ylabel(f"Treatment {unit}", **style)
    ax.set_title(title, **style)
    ax.set_aspect("equal")
    return ax
