"""The four cells of a paired table, and what its methods share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from rrtable.methods.contingency import Tables
from rrtable.methods.estimator import Estimator
from rrtable.methods.measures import IRR, OR, RD, Measure
from rrtable.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Pairs(Tables):
    """Paired two-by-two tables. `n1` and `n0` are both the number of pairs."""

    n11: Array
    """Pairs with the event in both arms."""

    @cached_property
    def n10(self) -> Array:
        """Pairs with the event in arm 1 only."""
        return self.x1 - self.n11

    @cached_property
    def n01(self) -> Array:
        """Pairs with the event in arm 0 only."""
        return self.x0 - self.n11

    @cached_property
    def discordant(self) -> Array:
        return self.n10 + self.n01

    @cached_property
    def with_event(self) -> Array:
        """Pairs with the event in at least one arm."""
        return self.x1 + self.n01

    def padded_cells(self, amount: float) -> "Pairs":
        """The same tables, with `amount` added to each of the two discordant cells."""
        n = self.n1 + 2 * amount
        return Pairs(self.x1 + amount, n, self.x0 + amount, n, self.n11)

    def seen_as(self, measure: Measure) -> tuple[Measure, Tables]:
        """An unpaired measure and tables that give the same estimate as these pairs.

        The conditional odds ratio is the ratio of the two discordant counts.
        """
        if measure != OR:
            return measure, self
        ones = np.ones(len(self))
        return IRR, Tables(self.n10, ones, self.n01, ones)

    def variance(self, measure: Measure) -> Array:
        """The Wald variance of the estimate, on the log scale for ratios."""
        if measure == RD:
            return (
                self.discordant * (self.n1 - self.discordant) + 4 * self.n10 * self.n01
            ) / self.n1**3
        return self.discordant / (self.n10 * self.n01 if measure == OR else self.x1 * self.x0)


class PairedMethod(Estimator[Pairs]):
    """Base class of the methods for paired data."""

    designs = ("paired",)
    measures: ClassVar[Sequence[str]] = ("RD", "RR", "OR")

    def estimate(self, measure: Measure, tables: Pairs) -> Array:
        measure, t = tables.seen_as(measure)
        return measure.observed(t)
