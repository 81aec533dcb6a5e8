"""Adjustment for multiplicity: each comparison's tail probability, and adjusted p-values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ndtr, ndtri

from rrtable.methods.contingency import Tables
from rrtable.methods.procedure import Procedure
from rrtable.numerics.arrays import Array
from rrtable.numerics.roots import solve
from rrtable.numerics.simultaneous import (
    LARGEST_C,
    chain_exceedance,
    ordered_range_exceedance,
    product_exceedance,
    range_exceedance,
)

ADJUSTMENTS = {
    "dunnett": "Dunnett",
    "dunnett-plugin": "Dunnett with plug-in correlations",
    "tukey": "Tukey",
    "sidak": "Sidak",
    "bonferroni": "Bonferroni",
    "none": "none",
}

# Above this critical value the comparisons' tails add up, as in Bonferroni's adjustment.
_FAR = 16.0
# Below this one, some comparison is sure to exceed it.
_NEAR = -8.5


def arms_of_pairs(comparisons: int) -> float:
    """The number of arms that have this many pairs."""
    return (1 + (1 + 8 * comparisons) ** 0.5) / 2


def _exceedance(adjust: str, comparisons: int, sides: int, c: Array) -> Array:
    """The probability, under no effect, that some statistic of the family exceeds c."""
    if adjust == "dunnett":
        return product_exceedance(c, np.full((len(c), 1), np.sqrt(0.5)), sides, repeats=comparisons)
    arms = round(arms_of_pairs(comparisons))
    if sides == 2:
        return range_exceedance(c, arms)
    return ordered_range_exceedance(c, arms)


def _critical(
    exceedance: Callable[[Array, Array], Array], comparisons: Array, alpha: float, sides: int
) -> Array:
    """For each family, the critical value that is exceeded with probability alpha."""

    def equation(index: Array) -> Callable[[Array], Array]:
        return lambda c: ndtri(np.minimum(exceedance(index, c), 1)) - ndtri(alpha)

    bonferroni = -ndtri(alpha / (sides * comparisons))
    return solve(equation, bonferroni, np.ones(len(comparisons)), -LARGEST_C, LARGEST_C)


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
    """log(adjusted p / unadjusted p) as a function of c, interpolated for speed."""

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

    @property
    def fallback(self) -> tuple[Array, str]:
        """A mask of the families without usable plug-in correlations, and their adjustment."""
        known = self.sizes if self.loadings is None else (~np.isnan(self.loadings)).sum(axis=1)
        return (known < self.sizes) & (self.sizes > 1), "sidak" if self.sides == 2 else "bonferroni"

    def tails(self, alpha: float) -> Array:
        """The tail probability that each family's methods are given."""
        with np.errstate(all="ignore"):
            if self.loadings is None:
                sizes, which = np.unique(self.sizes, return_inverse=True)
                return np.array([_tail(self.adjust, int(k), self.sides, alpha) for k in sizes])[
                    which
                ]
            unusable, instead = self.fallback
            tails = Families(instead, self.sides, self.sizes).tails(alpha)
            several = (self.sizes > 1) & ~unusable
            loadings = self.loadings[several]
            c = _critical(
                lambda i, c: product_exceedance(c, loadings[i], self.sides),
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
            unusable, instead = self.fallback
            adjusted = Families(instead, self.sides, self.sizes).adjusted(pvalues)
            wanted = np.nonzero((pvalues > 0) & ((self.sizes > 1) & ~unusable)[:, None])
            area = product_exceedance(
                -ndtri(pvalues[wanted] / self.sides), self.loadings[wanted[0]], self.sides
            )
            adjusted[wanted] = np.maximum(area, pvalues[wanted])
            return adjusted


def families_of(procedure: Procedure, adjust: str, tables: Tables, size: int) -> Families:
    """The families that the tables form, `size` consecutive comparisons each."""
    summed = tables.summed()
    present = ((summed.n1 > 0) & (summed.n0 > 0)).reshape(-1, size)
    loadings = None
    if adjust == "dunnett-plugin":
        with np.errstate(all="ignore"):
            share = procedure.method.control_shares(procedure.measure.basis, tables, size)
            loadings = np.sqrt(np.minimum(share, 1 - 1e-15)).reshape(-1, size)
        loadings = np.where(present, loadings, np.nan)
    return Families(adjust, procedure.sides, present.sum(axis=1), loadings)


@dataclass(frozen=True, eq=False)
class Chains(Families):
    """Families whose statistics form a Markov chain, as those of Williams' contrasts do."""

    links: Sequence[Array] = ()
    """For each family, the correlations of successive comparisons."""

    def tails(self, alpha: float) -> Array:
        def exceedance(families: Array, c: Array) -> Array:
            return np.array(
                [
                    chain_exceedance(one, self.links[several[i]], self.sides)
                    for i, one in zip(families, c, strict=True)
                ]
            )

        several = np.flatnonzero([len(links) for links in self.links])
        tails = np.full(len(self.sizes), alpha / self.sides)
        with np.errstate(all="ignore"):
            tails[several] = ndtr(-_critical(exceedance, self.sizes[several], alpha, self.sides))
        return tails

    def adjusted(self, pvalues: Array) -> Array:
        adjusted = pvalues.copy()
        for family, i in np.argwhere(pvalues > 0):
            c = -float(ndtri(pvalues[family, i] / self.sides))
            adjusted[family, i] = max(
                chain_exceedance(c, self.links[family], self.sides), pvalues[family, i]
            )
        return adjusted
