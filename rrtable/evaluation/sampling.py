"""The distribution of one arm's counts: to enumerate, or to draw from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from rrtable.methods.contingency import Tables
from rrtable.numerics.arrays import Array

# Enumeration leaves out each tail of an arm's distribution that holds less than this.
NEGLIGIBLE = 1e-12


# Outcomes of one arm: events, size, and whatever else its design's tables need.
Sample: TypeAlias = tuple[Array, ...]


def taken(sample: Sample, index: Array) -> Sample:
    """The outcomes of a sample at these positions."""
    return tuple(values[index] for values in sample)


def against(treated: Sample, control: Sample, kind: type[Tables] = Tables) -> Tables:
    """The tables that compare a treated arm's outcomes with the control's."""
    return kind(*treated[:2], *control[:2], *treated[2:])


def distribution(name: str) -> Any:
    """A distribution of scipy.stats, which is slow to import and so is loaded on first use."""
    from scipy import stats

    return getattr(stats, name)


@dataclass(frozen=True)
class Arm:
    """One arm's events: binomial in `n` subjects, or Poisson in exposure `n`."""

    n: float
    risk: float
    binomial: bool = True

    def _law(self) -> tuple[Any, tuple[float, ...]]:
        if self.binomial:
            return distribution("binom"), (self.n, self.risk)
        return distribution("poisson"), (self.n * self.risk,)

    def _sample(self, values: Array) -> Sample:
        return values.astype(float), np.full(len(values), float(self.n))

    @cached_property
    def _bounds(self) -> tuple[int, int]:
        law, parameters = self._law()
        low, high = law.ppf([NEGLIGIBLE, 1 - NEGLIGIBLE], *parameters)
        return max(int(low), 0), int(high)

    @property
    def size(self) -> int:
        """The number of outcomes to enumerate."""
        return self._bounds[1] - self._bounds[0] + 1

    def support(self) -> tuple[Sample, Array]:
        """The outcomes to enumerate, and their probabilities."""
        law, parameters = self._law()
        values = np.arange(self._bounds[0], self._bounds[1] + 1)
        return self._sample(values), law.pmf(values, *parameters)

    def draw(self, rng: np.random.Generator, runs: int) -> Sample:
        return self._sample(draw_events(rng, np.full(runs, self.n), self.risk, self.binomial))


def draw_events(rng: np.random.Generator, n: Array, risk: Array | float, binomial: bool) -> Array:
    """Simulated binomial or Poisson counts, as floats."""
    return np.asarray(
        rng.binomial(n.astype(np.int64), risk) if binomial else rng.poisson(n * risk), float
    )


class InverseArm(Arm):
    """An arm that enrols subjects until `n` events have occurred."""

    def _law(self) -> tuple[Any, tuple[float, ...]]:
        return distribution("nbinom"), (self.n, self.risk)

    def _sample(self, values: Array) -> Sample:
        return np.full(len(values), float(self.n)), values + float(self.n)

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
        which, part = np.nonzero(np.arange(events[0][-1] + 1) <= events[0][:, None])
        mass = mass[which] * distribution("binom").pmf(part, events[0][which], self.complier_share)
        return (*taken(events, which), part.astype(float)), mass

    def draw(self, rng: np.random.Generator, runs: int) -> Sample:
        events = super().draw(rng, runs)
        return *events, draw_events(rng, events[0], self.complier_share, True)


def off_boundary(sample: Sample, boundary: float, binomial: bool) -> Sample:
    """The sample with counts of 0 and n moved inwards by `boundary`, as in Shin (2012)."""
    if not boundary:
        return sample
    x, n, *rest = sample
    return np.clip(x, boundary, n - boundary if binomial else None), n, *rest
