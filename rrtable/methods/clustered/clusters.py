"""Tables of clustered arms, with the sums from which their design effects are estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrtable.methods.contingency import Tables
from rrtable.methods.measures import Measure
from rrtable.numerics.arrays import Array


class Spread(NamedTuple):
    """The summary of one arm's clusters: their number, mean size and sums of squares.

    Rates use only `clusters` and `robust`.
    """

    clusters: Array
    size: Array
    """The mean size of a subject's cluster."""
    between: Array
    """The sum of squares between clusters. `within` is that within them."""
    within: Array
    robust: Array
    """The sum over clusters of (observed events − expected events)²."""

    @property
    def variance(self) -> Array:
        """The cluster-robust variance of the arm's number of events."""
        return self.clusters / (self.clusters - 1) * self.robust


def spread_of(x: Array, n: Array) -> Array:
    """The fields of `Spread` as the last axis, from counts whose last axis is the clusters."""
    total = n.sum(axis=-1, keepdims=True)
    total = np.where(total > 0, total, 1)
    safe = np.where(n > 0, n, 1)
    squares = ((x * total - n * x.sum(axis=-1, keepdims=True)) / total) ** 2
    sums = (n > 0, n * n / total, squares / safe, x * (n - x) / safe, squares)
    return np.stack([values.sum(axis=-1) for values in sums], axis=-1).astype(float)


def _icc(arms: Sequence[tuple[Spread, Array]]) -> Array:
    """The intraclass correlation by analysis of variance within these arms; NaN if it is 0/0."""
    clusters, size, between, within, _ = np.sum([spread for spread, _ in arms], axis=0)
    subjects = sum(n for _, n in arms)
    between = between / (clusters - len(arms))
    within = within / (subjects - clusters)
    return (between - within) / (
        between + ((subjects - size) / (clusters - len(arms)) - 1) * within
    )


@dataclass(frozen=True, eq=False)
class Clusters(Tables):
    """Tables of clustered arms. `spread1` and `spread0` hold each arm's `Spread`."""

    spread1: Array
    spread0: Array

    def arms(self, measure: Measure) -> list[tuple[Spread, Array]]:
        """Each arm's `Spread` and its subjects or exposure, arm 1 first."""
        both = [(Spread(*self.spread1.T), self.n1), (Spread(*self.spread0.T), self.n0)]
        return both[: 1 if measure.one_arm else 2]

    def fewest(self) -> Array:
        """The number of clusters in the arm that has fewer."""
        return np.minimum(self.spread1[:, 0], self.spread0[:, 0])

    def freedom(self, measure: Measure) -> Array:
        """The degrees of freedom; NaN where an arm has one cluster."""
        return np.where(
            self.fewest() > 1, sum(spread.clusters - 1 for spread, _ in self.arms(measure)), np.nan
        )

    def correlations(self, measure: Measure) -> Array:
        """Each arm's ICC: the larger of its own and the pooled one. It may be negative."""
        arms = self.arms(measure)
        return np.fmax([_icc([arm]) for arm in arms], _icc(arms))

    def design_effects(self, measure: Measure) -> Array:
        """Each arm's design effect, at least 1.

        For risks it is 1 + (mean cluster size − 1) × ICC. For rates it is the robust variance of
        the number of events over its Poisson variance.
        """
        if not measure.binomial:
            variances = np.array([spread.variance for spread, _ in self.arms(measure)])
            events = np.array([self.x1, self.x0])[: len(variances)]
            return np.fmax(variances / events, 1)  # 0/0, with no events, gives 1
        sizes = np.array([spread.size for spread, _ in self.arms(measure)])
        return 1 + (sizes - 1) * np.fmax(self.correlations(measure), 0)
