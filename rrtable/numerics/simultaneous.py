"""The chance that the largest of several correlated normal statistics exceeds a value."""

import math

import numpy as np
from scipy.special import ndtr

from rrtable.numerics.arrays import Array, blocks, buckets

LARGEST_C = 38.0


def _density(u: Array) -> Array:
    return np.exp(-u * u / 2) / np.sqrt(2 * np.pi)


def product_exceedance(c: Array, loadings: Array, sides: int, repeats: int = 1) -> Array:
    """P(some comparison exceeds c), for correlations λiλj. A NaN loading is no comparison.

    Given the shared factor u the comparisons are independent. The integrand is smooth and dies
    away, so the trapezoid rule converges geometrically.
    """
    c = np.clip(c, -LARGEST_C, LARGEST_C)
    own = np.sqrt(1 - loadings**2)
    spacing = np.maximum(np.nanmin(own, axis=1, initial=0.7) / 5, 1e-4)
    low = 0.0 if sides == 2 else -9.0
    high = 9 + np.maximum(c, 0)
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


def range_exceedance(c: Array, arms: int) -> Array:
    """P(the range of `arms` normals exceeds c√2), by integrating over the smallest."""
    u, spacing = np.linspace(-22, 9, 621, retstep=True)
    above = ndtr(-u)
    within = np.log1p(-np.minimum(ndtr(-u - np.sqrt(2) * c[:, None]) / above, 1))
    height = arms * _density(u) * above ** (arms - 1) * -np.expm1((arms - 1) * within)
    return height.sum(axis=1) * spacing


def ordered_range_exceedance(c: Array, arms: int) -> Array:
    """P(some normal exceeds an earlier one by c√2): the one-sided form of the range.

    It follows the density of the lowest value so far, among sequences that have not yet exceeded.
    """
    from scipy.integrate import cumulative_simpson

    u, spacing = np.linspace(-22, 9, 3101, retstep=True)
    gap = np.sqrt(2) * c[:, None]
    lowest = np.tile(_density(u), (len(c), 1))
    area = np.zeros(len(c))
    exceeds = ndtr(-u - gap)
    stays = np.maximum(ndtr(u + gap) - ndtr(u), 0)
    for _ in range(arms - 1):
        area += (lowest * exceeds).sum(axis=1) * spacing
        higher = cumulative_simpson(lowest[:, ::-1], dx=spacing, initial=0)[:, ::-1]
        for row in np.flatnonzero(c < 0):
            higher[row] = np.interp(u - gap[row], u, higher[row])
        lowest = lowest * stays + _density(u) * higher
    return area


MAX_NODES = 8_000
_LEGENDRE = np.polynomial.legendre.leggauss(8)


def chain_nodes(links: Array, span: float) -> int:
    """How many nodes `chain_exceedance` needs over so many standard deviations."""
    return 8 * math.ceil(span / np.sqrt(1 - links**2).min(initial=1))


def chain_exceedance(c: float, links: Array, sides: int) -> float:
    """P(some member exceeds c), for a Markov chain of normals with these successive correlations.

    It follows the density of each member among the chains that have not yet exceeded.
    """
    c = min(max(c, -9.0), LARGEST_C)
    low = -c if sides == 2 else min(c, 0) - 8
    panels = max(chain_nodes(links, c - low) // 8, 1)
    edges = np.linspace(low, c, panels + 1)[:-1]
    half = (c - low) / panels / 2
    u = (edges[:, None] + half * (1 + _LEGENDRE[0])).ravel()
    weights = np.tile(half * _LEGENDRE[1], panels)
    mass = weights * _density(u)
    area = float(ndtr(-c))
    for i, link in enumerate(links.tolist()):
        own = math.sqrt(1 - link**2)
        area += mass @ ndtr((link * u - c) / own)
        if i + 1 < len(links):
            rows = (
                _density((u[part, None] - link * u) / own) @ mass for part in blocks(len(u), 256)
            )
            mass = weights * np.concatenate(list(rows)) / own
    return min(sides * area, 1.0)
