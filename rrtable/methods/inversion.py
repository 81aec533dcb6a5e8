"""Confidence limits by inverting a test: the values of θ that it only just rejects."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from rrtable.methods.contingency import SomeTables
from rrtable.methods.estimator import Estimator, Limits, Test, normal_test, quantile
from rrtable.methods.measures import Measure
from rrtable.numerics.arrays import Array, positions
from rrtable.numerics.roots import solve

_SIDES = np.array([1.0, -1.0])


def invert(
    measure: Measure,
    tables: SomeTables,
    tail: Array,
    statistic: Callable[[SomeTables, Array, Array], Array],
    *,
    ends: Limits | None = None,
    start: Limits | None = None,
    scalars: bool = False,
) -> Limits:
    """The limits at which `statistic(tables, θ, side)`, which falls in θ, equals ±z.

    `side` is +1 for a lower limit and −1 for an upper. Where `ends` holds, a limit is the end of
    the range without a search. With `scalars`, the statistic can take a table of numpy scalars,
    on which one table's arithmetic is several times as fast.
    """
    scale = measure.search
    count = len(tables)
    only = tables[0] if scalars and count == 1 else None
    centre, error = start or (
        measure.start(tables) if only is None else np.array(measure.start(only))[:, None]
    )
    at_low, at_high = ends or measure.at_ends(tables)
    wanted = positions(~np.concatenate([at_low, at_high]))
    half, rows = np.divmod(wanted, count)
    side = _SIDES[half]
    target = side * quantile(tail)[rows]

    def equation(index: Array) -> Callable[[Array], Array]:
        goal = target[index]
        direction = side[index]
        if only is not None:
            each = range(len(index))
            return lambda t: np.array(
                [statistic(only, scale.back(t[i]), direction[i]) - goal[i] for i in each]
            )
        part = tables[rows[index]]
        return lambda t: statistic(part, scale.back(t), direction) - goal

    limits = np.array([measure.low, measure.high]).repeat(count)
    step = error[rows]
    roots = solve(equation, centre[rows] - target * step, step, scale.low, scale.high)
    limits[wanted] = scale.back(roots)
    return limits[:count], limits[count:]


class ZMethod(Estimator[SomeTables]):
    """A method whose limits and test both come from one normal statistic."""

    test_cost = 1
    _takes_scalars = False

    @abstractmethod
    def _z(self, measure: Measure, tables: SomeTables, theta: Array) -> Array:
        """The statistic at θ. It falls as θ rises."""

    def limits(self, measure: Measure, tables: SomeTables, tail: Array) -> Limits:
        return invert(
            measure,
            tables,
            tail,
            lambda part, theta, _: self._z(measure, part, theta),
            scalars=self._takes_scalars,
        )

    def test(self, measure: Measure, tables: SomeTables, null: Array) -> Test:
        at_low, at_high = measure.at_ends(tables)
        return normal_test(self._z(measure, tables, null), blank=at_low & at_high)


class TailMethod(Estimator[SomeTables]):
    """A method whose limits and test both come from a pair of tail probabilities."""

    def _tail(self, measure: Measure, tables: SomeTables, theta: Array, larger: Array) -> Array:
        """The p-value of θ: against larger values where `larger` holds, else against smaller."""
        raise NotImplementedError

    def _ends(self, measure: Measure, tables: SomeTables) -> Limits:
        """Masks of the tables whose lower limit, and upper limit, is the end of the range."""
        return measure.at_ends(tables)

    def limits(self, measure: Measure, tables: SomeTables, tail: Array) -> Limits:
        def statistic(part: SomeTables, theta: Array, side: Array) -> Array:
            return side * quantile(np.clip(self._tail(measure, part, theta, side > 0), 0, 1))

        return invert(measure, tables, tail, statistic, ends=self._ends(measure, tables))

    def test(self, measure: Measure, tables: SomeTables, null: Array) -> Test:
        blank = np.logical_and(*self._ends(measure, tables))
        larger, smaller = (
            np.where(blank, 1.0, self._tail(measure, tables, null, np.full(len(tables), side)))
            for side in (True, False)
        )
        return Test(np.full(len(tables), np.nan), np.minimum(larger, 1), np.minimum(smaller, 1))
