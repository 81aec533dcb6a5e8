"""The one root finder, for many equations at once.

An `Equation` takes the positions of the problems still open and returns their function of t,
which falls as t rises. Each problem stops by its own test, so no answer depends on its batch.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rrtable.numerics.arrays import Array, positions

Equation: TypeAlias = Callable[[Array], Callable[[Array], Array]]

_EPSILON = float(np.finfo(float).eps)
_SETTLED = 1e-10


def solve(equation: Equation, start: Array, step: Array, low: float, high: float) -> Array:
    """Roots of functions that fall by about 1 over `step`; ∓inf where none lies in the bounds.

    A few secant steps settle nearly all problems. The rest get a bracket.
    """
    root = _secant(equation, start, step)
    hard = positions(~((root > low) & (root < high)))
    if hard.size:
        root[hard] = first_crossing(lambda i: equation(hard[i]), start[hard], step[hard], low, high)
    return root


def _secant(equation: Equation, start: Array, step: Array) -> Array:
    """Roots near the start, and NaN wherever the iteration does not plainly converge."""
    root = start * np.nan
    index = np.arange(len(start))
    function = equation(index)
    reach = 6.0 * step
    tolerance = _SETTLED * step * step
    f_before = function(start)
    last = f_before * step
    t = start + last
    live = np.abs(last) < reach
    for _ in range(10):
        remaining = np.count_nonzero(live)
        if remaining == 0:
            break
        if remaining < 0.7 * len(live):
            kept = (v[live] for v in (index, live, start, reach, tolerance, last, f_before, t))
            index, live, start, reach, tolerance, last, f_before, t = kept
            function = equation(index)
        elif remaining < len(live):
            t = np.where(live, t, start)
        f = function(t)
        slope = last / (f_before - f)
        move = f * slope
        # A secant step leaves an error of about the product of the last two steps.
        done = positions(np.abs(move * last) <= tolerance)
        f_before = f
        last = move
        t = t + move
        if done.size:
            sound = done[(live & (slope > 0.0) & (np.abs(f) < 1e-6))[done]]
            root[index[sound]] = t[sound]
            live[done] = False
        live &= np.abs(t - start) < reach
    return root


def first_crossing(
    equation: Equation, start: Array, step: Array, low: float, high: float, growth: float = 2.0
) -> Array:
    """The first root met on a walk from `start` in growing steps; ∓inf if there is none."""
    index = np.arange(len(start))
    near = np.clip(start, low, high)
    f_near = equation(index)(near)
    far = near.copy()
    f_far = f_near.copy()
    root = np.where(f_near == 0, near, np.nan)
    direction = np.sign(f_near)
    stride = direction * step
    index = np.flatnonzero(np.abs(direction) == 1)
    while index.size:
        near[index] = far[index]
        f_near[index] = f_far[index]
        far[index] = np.clip(near[index] + stride[index], low, high)
        f_far[index] = equation(index)(far[index])
        stride *= growth
        index = index[f_far[index] * direction[index] > 0]
        ended = far[index] == np.where(direction[index] > 0, high, low)
        root[index[ended]] = direction[index[ended]] * np.inf
        index = index[~ended]
    crossed = np.flatnonzero((f_far * direction <= 0) & (direction != 0))
    bracket = (a[crossed] for a in (near, f_near, far, f_far, step))
    root[crossed] = _close_in(lambda i: equation(crossed[i]), *bracket)
    return root


def _close_in(equation: Equation, a: Array, fa: Array, b: Array, fb: Array, step: Array) -> Array:
    """The root in each bracket, by Chandrupatla's inverse quadratic steps and bisection."""
    root = np.full(len(a), np.nan)
    index = np.arange(len(a))
    share = np.full(len(a), 0.5)
    while index.size:
        t = a + share * (b - a)
        f = equation(index)(t)
        same = np.sign(f) == np.sign(fa)
        c = np.where(same, a, b)
        fc = np.where(same, fa, fb)
        b = np.where(same, b, a)
        fb = np.where(same, fb, fa)
        a = t
        fa = f
        best = np.where(np.abs(fa) < np.abs(fb), a, b)
        least = (2 * _EPSILON * np.abs(best) + 1e-22 * step) / np.abs(b - a)
        xi = (a - b) / (c - b)
        phi = (fa - fb) / (fc - fb)
        curve = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
            fc - fb
        )
        safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi) & np.isfinite(curve)
        share = np.clip(np.where(safe, curve, 0.5), least, 1 - least)
        root[index] = np.where(np.isnan(f), np.nan, best)
        more = (least < 0.5) & (np.abs(f) > 0) & (fb != 0)
        index, a, fa, b, fb, share, step = (v[more] for v in (index, a, fa, b, fb, share, step))
    return root


def first_true(holds: Callable[[Array], Array], size: Array) -> Array:
    """The least whole k in 0..size at which `holds` turns true and stays so, else size + 1."""
    low = np.zeros_like(size)
    high = size + 1
    while (unsettled := low < high).any():
        middle = np.minimum((low + high) // 2, size)
        found = holds(middle)
        high = np.where(unsettled & found, middle, high)
        low = np.where(unsettled & ~found, middle + 1, low)
    return low


def larger_root(a: Array, b: Array, c: Array, radical: Array) -> Array:
    """The larger root of a·x² − b·x − c, given √(b² + 4ac)."""
    return np.where(b >= 0, (b + radical) / (2 * a), 2 * c / (radical - b))
