"""Tests of interaction: whether the effect is the same in all levels of a subgroup.

`levels` has a row for each test, with the positions of its tables; −1 pads it. Each function
gives the p-values, and the levels that counted.
"""

import numpy as np
from scipy.special import chdtrc

from rrtable.methods.contingency import Tables
from rrtable.methods.estimator import Limits
from rrtable.methods.independent.score import SCAS
from rrtable.methods.measures import Measure
from rrtable.methods.normal import WaldMethod
from rrtable.methods.stratified.heterogeneity import residuals
from rrtable.methods.stratified.pooling import Strata, normalised, total, used
from rrtable.numerics.arrays import Array


def _pvalue(q: Array, counted: Array) -> Array:
    df = counted.sum(axis=1) - 1
    return np.where(df > 0, chdtrc(np.maximum(df, 1), q), np.nan)


def cochran_q(method: WaldMethod, measure: Measure, tables: Tables, levels: Array) -> Limits:
    """The p-value of Cochran's Q on the levels' Wald estimates, and a mask of the levels used."""
    centre, variance = np.full((2, len(tables) + 1), np.nan)
    tables, _, informs = tables.screened(measure)
    if informs.any():
        centre[:-1][informs], variance[:-1][informs], *_ = method.normal(measure, tables[informs])
    counted = (np.isfinite(centre) & np.isfinite(variance) & (variance > 0))[levels]
    weights = np.where(counted, 1 / variance[levels], 0)
    values = np.where(counted, centre[levels], 0)
    mean = (normalised(weights) * values).sum(axis=1, keepdims=True)
    return _pvalue((weights * (values - mean) ** 2).sum(axis=1), counted), counted


def score_q(measure: Measure, tables: Tables, levels: Array) -> Limits:
    """The p-value of Q on the levels' Miettinen-Nurminen scores, and a mask of the levels used."""
    t = tables[levels]
    strata, _, informs = Strata(t.x1, t.n1, t.x0, t.n0, 1.0 * (levels >= 0)).screened(measure)
    q = np.zeros(len(levels))
    q[informs] = total(residuals(SCAS, measure, strata[informs])[0] ** 2, strata[informs])
    return _pvalue(q, used(strata)), used(strata)
