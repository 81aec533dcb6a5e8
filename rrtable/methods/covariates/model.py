"""Fit a cohort's regression. An arm or level with no events, or only events, is set to 0 or 1."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from rrtable.errors import MethodError, listing
from rrtable.methods.covariates.cohort import Cohort
from rrtable.numerics.arrays import Array
from rrtable.numerics.regression import (
    NoMaximumError,
    inverse,
    logistic,
    maximise_from_sample,
    maximise_with_dispersion,
    poisson,
)

LOGISTIC = "logistic"
POISSON = "poisson"
NEGATIVE_BINOMIAL = "negative-binomial"
_MOST_EVENTS = 10_000_000


class Extremes(NamedTuple):
    """The arms and levels whose mean is 0 or 1."""

    active: Array
    """The rows that are left to fit."""
    by_arm: Array
    """An arm's limit and the pass that found it, as two rows; NaN and ∞ if it has none."""
    by_row: Array
    """The same for each row, from its levels."""
    notes: list[str]


def _find_extremes(c: Cohort, logit: bool) -> Extremes:
    """Find the arms and levels with no events or only events, whose coefficients are infinite.

    Setting their rows aside can make others extreme, so it repeats until none is left.
    """
    active = np.ones(len(c.arm), dtype=bool)
    notes = []
    by_arm, by_row = (
        np.repeat([[np.nan], [np.inf]], size, axis=1) for size in (len(c.arms), len(c.arm))
    )
    arms = [(f'Arm "{name}"', c.arm == i, i) for i, name in enumerate(c.arms)]
    levels = [
        (f'Level "{name}"', rows, -1) for one in c.covariates for name, rows in one.categories()
    ]
    for turn in itertools.count():
        events = c.events * active
        others = (c.subjects - c.events) * active
        leaving = np.zeros_like(active)
        for name, rows, arm in (*arms, *levels):
            own = rows & active
            none = not events[own].any()
            only = logit and not others[own].any()
            if own.any() and (none or only):
                leaving |= own
                if arm >= 0:
                    by_arm[:, arm] = only, turn
                else:
                    by_row[0, rows & (by_row[1] == turn) & (by_row[0] != only)] = np.nan
                    by_row[:, rows & np.isinf(by_row[1])] = [[only], [turn]]
                left = " among the subjects left" if turn else ""
                notes.append(
                    f"{name} has {'only' if only else 'no'} events{left}, so its fitted mean is "
                    f"{only:d}."
                )
        if not leaving.any():
            break
        active &= ~leaving
    return Extremes(active, by_arm, by_row, notes)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted regression. `k` is the negative binomial dispersion, and NaN for other families."""

    cohort: Cohort
    extremes: Extremes
    logit: bool
    present: Array
    """The arms that have a coefficient. Those of the columns `kept` follow theirs."""
    kept: Array
    x: Array
    """The model's matrix for the active rows."""
    coefficients: Array
    covariance: Array
    k: float = math.nan

    @cached_property
    def intercepts(self) -> Array:
        """Each arm's intercept: infinite at a fitted mean of 0 or 1, and NaN with no rows."""
        limit = self.extremes.by_arm[0]
        values = np.where(np.isnan(limit), np.nan, np.where(limit == 1, np.inf, -np.inf))
        values[self.present] = self.coefficients[: len(self.present)]
        return values

    def _undetermined(self) -> Array:
        """The rows whose covariates lie outside what the fitted rows span."""
        w = self.cohort.matrix[1]
        active = self.extremes.active
        if self.kept.all() or active.all():
            return np.zeros(len(active), dtype=bool)
        basis = np.vstack([np.ones(len(active)), w[self.kept]]).T
        relation = np.linalg.lstsq(basis[active], w[~self.kept].T[active], rcond=None)[0]
        return (np.abs(basis @ relation - w[~self.kept].T) > 1e-6).any(axis=1)

    @cached_property
    def means(self) -> Array:
        """By arm and row: the risk or rate that the row would have in that arm."""
        linear = self.coefficients[len(self.present) :] @ self.cohort.matrix[1][self.kept]
        means = (expit if self.logit else np.exp)(self.intercepts[:, None] + linear)
        if self.extremes.active.all():
            return means
        arm_limit, arm_turn = self.extremes.by_arm[..., None]
        row_limit, row_turn = self.extremes.by_row
        means[:, self._undetermined()] = np.nan
        return np.where(
            row_turn < arm_turn, row_limit, np.where(np.isinf(arm_turn), means, arm_limit)
        )

    def notes(self) -> Iterator[str]:
        yield from self.extremes.notes
        names = self.cohort.matrix[0]
        whole = self.cohort.whole_design[1]
        constant = [
            c.name for c in self.cohort.covariates if c.levels and c.values.min() == c.values.max()
        ]
        if dropped := constant + [
            name for name, kept in zip(names, whole, strict=True) if not kept
        ]:
            yield (
                "Dropped from the model, as constant or a combination of earlier covariates: "
                f"{listing(dropped)}."
            )
        if self.k == 0:
            yield (
                "The counts vary no more than Poisson counts do (k = 0), so this is the "
                "Poisson fit."
            )


def _fit_model(c: Cohort, family: str) -> Fit:
    """Fit the model to the rows that are not extreme. Raises NoMaximumError if it has no fit."""
    extremes = _find_extremes(c, family == LOGISTIC)
    active = extremes.active
    fit = partial(Fit, c, extremes, family == LOGISTIC)
    present = np.empty(0, dtype=int)
    kept = np.zeros(len(c.matrix[0]), dtype=bool)
    x = np.empty((0, 0))
    if active.any():
        present, kept, matrix = c.whole_design if active.all() else c.design(active)
        if matrix is None:
            raise NoMaximumError
        x = matrix
    if len(present) + (~np.isnan(extremes.by_arm[0])).sum() < np.count_nonzero(c.sizes):
        raise NoMaximumError  # levels took all of an arm's rows
    if not active.any():
        return fit(present, kept, x, np.empty(0), np.empty((0, 0)))
    y = c.events[active]
    n = c.subjects[active]
    offset = np.log(c.exposure[active])
    observed = x[: len(present)] @ y / (x[: len(present)] @ (n * c.exposure[active]))
    start = np.r_[(logit if family == LOGISTIC else np.log)(observed), np.zeros(kept.sum())]
    coefficients, information = maximise_from_sample(
        logistic if family == LOGISTIC else poisson, x, y, n, offset, start
    )
    if family != NEGATIVE_BINOMIAL:
        return fit(present, kept, x, coefficients, inverse(information))
    if (y / n).max() > _MOST_EVENTS:
        raise MethodError(
            f'A row has over {_MOST_EVENTS:,} events. For totals, use method "poisson".'
        )
    coefficients, covariance, k = maximise_with_dispersion(x, y, n, offset, coefficients)
    return fit(present, kept, x, coefficients, covariance if k else inverse(information), k)


def fit_of(c: Cohort, family: str) -> Fit | None:
    """The cohort's model, or None if its likelihood has no maximum."""
    if family not in c.fits:
        try:
            c.fits[family] = None if c.fault else _fit_model(c, family)
        except NoMaximumError:
            c.fits[family] = None
    return c.fits[family]
