"""Beta and Gamma distributions for one arm's risk or rate, accurate in both tails."""

from typing import NamedTuple

import numpy as np
from scipy import special

from rrtable.numerics.arrays import Array, patched, some

_ROOT_2PI = np.sqrt(2 * np.pi)


def _stirling(a: Array) -> Array:
    """Γ(a) over Stirling's approximation to it. The series keeps the digits of large shapes."""
    w = 1 / (a * a)
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w / 1680))) / a
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - np.log(_ROOT_2PI)
    return np.exp(np.where(a > 25, series, direct))


class Beta(NamedTuple):
    """The Beta(a, b) distribution. A shape of 0 puts all the mass at that end, as exact limits
    need.
    """

    a: Array
    b: Array

    def tail(self, p: Array, q: Array, above: Array | bool) -> Array:
        """P(risk > p) where `above`, else P(risk < p). `q` is 1 − p."""
        a = self._not_whole
        b = self.b
        up = above
        first = np.where(up, b, a)
        second = np.where(up, a, b)
        near = np.where(up, q, p).clip(0.0, 1.0)
        far = np.where(up, p, q).clip(0.0, 1.0)
        area = special.betainc(first, second, near)
        rounded = far < 1e-4  # `near` has lost the digits of `far`
        if some(rounded):
            where = np.broadcast_to(rounded, area.shape)
            (area,) = patched([area], where, lambda *v: [special.betaincc(*v)], second, first, far)
        if not some(self.a * self.b == 0.0):
            return area
        return np.where(self.a == 0, 1.0 - up, np.where(self.b == 0, 1.0 * up, area))

    @property
    def _not_whole(self) -> Array:
        """The shape `a`, moved to the next float so that it is not a whole number.

        For whole shapes scipy uses a finite sum, which loses half the digits in huge arms.
        """
        return np.nextafter(self.a, np.inf)

    def lower(self, tail: Array | float) -> Array:
        """The quantile that leaves `tail` below it."""
        return np.where(self.a > 0, special.betaincinv(self._not_whole, self.b, tail), 0.0)

    def upper(self, tail: Array | float) -> Array:
        """The quantile that leaves `tail` above it."""
        return np.where(self.b > 0, special.betainccinv(self._not_whole, self.b, tail), 1.0)

    # For quadrature, on the logit scale.

    def mode(self) -> tuple[Array, Array]:
        """The mode and the width of the density there."""
        return np.log(self.a / self.b), np.sqrt(1 / self.a + 1 / self.b)

    def peak(self) -> Array:
        """The density at the mode, times the width that `mode` returns."""
        both, first, second = _stirling(np.array([self.a + self.b, self.a, self.b]))
        return both / (first * second * _ROOT_2PI)

    def log_density(self, offset: Array) -> Array:
        """The log density at `offset` from the mode, relative to the mode's."""
        p = self.a / (self.a + self.b)
        q = self.b / (self.a + self.b)
        low, high = _log_mix(np.array([p, q]), np.array([q, p]), np.array([-offset, offset]))
        return -self.a * low - self.b * high

    @staticmethod
    def position(p: Array) -> Array:
        return special.logit(p)

    @staticmethod
    def risk(position: Array) -> tuple[Array, Array]:
        return special.expit(position), special.expit(-position)


def _log_mix(p: Array, q: Array, x: Array) -> Array:
    """log(p + q·eˣ) for p + q = 1."""
    held = np.minimum(x, 700.0)  # past this, eˣ overflows and p no longer counts
    change = q * np.expm1(held)
    return np.where(change > -0.5, np.log1p(change), np.log(p + q * np.exp(held))) + (x - held)


# Above this shape scipy's series for the far lower tail stops before it has converged.
_LARGE_SHAPE = 1e5


def _far_below(a: Array, x: Array) -> Array:
    """The far lower tail of a Gamma of large shape, by the first term of Temme's expansion."""
    shortfall = (x - a) / a
    eta = -np.sqrt(2 * (shortfall - np.log1p(shortfall)))
    density = np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a)
    return special.ndtr(eta * np.sqrt(a)) - density * (1 / shortfall - 1 / eta)


class Gamma(NamedTuple):
    """The Gamma of shape `a` and rate `b`, with the methods of `Beta`, but on the log scale."""

    a: Array
    b: Array

    def tail(self, p: Array, q: Array, above: Array | bool) -> Array:
        a, x, up = np.broadcast_arrays(self.a, self.b * np.maximum(p, 0), above)
        area = np.empty(a.shape)
        area[up] = special.gammaincc(a[up], x[up])
        area[~up] = special.gammainc(a[~up], x[~up])
        far = (a > _LARGE_SHAPE) & (x < a - 4 * np.sqrt(a)) & (x > 0)
        below = _far_below(a[far], x[far])
        area[far] = np.where(up[far], 1 - below, below)
        return np.where(a == 0, 1.0 - up, area)

    def lower(self, tail: Array | float) -> Array:
        a = self.a
        z = special.ndtri(tail)
        cornish_fisher = a + z * np.sqrt(a) + (z**2 - 1) / 3 + (z**3 - 7 * z) / (36 * np.sqrt(a))
        cornish_fisher -= (3 * z**4 + 7 * z**2 - 16) / (810 * a)
        point = np.where(a > _LARGE_SHAPE, cornish_fisher, special.gammaincinv(a, tail))
        return np.where(a > 0, point, 0.0) / self.b

    def upper(self, tail: Array | float) -> Array:
        return special.gammainccinv(self.a, tail) / self.b

    def mode(self) -> tuple[Array, Array]:
        return np.log(self.a / self.b), np.sqrt(1 / self.a)

    def peak(self) -> Array:
        return 1 / (_stirling(self.a) * _ROOT_2PI)

    def log_density(self, offset: Array) -> Array:
        return self.a * (offset - np.expm1(offset))

    @staticmethod
    def position(p: Array) -> Array:
        return np.log(p)

    @staticmethod
    def risk(position: Array) -> tuple[Array, Array]:
        return np.exp(position), np.ones(())
