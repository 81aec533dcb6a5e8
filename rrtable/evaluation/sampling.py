"""The distribution of one arm's counts: to enumerate, or to draw from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rrtable.tables import Array, Tables

# Enumeration leaves out each tail of an arm's distribution that holds less than this.
NEGLIGIBLE = 1e-12


class Sample(NamedTuple):
    """Outcomes of one arm. With strata, those are the last axis."""

    x: Array
    n: Array
    complier_events: Array | None = None

    def take(self, index: Array) -> "Sample":
        return Sample(*(None if field is None else field[index] for field in self))  # type: ignore[arg-type]


def against(treated: Sample, control: Sample) -> Tables:
    return Tables(treated.x, treated.n, control.x, control.n, None, treated.complier_events)


def distribution(name: str) -> Any:
    from scipy import stats

    return getattr(stats, name)


@dataclass(frozen=True)
class Arm:
    """Events in `n` subjects, or with `binomial` off in exposure `n`."""

    n: float
    risk: float
    binomial: bool = True

    def _law(self) -> tuple[Any, tuple[float, ...]]:
        if self.binomial:
            return distribution("binom"), (self.n, self.risk)
        return distribution("poisson"), (self.n * self.risk,)

    def _sample(self, values: Array) -> Sample:
        return Sample(values.astype(float), np.full(len(values), float(self.n)))

    @cached_property
    def _bounds(self) -> tuple[int, int]:
        law, parameters = self._law()
        low, high = law.ppf([NEGLIGIBLE, 1 - NEGLIGIBLE], *parameters)
        return max(int(low), 0), int(high)

    @property
    def size(self) -> int:
        """How many outcomes enumeration visits."""
        return self._bounds[1] - self._bounds[0] + 1

    def support(self) -> tuple[Sample, Array]:
        """Those outcomes, and their probabilities."""
        law, parameters = self._law()
        values = np.arange(self._bounds[0], self._bounds[1] + 1)
        return self._sample(values), law.pmf(values, *parameters)

    def draw(self, rng: np.random.Generator, runs: int) -> Sample:
        return self._sample(draw_events(rng, np.full(runs, self.n), self.risk, self.binomial))


def draw_events(rng: np.random.Generator, n: Array, risk: Array | float, binomial: bool) -> Array:
    return np.asarray(
        rng.binomial(n.astype(np.int64), risk) if binomial else rng.poisson(n * risk), float
    )


class InverseArm(Arm):
    """Subjects until `n` events have occurred."""

    def _law(self) -> tuple[Any, tuple[float, ...]]:
        return distribution("nbinom"), (self.n, self.risk)

    def _sample(self, values: Array) -> Sample:
        return Sample(np.full(len(values), float(self.n)), values + float(self.n))

    def draw(self, rng: np.random.Generator, runs: int) -> Sample:
        return self._sample(rng.negative_binomial(self.n, self.risk, runs))


@dataclass(frozen=True)
class ComplianceArm(Arm):
    """An arm in which `complier_share` of the events fall among those who comply."""

    complier_share: float = 1.0

    @property
    def size(self) -> int:
        low, high = self._bounds
        return (high - low + 1) * (low + high + 2) // 2

    def support(self) -> tuple[Sample, Array]:
        events, mass = super().support()
        which, part = np.nonzero(np.arange(events.x[-1] + 1) <= events.x[:, None])
        mass = mass[which] * distribution("binom").pmf(part, events.x[which], self.complier_share)
        return events.take(which)._replace(complier_events=part.astype(float)), mass

    def draw(self, rng: np.random.Generator, runs: int) -> Sample:
        events = super().draw(rng, runs)
        return events._replace(
            complier_events=draw_events(rng, events.x, self.complier_share, True)
        )


class Model(NamedTuple):
    """A trial that can be repeated, with the true value of each of its comparisons."""

    truth: Array
    arms: Sequence[Arm] = ()
    """Independent arms, control first. A stratified trial has `sizes` and `risks` instead."""
    sizes: Array | None = None
    """Arms by strata."""
    risks: Callable[[np.random.Generator, int], Array] | None = None
    """Draws the true risks: runs by arms by strata."""
    stratum_weights: Array | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of arms and of strata."""
        return (len(self.arms), 1) if self.sizes is None else (len(self.sizes), self.sizes.shape[1])

    def draw(self, rng: np.random.Generator, runs: int, binomial: bool) -> list[Sample]:
        if self.sizes is None or self.risks is None:
            return [arm.draw(rng, runs) for arm in self.arms]
        n = np.broadcast_to(self.sizes, (runs, *self.sizes.shape))
        x = draw_events(rng, n, self.risks(rng, runs), binomial)
        return [Sample(x[:, arm], n[:, arm]) for arm in range(len(self.sizes))]


def off_boundary(sample: Sample, boundary: float, binomial: bool) -> Sample:
    """Counts of 0 and n moved inwards, as in Shin's (2012) simulations."""
    if not boundary:
        return sample
    return sample._replace(x=np.clip(sample.x, boundary, sample.n - boundary if binomial else None))
