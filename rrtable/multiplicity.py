"""Several comparisons at once: from alpha to one tail probability, and back for p-values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ndtr, ndtri

from rrtable.roots import solve
from rrtable.tables import Array, buckets

ADJUSTMENTS = {
    "dunnett": "Dunnett",
    "dunnett-plugin": "Dunnett with plug-in correlations",
    "tukey": "Tukey",
    "sidak": "Sidak",
    "bonferroni": "Bonferroni",
    "none": "none",
}

# Past these, one more comparison adds its whole tail, or the family is sure to exceed c.
_FAR, _NEAR = 16.0, -8.5
_LARGEST = 38.0


def _density(u: Array) -> Array:
    return np.exp(-u * u / 2) / np.sqrt(2 * np.pi)


def _dunnett(c: Array, loadings: Array, sides: int, repeats: int = 1) -> Array:
    """P(some comparison exceeds c), for correlations λiλj. A NaN loading is no comparison.

    Given the shared factor u the comparisons are independent. The integrand is smooth and dies
    away, so the trapezoid rule converges geometrically.
    """
    c = np.clip(c, -_LARGEST, _LARGEST)
    own = np.sqrt(1 - loadings**2)
    spacing = np.maximum(np.nanmin(own, axis=1, initial=0.7) / 5, 1e-4)
    low, high = (0.0 if sides == 2 else -9.0), 9 + np.maximum(c, 0)
    area = np.empty(len(c))
    for rows, width in buckets((high - low) / spacing):
        u = low + (high[rows, None] - low) * np.linspace(0, 1, width + 1)
        log_within = np.zeros(u.shape)
        for shared, rest in zip(loadings[rows].T[..., None], own[rows].T[..., None], strict=True):
            beyond = ndtr((shared * u - c[rows, None]) / rest)
            if sides == 2:
                beyond += ndtr((-shared * u - c[rows, None]) / rest)
            log_within += np.where(np.isnan(shared), 0.0, np.log1p(-np.minimum(beyond, 1)))
        height = -np.expm1(repeats * log_within) * _density(u)
        area[rows] = sides * (height.sum(axis=1) - height[:, 0] / 2) * (u[:, 1] - u[:, 0])
    return np.minimum(area, 1)


def _range(c: Array, arms: int) -> Array:
    """P(the range of `arms` normals exceeds c√2), by integrating over the smallest."""
    u, spacing = np.linspace(-22, 9, 621, retstep=True)
    above = ndtr(-u)
    within = np.log1p(-np.minimum(ndtr(-u - np.sqrt(2) * c[:, None]) / above, 1))
    height = arms * _density(u) * above ** (arms - 1) * -np.expm1((arms - 1) * within)
    return height.sum(axis=1) * spacing


def _ordered_range(c: Array, arms: int) -> Array:
    """P(some normal exceeds an earlier one by c√2): the one-sided form of the range.

    It follows the density of the lowest value so far, among sequences that have not yet exceeded.
    """
    from scipy.integrate import cumulative_simpson

    u, spacing = np.linspace(-22, 9, 3101, retstep=True)
    gap = np.sqrt(2) * c[:, None]
    lowest, area = np.tile(_density(u), (len(c), 1)), np.zeros(len(c))
    exceeds, stays = ndtr(-u - gap), np.maximum(ndtr(u + gap) - ndtr(u), 0)
    for _ in range(arms - 1):
        area += (lowest * exceeds).sum(axis=1) * spacing
        higher = cumulative_simpson(lowest[:, ::-1], dx=spacing, initial=0)[:, ::-1]
        for row in np.flatnonzero(c < 0):
            higher[row] = np.interp(u - gap[row], u, higher[row])
        lowest = lowest * stays + _density(u) * higher
    return area


def arms_of_pairs(comparisons: int) -> float:
    """The number of arms that have this many pairs."""
    return (1 + (1 + 8 * comparisons) ** 0.5) / 2


def _exceedance(adjust: str, comparisons: int, sides: int, c: Array) -> Array:
    if adjust == "dunnett":
        return _dunnett(c, np.full((len(c), 1), np.sqrt(0.5)), sides, repeats=comparisons)
    return (_range if sides == 2 else _ordered_range)(c, round(arms_of_pairs(comparisons)))


def _critical(
    exceedance: Callable[[Array, Array], Array], comparisons: Array, alpha: float, sides: int
) -> Array:
    def equation(index: Array) -> Callable[[Array], Array]:
        return lambda c: ndtri(np.minimum(exceedance(index, c), 1)) - ndtri(alpha)

    bonferroni = -ndtri(alpha / (sides * comparisons))
    return solve(equation, bonferroni, np.ones(len(comparisons)), -_LARGEST, _LARGEST)


@lru_cache(maxsize=1024)
def _tail(adjust: str, comparisons: int, sides: int, alpha: float) -> float:
    if adjust == "none" or comparisons <= 1:
        return alpha / sides
    if adjust == "bonferroni":
        return alpha / (sides * comparisons)
    if adjust == "sidak":
        return float(-np.expm1(np.log1p(-alpha) / comparisons) / sides)
    c = _critical(
        lambda _, c: _exceedance(adjust, comparisons, sides, c),
        np.array([comparisons]),
        alpha,
        sides,
    )
    return float(ndtr(-c[0]))


@lru_cache(maxsize=256)
def _inflation(adjust: str, comparisons: int, sides: int, low: float, high: float) -> Chebyshev:
    """The log of the family's tail over one comparison's. Interpolated, it serves any number."""

    def log_ratio(c: Array) -> Array:
        return np.log(_exceedance(adjust, comparisons, sides, c) / (sides * ndtr(-c)))

    return Chebyshev.interpolate(log_ratio, 100 if comparisons < 50 else 200, domain=[low, high])


def _adjusted(adjust: str, comparisons: int, sides: int, pvalue: Array) -> Array:
    if adjust == "none" or comparisons <= 1:
        return pvalue
    if adjust == "bonferroni":
        return np.minimum(pvalue * comparisons, 1)
    if adjust == "sidak":
        return -np.expm1(comparisons * np.log1p(-pvalue))
    c = np.clip(-ndtri(pvalue / sides), _NEAR, _FAR)
    log_factor = _inflation(adjust, comparisons, sides, 0.0, _FAR)(np.maximum(c, 0))
    if (c < 0).any():
        log_factor[c < 0] = _inflation(adjust, comparisons, sides, _NEAR, 0.0)(c[c < 0])
    return np.minimum(pvalue * np.clip(np.exp(log_factor), 1, comparisons), 1)


@dataclass(frozen=True, eq=False)
class Families:
    """Families of comparisons, one a row, and the adjustment within each."""

    adjust: str
    sides: int
    sizes: Array
    loadings: Array | None = None
    """For plug-in correlations: λ of each comparison, NaN where a family lacks it."""

    def tails(self, alpha: float) -> Array:
        """The tail probability that each family's methods are given."""
        with np.errstate(all="ignore"):
            if self.loadings is None:
                sizes, which = np.unique(self.sizes, return_inverse=True)
                return np.array([_tail(self.adjust, int(k), self.sides, alpha) for k in sizes])[
                    which
                ]
            tails = np.full(len(self.sizes), alpha / self.sides)
            several = self.sizes > 1
            loadings = self.loadings[several]
            c = _critical(
                lambda i, c: _dunnett(c, loadings[i], self.sides),
                self.sizes[several],
                alpha,
                self.sides,
            )
            tails[several] = ndtr(-c)
            return tails

    def adjusted(self, pvalues: Array) -> Array:
        """For each p-value, the least alpha at which its simultaneous interval rejects."""
        adjusted = pvalues.copy()
        with np.errstate(all="ignore"):
            if self.loadings is None:
                for size in np.unique(self.sizes).tolist():
                    rows = self.sizes == size
                    adjusted[rows] = _adjusted(self.adjust, size, self.sides, pvalues[rows])
                return adjusted
            wanted = np.nonzero((pvalues > 0) & (self.sizes > 1)[:, None])
            area = _dunnett(
                -ndtri(pvalues[wanted] / self.sides), self.loadings[wanted[0]], self.sides
            )
            adjusted[wanted] = np.maximum(area, pvalues[wanted])
            return adjusted
