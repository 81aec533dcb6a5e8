"""The types shared by the named tests, and multiplicity adjustments of p-values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rrtable.methods.procedure import sided
from rrtable.numerics.arrays import Array


class Tested(NamedTuple):
    """The results of a named test, one element a row."""

    statistic: Array
    df: Array
    pvalue: Array
    flat: Array
    """Where the outcomes do not vary, so that the statistic is 0."""


class NamedTest(NamedTuple):
    """A test's title, and the function that computes it."""

    title: str
    run: Callable[..., Tested]
    """Takes events and n by (row, arm, stratum), control first, or its design's own tables."""


def normal_pvalue(z: Array, flat: Array, alternative: str) -> Array:
    """The p-value of a z statistic, and 1 where the outcomes do not vary."""
    return np.where(flat, 1.0, sided(alternative, ndtr(-z), ndtr(z)))


STEPWISE = ("none", "bonferroni", "holm", "hochberg", "benjamini-hochberg")


def stepwise(name: str, pvalues: Array) -> Array:
    """The adjusted p-values, with each row as one family. A NaN is left out of its family."""
    order = np.argsort(pvalues, axis=1)
    rising = np.take_along_axis(pvalues, order, axis=1)
    rank = np.arange(1, pvalues.shape[1] + 1)
    m = (~np.isnan(pvalues)).sum(axis=1, keepdims=True)
    factors = {"none": 1, "bonferroni": m, "benjamini-hochberg": m / rank}
    scaled = rising * factors.get(name, m - rank + 1)
    if name == "holm":
        scaled = np.maximum.accumulate(scaled, axis=1)
    else:
        scaled = np.fmin.accumulate(scaled[:, ::-1], axis=1)[:, ::-1]
    return np.minimum(np.take_along_axis(scaled, np.argsort(order, axis=1), axis=1), 1)
