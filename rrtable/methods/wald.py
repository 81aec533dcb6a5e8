"""The Wald family: an estimate plus or minus z standard errors, on some scale."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrtable.measures import EVERY_MEASURE, LOGIT, OR, PLAIN, Measure, Scale
from rrtable.methods.base import (
    Estimator,
    Limits,
    Notes,
    Test,
    normal_test,
    quantile,
    standardised,
)
from rrtable.tables import Array, Tables


class Normal(NamedTuple):
    """An estimate that is taken to be normal on `scale`. `slack` widens both limits."""

    centre: Array
    variance: Array
    scale: Scale
    slack: Array | float = 0.0

    def limits(self, measure: Measure, z: Array) -> Limits:
        half = np.where(self._exists, z * np.sqrt(self.variance) + self.slack, np.nan)
        lower, upper = self.scale.back(self.centre - half), self.scale.back(self.centre + half)
        return np.clip(lower, measure.low, measure.high), np.clip(upper, measure.low, measure.high)

    def z(self, null: Array) -> Array:
        distance = self.centre - self.scale.forward(null)
        distance = np.sign(distance) * np.maximum(np.abs(distance) - self.slack, 0)
        return np.where(self._exists, standardised(distance, np.sqrt(self.variance)), np.nan)

    @property
    def _exists(self) -> Array:
        return np.isfinite(self.centre) & np.isfinite(self.variance)


def zero_width(lower: Array, upper: Array, instead: str) -> tuple[Array, str]:
    """The note for an interval whose variance estimate is 0."""
    text = "The estimated variance is 0, so the interval has zero width and cannot be trusted."
    return upper - lower <= 1e-14 * np.abs(lower), f'{text} Method "{instead}" gives a sound one.'


class WaldMethod(Estimator):
    """A method that rests on one normal approximation."""

    @abstractmethod
    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        """The estimate and its variance."""

    def limits(self, measure: Measure, tables: Tables, tail: Array) -> Limits:
        return self._normal(measure, tables).limits(measure, quantile(tail))

    def test(self, measure: Measure, tables: Tables, null: Array) -> Test:
        return normal_test(self._normal(measure, tables).z(null))

    def notes(self, measure: Measure, tables: Tables, lower: Array, upper: Array) -> Notes:
        text = f'The {self.name} interval does not exist with an empty cell. Use method "scas".'
        yield np.isnan(lower), text
        yield zero_width(lower, upper, "scas")


@dataclass(frozen=True)
class Wald(WaldMethod):
    cc: float = 0.0

    name = "wald"
    title = "Wald"
    measures = EVERY_MEASURE
    reference = "Shin (2012); Laud (2017)"
    _cc_measures = ("RD", "risk", "rate")

    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        unit = 1 / tables.n1 if measure.one_arm else 1 / tables.n1 + 1 / tables.n0
        return Normal(*measure.wald(tables), measure.wald_scale, self.cc * unit)


@dataclass(frozen=True)
class ModifiedWald(WaldMethod):
    name = "wald-modified"
    title = "Wald with 0.5 added to the counts"
    measures = ("RR", "OR")
    reference = "Schaarschmidt (2007)"

    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        padded = tables._padded(0.5, 1.0 if measure is OR else 0.5)
        return Normal(*measure.wald(padded), measure.wald_scale)


@dataclass(frozen=True)
class AddTwo(WaldMethod):
    name = "add-2"
    title = "Wald with one event and one non-event added to each arm"
    measures = ("RR", "RD")
    reference = "Schaarschmidt (2007)"

    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        return Normal(*measure.wald(tables._padded(1.0, 2.0)), measure.wald_scale)


@dataclass(frozen=True)
class Noether(WaldMethod):
    name = "noether"
    title = "Noether (delta method on the plain scale)"
    reference = "Shin (2012)"

    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        ratio = measure.observed(tables)
        return Normal(ratio, ratio**2 * measure.wald(tables)[1], PLAIN)


@dataclass(frozen=True)
class HauckAnderson(WaldMethod):
    name = "hauck-anderson"
    title = "Hauck-Anderson"
    measures = ("RD",)
    reference = "SAS PROC FREQ"

    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        arms = ((tables.x1, tables.n1), (tables.x0, tables.n0))
        v1, v0 = (measure.arm_variance(x, n) * n / (n - 1) for x, n in arms)
        slack = 0.5 / np.minimum(tables.n1, tables.n0)
        return Normal(measure.observed(tables), v1 + v0, PLAIN, slack)

    def notes(self, measure: Measure, tables: Tables, lower: Array, upper: Array) -> Notes:
        yield np.isnan(lower), 'Hauck-Anderson needs two subjects an arm. Use method "scas".'


@dataclass(frozen=True)
class Logit(WaldMethod):
    name = "logit"
    title = "Wald on the logit scale"
    measures = ("risk",)
    reference = "SAS PROC FREQ"

    def _normal(self, measure: Measure, tables: Tables) -> Normal:
        return Normal(np.log(tables.x1 / tables.y1), OR.arm_variance(tables.x1, tables.n1), LOGIT)


@dataclass(frozen=True)
class AgrestiCoull(Estimator):
    """Its centre moves with the level, so the p-value comes from solving for the tail."""

    name = "agresti-coull"
    title = "Agresti-Coull"
    measures = ("risk",)
    reference = "SAS PROC FREQ"

    def limits(self, measure: Measure, tables: Tables, tail: Array) -> Limits:
        z = quantile(tail)
        return Normal(*measure.wald(tables._padded(z**2 / 2, z**2)), PLAIN).limits(measure, z)
