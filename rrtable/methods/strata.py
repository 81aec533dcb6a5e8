"""What all methods for strata share: which strata count, and how they are weighted."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr, stdtrit

from rrtable.measures import OR, Measure
from rrtable.methods.base import STRATIFIED, Estimator, Test
from rrtable.tables import Array, Tables


def exclusions(measure: Measure, t: Tables) -> Iterator[tuple[Array, str]]:
    """The strata that say nothing about the measure, by reason. No stratum has two reasons."""
    paired = (t.n1 > 0) & (t.n0 > 0)
    yield ~paired, "an arm is absent"
    empty = paired & (t.events == 0) & measure.is_ratio
    yield empty, "no events"
    full = paired & (t.events == t.total) & (measure is OR)
    yield full, "nothing but events"
    if t.weights is not None:
        yield paired & ~empty & ~full & (t.weights == 0), "weight 0"


def usable(measure: Measure, t: Tables) -> Tables:
    """The tables with each excluded stratum given weight 0 and harmless counts."""
    out = np.logical_or.reduce([mask for mask, _ in exclusions(measure, t)])
    x1, x0 = np.where(out, 1.0, t.x1), np.where(out, 1.0, t.x0)
    n1, n0 = np.where(out, 2.0, t.n1), np.where(out, 2.0, t.n0)
    return Tables(x1, n1, x0, n0, np.where(out, 0.0, 1.0 if t.weights is None else t.weights))


def used(tables: Tables) -> Array:
    """Which strata count."""
    assert tables.weights is not None
    return tables.weights > 0


def total(values: Array, tables: Tables) -> Array:
    """The sum over the strata that count."""
    return np.where(used(tables), values, 0.0).sum(axis=-1)


def inside(measure: Measure, theta: Array) -> Array:
    """θ, moved off the very ends of its range, where the score is not defined."""
    scale = measure.search
    return np.clip(theta, scale.back(scale.low / 2), scale.back(scale.high / 2))


def collapsed(t: Tables) -> Tables:
    """The strata that count, added up."""
    return Tables(*(total(field, t) for field in (t.x1, t.n1, t.x0, t.n0)))


def normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


def between_variance(values: Array, variances: Array, tables: Tables) -> Array:
    """DerSimonian and Laird's moment estimate of τ², never below 0."""
    weights = used(tables) / variances
    share = normalised(weights)
    mean = (share * values).sum(axis=-1, keepdims=True)
    excess = (weights * (values - mean) ** 2).sum(axis=-1) - (used(tables).sum(axis=-1) - 1)
    scale = (weights * (1 - share)).sum(axis=-1)
    return np.where((excess > 0) & (scale > 0), excess / scale, 0.0)


def scatter(values: Array, shares: Array, tables: Tables) -> tuple[Array, Array]:
    """The weighted mean, and its variance as the spread between the strata shows it."""
    mean = (shares * values).sum(axis=-1)
    spread = (shares * (values - mean[..., None]) ** 2).sum(axis=-1)
    return mean, spread / (used(tables).sum(axis=-1) - 1)


def t_quantile(tables: Tables, tail: Array) -> Array:
    """The quantile of t on one degree of freedom fewer than there are strata."""
    return -stdtrit(used(tables).sum(axis=-1) - 1, tail)


def t_test(statistic: Array, tables: Tables) -> Test:
    df = used(tables).sum(axis=-1) - 1
    return Test(statistic, stdtr(df, -statistic), stdtr(df, statistic))


class Pooled(Estimator):
    """A method for strata that can also explain itself, stratum by stratum."""

    designs = (STRATIFIED,)

    @property
    @abstractmethod
    def _per_stratum(self) -> Estimator:
        """The method for each stratum's own interval."""

    @abstractmethod
    def _shares(self, measure: Measure, tables: Tables, estimate: Array) -> Array:
        """Each stratum's share of the weight, at the pooled estimate."""

    def _adjusted(self, measure: Measure, tables: Tables) -> Array:
        """The strata that get 0.5 added to each cell."""
        return np.zeros(tables.x1.shape, dtype=bool)

    def _adjustment(self, measure: Measure) -> str:
        """In words, what `_prepared` does to those strata."""
        return "0.5 added to each cell" if measure.binomial else "0.5 added to each count"

    def _prepared(self, measure: Measure, tables: Tables) -> Tables:
        return measure.smoothed(tables, 0.5 * self._adjusted(measure, tables))

    def _tau2(self, measure: Measure, tables: Tables, estimate: Array) -> Array:
        """The variance between strata, from the methods that estimate it."""
        return np.full(len(tables), np.nan)
