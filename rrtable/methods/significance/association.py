"""Pearson's chi-square, the Cochran-Mantel-Haenszel and the Cochran-Armitage tests."""

from functools import partial

import numpy as np
from scipy.special import chdtrc

from rrtable.methods.contingency import Tables
from rrtable.methods.significance.named import NamedTest, Tested, normal_pvalue
from rrtable.numerics.arrays import Array


def _moments(x: Array, n: Array, corrected: bool) -> tuple[Array, Array]:
    """Each arm's observed − expected events, and their covariance, summed over the strata."""
    events = x.sum(axis=1, keepdims=True)
    size = n.sum(axis=1, keepdims=True)
    safe = np.maximum(size, 1)
    spread = events * (size - events) / (safe * np.maximum(size - corrected, 1))
    excess = (x * (size - n) - n * (events - x)) / safe
    covariance = -np.einsum("ras,rbs->rab", n * spread / safe, n)
    arms = np.arange(n.shape[1])
    covariance[:, arms, arms] = (spread * n * (size - n) / safe).sum(axis=2)
    return excess.sum(axis=2), covariance


def _association(x: Array, n: Array, alternative: str, corrected: bool) -> Tested:
    """The test of general association: CMH if `corrected`, otherwise Pearson's chi-square."""
    excess, covariance = _moments(x, n, corrected)
    error = np.sqrt(np.einsum("raa->ra", covariance))
    flat = ~error.any(axis=1)
    error = np.where(error > 0, error, np.inf)
    z = excess / error
    if x.shape[1] == 2:
        return Tested(
            z[:, 1] ** 2, np.ones(len(x)), normal_pvalue(z[:, 1], flat, alternative), flat
        )
    # As correlations, so that a small arm beside a huge one is not taken for rounding error.
    values, vectors = np.linalg.eigh(covariance / error[:, :, None] / error[:, None, :])
    kept = values > 1e-12
    statistic = (np.einsum("ra,rak->rk", z, vectors) ** 2 / np.where(kept, values, np.inf)).sum(
        axis=1
    )
    df = np.where(flat, np.maximum(n.any(axis=2).sum(axis=1) - 1, 0), kept.sum(axis=1))
    return Tested(statistic, df.astype(float), np.where(flat, 1.0, chdtrc(df, statistic)), flat)


def _trend(x: Array, n: Array, alternative: str, scores: Array, corrected: bool) -> Tested:
    """The Cochran-Armitage test of a linear trend in the arms' `scores`."""
    excess, covariance = _moments(x, n, corrected)
    scores = (scores - scores.mean()) / np.ptp(scores)
    # From differences of scores, which are exactly 0 where they should be.
    variance = -(covariance * (scores[:, None] - scores) ** 2).sum(axis=(1, 2)) / 2
    flat = ~(variance > 0)
    z = excess @ scores / np.sqrt(np.where(flat, np.inf, variance))
    return Tested(z, np.full(len(x), np.nan), normal_pvalue(z, flat, alternative), flat)


CHI_SQUARE = NamedTest("Pearson's chi-square test", partial(_association, corrected=False))
CMH = NamedTest("Cochran-Mantel-Haenszel test", partial(_association, corrected=True))
TREND = NamedTest("Cochran-Armitage trend test", partial(_trend, corrected=False))
STRATIFIED_TREND = NamedTest(
    "stratified Cochran-Armitage trend test", partial(_trend, corrected=True)
)


def mantel_fleiss(t: Tables) -> Array:
    """The Mantel-Fleiss criterion for the chi-square approximation of the CMH test.

    It is the distance of arm 1's expected events from the nearer end of their possible range.
    """
    expected = (t.n1 * t.events / np.maximum(t.total, 1)).sum(axis=-1)
    least = np.maximum(t.events - t.n0, 0).sum(axis=-1)
    most = np.minimum(t.n1, t.events).sum(axis=-1)
    return np.minimum(expected - least, most - expected)
