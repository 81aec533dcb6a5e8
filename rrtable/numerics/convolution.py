"""The distribution of a sum of independent counts, accurate far into its tails."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrtable.numerics.arrays import Array

_NEGLIGIBLE = 1e-300


def _trimmed(mass: Array, first: Array) -> tuple[Array, Array]:
    """The distributions without their negligible tails, scaled to a peak of 1, and their starts."""
    mass = mass / mass.max(axis=-1, keepdims=True)
    matters = mass > _NEGLIGIBLE
    start = matters.argmax(axis=-1)
    width = int(matters.sum(axis=-1).max())
    padded = np.pad(np.where(matters, mass, 0.0), ((0, 0), (0, 0), (0, width)))
    return np.take_along_axis(padded, start[..., None] + np.arange(width), axis=-1), first + start


def sum_of_counts(mass: Array) -> tuple[Array, Array]:
    """Each row's distribution of a sum of counts, from log-concave ones by (row, count, value).

    Returns the masses, up to a factor, and the value at which each row's begin. Only positive
    numbers are added, so unlike with a Fourier transform, small masses keep their digits.
    """
    mass, first = _trimmed(mass, np.zeros(mass.shape[:2], dtype=np.int64))
    while mass.shape[1] > 1:
        width = mass.shape[-1]
        if mass.shape[1] % 2:  # one more count, which is always 0
            mass = np.pad(mass, ((0, 0), (0, 1), (0, 0)))
            first = np.pad(first, ((0, 0), (0, 1)))
            mass[:, -1, 0] = 1
        padded = np.pad(mass[:, ::2], ((0, 0), (0, 0), (width - 1, width - 1)))
        other = np.ascontiguousarray(mass[:, 1::2, ::-1])
        both = np.einsum("rcvw,rcw->rcv", sliding_window_view(padded, width, axis=-1), other)
        mass, first = _trimmed(both, first[:, ::2] + first[:, 1::2])
    return mass[:, 0], first[:, 0]
