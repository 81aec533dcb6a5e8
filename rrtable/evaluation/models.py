"""Probability models of whole trials, whose outcomes can be enumerated or simulated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from rrtable.evaluation.sampling import NEGLIGIBLE, Arm, Sample, against, draw_events
from rrtable.methods.clustered.clusters import Clusters, spread_of
from rrtable.methods.contingency import Tables
from rrtable.methods.paired.pairs import Pairs
from rrtable.methods.stratified.pooling import Strata
from rrtable.numerics.arrays import Array


@dataclass(frozen=True)
class Model(ABC):
    """A probability model of a trial, with the true value of each comparison."""

    truth: Array

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of arms, and how many counts each arm has."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, runs: int, binomial: bool) -> list[Sample]:
        """Simulate `runs` trials, and return each arm's outcomes."""

    @abstractmethod
    def tables(self, treated: Sample, control: Sample) -> Tables:
        """The two arms' outcomes as the tables that the design's methods take."""


@dataclass(frozen=True)
class Arms(Model):
    """Independent arms, control first, whose outcomes can be enumerated."""

    arms: Sequence[Arm]
    kind: type[Tables] = Tables

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.arms), 1

    def draw(self, rng: np.random.Generator, runs: int, binomial: bool) -> list[Sample]:
        return [arm.draw(rng, runs) for arm in self.arms]

    def tables(self, treated: Sample, control: Sample) -> Tables:
        return against(treated, control, self.kind)


@dataclass(frozen=True)
class ArmsInStrata(Model):
    """Independent arms within strata, whose true risks may vary from run to run."""

    sizes: Array
    """Arms by strata."""
    risks: Callable[[np.random.Generator, int], Array]
    """Draws the true risks: runs by arms by strata."""
    weights: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sizes), self.sizes.shape[1]

    def draw(self, rng: np.random.Generator, runs: int, binomial: bool) -> list[Sample]:
        n = np.broadcast_to(self.sizes, (runs, *self.sizes.shape))
        x = draw_events(rng, n, self.risks(rng, runs), binomial)
        return [(x[:, arm], n[:, arm]) for arm in range(len(self.sizes))]

    def tables(self, treated: Sample, control: Sample) -> Tables:
        return against((*treated, np.broadcast_to(self.weights, treated[0].shape)), control, Strata)


@dataclass(frozen=True)
class Joint(Model):
    """Two arms whose outcomes depend on each other, and can be enumerated together."""

    @property
    def shape(self) -> tuple[int, int]:
        return 2, 1

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of outcomes to enumerate."""

    @abstractmethod
    def support(self) -> tuple[Tables, Array]:
        """The outcomes to enumerate, and their probabilities."""


@dataclass(frozen=True)
class PairedArms(Joint):
    """`n` pairs, whose four cell counts are multinomial."""

    n: float
    cells: Array
    """The chances of the event in both arms, in the arm only, and in the control only."""

    @property
    def size(self) -> int:
        return math.prod(Arm(self.n, chance).size for chance in self.cells)

    def _samples(self, both: Array, own: Array, other: Array) -> list[Sample]:
        n = np.full(len(both), self.n)
        return [(both + other, n), (both + own, n, both)]

    def support(self) -> tuple[Tables, Array]:
        grid = np.meshgrid(*(Arm(self.n, chance).support()[0][0] for chance in self.cells))
        counts = np.array([*grid, self.n - sum(grid)]).reshape(4, -1)
        counts = counts[:, counts[3] >= 0]
        chances = np.r_[self.cells, max(1 - self.cells.sum(), 0)]
        mass = np.exp(
            gammaln(self.n + 1)
            + (xlogy(counts, chances[:, None]) - gammaln(counts + 1)).sum(axis=0)
        )
        likely = mass > NEGLIGIBLE / len(mass)
        return self.tables(*self._samples(*counts[:3, likely])[::-1]), mass[likely]

    def draw(self, rng: np.random.Generator, runs: int, binomial: bool) -> list[Sample]:
        return self._samples(
            *rng.multinomial(int(self.n), np.r_[self.cells, 0], runs).T[:3].astype(float)
        )

    def tables(self, treated: Sample, control: Sample) -> Tables:
        return against(treated, control, Pairs)


@dataclass(frozen=True)
class ArmsOfClusters(Model):
    """Arms of clusters. A cluster's risk is Beta, with its arm's mean and ICC."""

    sizes: Sequence[Array]
    """For each arm, its clusters' sizes."""
    risks: Array
    icc: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sizes), max(map(len, self.sizes))

    def draw(self, rng: np.random.Generator, runs: int, binomial: bool) -> list[Sample]:
        samples: list[Sample] = []
        for sizes, risk, icc in zip(self.sizes, self.risks, self.icc, strict=True):
            n = np.broadcast_to(sizes, (runs, len(sizes)))
            own = risk
            if icc > 0 and 0 < risk < 1:
                precision = max(1 / icc - 1, 1e-9)
                own = rng.beta(risk * precision, (1 - risk) * precision, n.shape)
            x = draw_events(rng, n, own, binomial)
            samples.append((x.sum(axis=1), n.sum(axis=1), spread_of(x, n)))
        return samples

    def tables(self, treated: Sample, control: Sample) -> Tables:
        return against((*treated, control[2]), control, Clusters)
