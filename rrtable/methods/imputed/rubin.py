"""Rubin's (1987) rules for combining an estimate and its variance over imputed copies."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from rrtable.methods.estimator import Test
from rrtable.numerics.arrays import Array

# A variance between copies of under this share of that within them is only rounding error.
_ROUNDING = 1e-22
# Beyond this many degrees of freedom t is normal, and older versions of scipy lose accuracy.
_NORMAL_DF = 1e10


class Combined(NamedTuple):
    """Rubin's quantities for each comparison. They are NaN unless every copy has its figures."""

    centre: Array
    within: Array
    """The mean of the copies' variances."""
    between: Array
    """The variance of the copies' estimates, times 1 + 1/m."""
    df: Array
    missing_information: Array
    monte_carlo_error: Array

    @property
    def variance(self) -> Array:
        return self.within + self.between

    def quantile(self, tail: Array) -> Array:
        """The quantile of t that leaves `tail` above it."""
        return -np.where(self.df > _NORMAL_DF, ndtri(tail), stdtrit(self.df, tail))

    def test(self, statistic: Array) -> Test:
        """The t test of this statistic."""
        both = np.array([-statistic, statistic])
        larger, smaller = np.where(self.df > _NORMAL_DF, ndtr(both), stdtr(self.df, both))
        return Test(statistic, larger, smaller)


def mean_of_copies(values: Array) -> Array:
    """The mean of each row, which is exact where the copies agree."""
    return values[:, 0] + (values - values[:, :1]).mean(axis=1)


def combine(estimates: Array, variances: Array, complete_df: Array) -> Combined:
    """Combine arrays with a row a comparison and a column a copy.

    Where the analysis of complete data has finite degrees of freedom, those of the pooled one are
    Barnard and Rubin's (1999).
    """
    copies = estimates.shape[1]
    exists = np.isfinite(estimates) & np.isfinite(variances) & (variances >= 0)
    estimates, variances = np.where(
        exists.all(axis=1, keepdims=True), [estimates, variances], np.nan
    )
    within = mean_of_copies(variances)
    spread = (estimates - estimates[:, :1]).var(axis=1, ddof=1)
    spread = np.where(spread <= _ROUNDING * within, 0.0, spread)
    between = (1 + 1 / copies) * spread
    share = np.where(between == 0, 0.0, between / (within + between))
    df = (copies - 1) / share**2
    missing_information = share + (1 - share) * 2 / (df + 3)
    c = complete_df.min(axis=1)
    adjusted = 1 / (1 / df + (c + 3) / (c * (c + 1) * (1 - share)))
    df = np.select([between == 0, np.isfinite(c)], [c, adjusted], df)
    centre = mean_of_copies(estimates)
    return Combined(centre, within, between, df, missing_information, np.sqrt(spread / copies))
