"""Centring, polynomials and splines, for rows that each stand for several observations."""

import numpy as np
from formulaic.transforms import basis_spline, poly

from rrtable.numerics.arrays import Array

_CUBIC = 3


def centred(values: Array, weights: Array) -> Array:
    """The values less their mean. A constant becomes exactly 0."""
    shifted = values - values[..., :1]
    return shifted - np.expand_dims(shifted @ weights, -1) / weights.sum()


def scaled(values: Array, weights: Array) -> Array:
    """The values centred, and divided by their standard deviation if they vary."""
    deviations = centred(values, weights)
    squares = deviations**2 @ weights
    return deviations / np.sqrt(squares / (weights.sum() - 1)) if squares > 0 else deviations


def quantiles(values: Array, weights: Array, shares: Array) -> Array:
    """R's default quantiles (Hyndman and Fan 1996, type 7) of the values, each repeated."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    places = (reached[-1] - 1) * shares
    ranks = np.floor(places)
    below = values[order[np.searchsorted(reached, ranks, side="right")]]
    above = values[order[np.searchsorted(reached, np.ceil(places), side="right")]]
    return below + (places - ranks) * (above - below)


def polynomial_basis(values: Array, weights: Array, degree: int) -> Array:
    """A row for each degree, spanning what R's `poly` does. Beyond what the values bear it is 0."""
    basis = np.zeros((degree, len(values)))
    if borne := min(degree, len(np.unique(values)) - 1):
        unit = (values - values.min()) / np.ptp(values)
        basis[:borne] = centred(np.asarray(poly(unit, borne)).T, weights)
    return basis


def spline_basis(values: Array, weights: Array, size: int) -> Array:
    """A row for each cubic B-spline, with knots at quantiles, as R's `bs(x, df=size)`.

    Ties can put a knot on the least or greatest value. It bends nothing there, so its row is 0.
    """
    basis = np.zeros((size, len(values)))
    if values.min() < values.max():
        knots = quantiles(values, weights, np.linspace(0, 1, size - _CUBIC + 2)[1:-1])
        inner = knots[(knots > values.min()) & (knots < values.max())]
        splines = basis_spline(values, knots=inner.tolist(), degree=_CUBIC)
        basis[: len(splines)] = list(splines.values())
    return basis
