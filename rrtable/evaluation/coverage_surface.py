"""Exact coverage over a grid of both arms' risks."""

import numbers
from typing import Any

import numpy as np

from rrtable._progress import progress
from rrtable.analysis.plan import Plan
from rrtable.errors import DataError, MethodError, real
from rrtable.evaluation.checks import checked
from rrtable.evaluation.evaluate import check_boundary, checked_settings
from rrtable.evaluation.performance import MAX_ENUMERATED, all_intervals
from rrtable.evaluation.sampling import against, distribution, off_boundary, taken
from rrtable.methods.contingency import Tables
from rrtable.numerics.arrays import Array

MAX_GRID = 1_000


def _chance_beyond(limits: Array, truth: Array, mass0: Array, mass1: Array) -> Array:
    """P(limit > truth) at each grid point, for limits indexed by the two arms' counts.

    For one control count, the tables beyond any truth are the first so many in order of their
    limits. So a running sum in that order serves the whole grid.
    """
    size = len(truth)
    order = np.argsort(-truth, axis=None)
    falling = -truth.ravel()[order]
    control, treated = np.divmod(order, size)
    ranks = np.argsort(-limits, axis=1)  # NaN last, and never reached
    reached = np.searchsorted(falling, -np.take_along_axis(limits, ranks, axis=1), side="right")
    spans = np.diff(reached, axis=1, prepend=0, append=len(order))
    starts = np.arange(spans.shape[1]) * size
    running = np.zeros((spans.shape[1], size))
    chance = np.zeros(len(order))
    for rank, span, mass in zip(ranks, spans, mass0, strict=True):
        np.cumsum(mass1[rank], axis=0, out=running[1:])
        chance += mass.take(control) * running.take(starts.repeat(span) + treated)
    result = np.empty(len(order))
    result[order] = chance
    return result.reshape(size, size)


def _moving_average(values: Array, grid: Array, reach: float) -> Array:
    """The mean of the finite values within `reach` of each grid point, along both axes."""
    near = (np.abs(grid[:, None] - grid) <= reach + 1e-12).astype(float)
    return near @ np.nan_to_num(values) @ near / (near @ np.isfinite(values) @ near)


def _grid(grid: Any, binomial: bool) -> Array:
    """The risks along one side of the grid, from a number of points or a list of risks."""
    counted = isinstance(grid, numbers.Integral)
    size = int(grid) if counted else len(checked("grid", grid, "amount"))
    if not 2 <= size <= MAX_GRID:
        raise DataError(f"grid has {size:,} points a side. Give 2 to {MAX_GRID:,}.")
    if counted:
        return np.arange(1, size + 1) / (size + 1)
    return np.unique(checked("grid", grid, "share" if binomial else "amount"))


def exact_surface(
    plan: Plan, n: Any, boundary: float, grid: Any, smooth: float
) -> tuple[str, Array, dict[str, Array]]:
    """A label, the risks of the grid, and coverage with its errors at each pair of them."""
    binomial = plan.measure.binomial
    moved = checked_settings(boundary).boundary
    check_boundary(plan, moved)
    if plan.measure.one_arm:
        raise MethodError("A surface needs two arms. For one, give evaluate a list of scenarios.")
    if real("smooth", smooth) < 0:
        raise MethodError(
            "smooth is a distance between risks, such as 0.05, and cannot be negative."
        )
    sizes = checked("n", n, "count" if binomial else "amount", (2,))
    risks = _grid(grid, binomial)
    most = (
        sizes
        if binomial
        else [min(size * risks[-1], 1e9) + 8 * np.sqrt(size * risks[-1]) + 25 for size in sizes]
    )
    shape = int(most[0]) + 1, int(most[1]) + 1
    if shape[0] * shape[1] > MAX_ENUMERATED or max(shape) > 10_000:
        raise MethodError(
            f"The surface needs {shape[0]:,} by {shape[1]:,} tables, and the limits are "
            f"{MAX_ENUMERATED:,} tables and 10,000 a side. Use evaluate at the risks that matter."
        )
    samples = []
    masses = []
    for size, outcomes in zip(sizes, shape, strict=True):
        x = np.arange(outcomes, dtype=float)
        samples.append(off_boundary((x, np.full(outcomes, size)), moved, binomial))
        law = (size, risks) if binomial else (size * risks,)
        masses.append(distribution("binom" if binomial else "poisson").pmf(x[:, None], *law))
    row, column = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    with progress(1, "Intervals") as advance, np.errstate(all="ignore"):
        tables = against(taken(samples[1], column), taken(samples[0], row))
        lower, upper = (
            a.reshape(shape) for a in all_intervals(plan, tables, plan.alpha / plan.sides, advance)
        )
        absent = np.isnan(lower) | np.isnan(upper)
        truth = plan.measure.observed(Tables(risks, np.ones(1), risks[:, None], np.ones(1)))
        defined = masses[0].T @ ~absent @ masses[1]
        high = _chance_beyond(np.where(absent, np.nan, lower), truth, *masses) / defined
        low = _chance_beyond(np.where(absent, np.nan, -upper), -truth, *masses) / defined
        values = {"coverage": np.maximum(1 - high - low, 0), "too_high": high, "too_low": low}
        values["undefined"] = masses[0].T @ absent @ masses[1]
        if smooth:
            values = {name: _moving_average(v, risks, smooth) for name, v in values.items()}
    title = f"{plan.method.name}, {plan.measure.name}, n = ({sizes[0]:g}, {sizes[1]:g})"
    return f"{title}, smoothed ±{smooth:g}" if smooth else title, risks, values
