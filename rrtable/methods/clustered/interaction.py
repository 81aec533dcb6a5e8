"""The test of interaction for a factor whose levels share clusters, and so are correlated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from rrtable.methods.measures import OR, Measure
from rrtable.numerics.arrays import Array


class ByLevel(NamedTuple):
    """One arm's events, and its subjects or exposure: a row a level and a column a cluster."""

    events: Array
    n: Array

    @property
    def shares_clusters(self) -> bool:
        """Whether some cluster holds two levels."""
        return bool(((self.n > 0).sum(axis=0) > 1).any())


def _on_link_scale(measure: Measure, arm: ByLevel) -> tuple[Array, Array]:
    """Each level's risk or rate on the measure's link scale, and their robust covariance."""
    size = arm.n.sum(axis=1, keepdims=True)
    p = arm.events.sum(axis=1, keepdims=True) / size
    residuals = (arm.events - arm.n * p) / size
    if measure == OR:
        residuals = residuals / (p * (1 - p))
    elif measure.is_ratio:
        residuals = residuals / p
    clusters = arm.n.shape[1]
    return measure.link.forward(p[:, 0]), clusters / (clusters - 1) * residuals @ residuals.T


def robust_wald(measure: Measure, arms: Sequence[ByLevel]) -> float:
    """The p-value of one effect in all levels, or NaN if the clusters are too few for a test.

    The Wald statistic is referred to F with the adjustment of Korn and Graubard (1990).
    """
    treated, treated_covariance = _on_link_scale(measure, arms[0])
    control, control_covariance = _on_link_scale(measure, arms[1])
    contrasts = np.diff(np.eye(len(treated)), axis=0)
    differences = contrasts @ (treated - control)
    of_levels = treated_covariance + control_covariance
    covariance = contrasts @ of_levels @ contrasts.T
    q = len(differences)
    freedom = sum(arm.n.shape[1] - 1 for arm in arms)
    rounding = 1e-13 * np.trace(of_levels)
    if freedom < q or np.linalg.matrix_rank(covariance, tol=rounding) < q:
        return np.nan
    wald = differences @ np.linalg.solve(covariance, differences)
    return float(fdtrc(q, freedom - q + 1, wald * (freedom - q + 1) / (freedom * q)))
