"""The interface that every method serves."""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from rrtable.errors import MethodError, quoted
from rrtable.measures import Measure
from rrtable.roots import first_crossing, solve
from rrtable.tables import Array, Tables

INDEPENDENT, STRATIFIED, COMPLIANCE, INVERSE = "independent", "stratified", "compliance", "inverse"

Limits: TypeAlias = tuple[Array, Array]
Notes: TypeAlias = Iterator[tuple[Array, str]]

# Beyond this a normal tail probability is no longer a normal float.
_LARGEST_Z = 37.0


class Test(NamedTuple):
    """A statistic, and the one-sided p-values against larger and against smaller values."""

    statistic: Array
    larger: Array
    smaller: Array


class Estimator(ABC):
    """An interval method. Subclass it, name its `measures`, and write `limits`.

    A method sees only counts and a tail probability. Levels, sides, multiplicity, reports and
    evaluation are settled outside it.
    """

    measures: ClassVar[Sequence[str]] = ("RR",)
    designs: ClassVar[Sequence[str]] = (INDEPENDENT,)
    reference: str = ""

    # What else the package asks of its own methods.
    _cc_measures: Sequence[str] = ()
    _two_sided_only = False
    _whole_counts = False
    _slow = False
    _posterior = False

    @property
    def name(self) -> str:
        """The name in a result's `method` column."""
        return type(self).__name__

    @property
    def title(self) -> str:
        """The name in a summary or a footnote."""
        return self.name

    @abstractmethod
    def limits(self, measure: Measure, tables: Tables, tail: Array) -> Limits:
        """Lower and upper limits that each miss θ with probability `tail`; NaN if none exist."""

    def estimate(self, measure: Measure, tables: Tables) -> Array:
        """The point estimate. A method for strata must give its own."""
        return measure.observed(tables)

    def test(self, measure: Measure, tables: Tables, null: Array) -> Test:
        """Test `null`. By default, find the tail at which a limit reaches it."""
        lower, upper = self.limits(measure, tables, np.full(len(tables), 0.5))
        rows = np.flatnonzero((null < lower) | (null > upper))
        below = (null < lower)[rows]

        def equation(index: Array) -> Callable[[Array], Array]:
            part, value, side = tables[rows[index]], null[rows[index]], below[index]

            def margin(z: Array) -> Array:
                low, high = self.limits(measure, part, ndtr(-z))
                # A limit that has ceased to exist excludes nothing.
                return np.nan_to_num(np.where(side, low - value, value - high), nan=-np.inf)

            return margin

        z = np.where(np.isnan(lower) | np.isnan(upper), np.nan, 0.0)
        found = first_crossing(equation, np.ones(len(rows)), np.ones(len(rows)), 0.0, _LARGEST_Z)
        z[rows] = np.where(below, 1, -1) * np.maximum(found, 0)
        return normal_test(z)._replace(statistic=np.full(len(tables), np.nan))

    def notes(self, measure: Measure, tables: Tables, lower: Array, upper: Array) -> Notes:
        """Pairs of a mask over the tables and what their reader should know."""
        return iter(())

    def _test_at(self, measure: Measure, tables: Tables, null: Array, tail: Array) -> Test:
        """The test that matches the interval at this tail."""
        return self.test(measure, tables, null)

    def _critical_value(self, tables: Tables, tail: Array) -> Array:
        """The quantile that goes with this tail."""
        return quantile(tail)

    def _check_size(self, tables: Tables) -> None:
        """Refuse work that would take too long, before any of it is done."""
        return

    def _configured(
        self, measure: Measure, design: str, cc: float, weights: str | None
    ) -> "Estimator":
        """This method with the options of `fit`, or an error for one that it cannot honour."""
        if weights is not None:
            raise MethodError(
                f'Method "{self.name}" takes no weights. Leave weights= out, or use a score '
                'method such as "mn" with strata().'
            )
        if cc and (design != INDEPENDENT or measure.name not in self._cc_measures):
            fix = "" if design != INDEPENDENT else ', or use a score or MOVER method such as "scas"'
            raise MethodError(
                f'Method "{self.name}" has no continuity adjustment for {measure.name} in the '
                f"{design} design. Leave cc= out{fix}."
            )
        own = getattr(self, "cc", 0)
        if cc and own and cc != own:
            raise MethodError(f'Method "{self.name}" already has cc={own:g}. Leave cc= out.')
        method: Any = self
        return replace(method, cc=cc) if cc else self


def real(option: str, value: object) -> float:
    """An option's value as a float, or an error if it is not one finite number."""
    number: Any = value
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(number) < 1e300:
        return float(number)
    raise MethodError(f"{option} must be one finite number, not {quoted(value)}.")


def checked_cc(cc: object) -> float:
    """The size of a continuity adjustment."""
    if cc is True:
        raise MethodError("cc is a number from 0 to 0.5. The usual correction is cc=0.5.")
    value = real("cc", 0 if cc is False else cc)
    if not 0 <= value <= 0.5:
        raise MethodError(f"cc={value:g} is out of range. Give 0 (none) to 0.5 (conventional).")
    return value


def quantile(tail: Array) -> Array:
    """The normal quantile z that leaves `tail` above it."""
    return -ndtri(tail)


def standardised(distance: Array, error: Array) -> Array:
    """Distance over standard error, and 0 where both are 0."""
    return np.where((distance == 0) & (error == 0), 0.0, distance / error)


def normal_test(z: Array, blank: Array | bool = False) -> Test:
    """The test of a normal statistic, which is 0 for a `blank` table with no information."""
    z = np.where(blank, 0.0, z)
    return Test(z, ndtr(-z), ndtr(z))


def invert(
    measure: Measure,
    tables: Tables,
    tail: Array,
    statistic: Callable[[Tables, Array, Array], Array],
    *,
    ends: Limits | None = None,
    start: Limits | None = None,
) -> Limits:
    """The limits at which `statistic(tables, θ, side)`, which falls in θ, equals ±z.

    `side` is +1 for a lower limit and −1 for an upper. Where `ends` holds, a limit is the end of
    the range without a search.
    """
    scale, count = measure.search, len(tables)
    centre, error = start or measure.start(tables)
    at_low, at_high = ends or measure.at_ends(tables)
    wanted = np.flatnonzero(~np.concatenate([at_low, at_high]))
    side = np.where(wanted < count, 1.0, -1.0)
    rows = np.where(wanted < count, wanted, wanted - count)
    target = side * quantile(tail)[rows]

    def equation(index: Array) -> Callable[[Array], Array]:
        part, goal, direction = tables[rows[index]], target[index], side[index]
        return lambda t: statistic(part, scale.back(t), direction) - goal

    limits = np.repeat([measure.low, measure.high], count)
    step = error[rows]
    roots = solve(equation, centre[rows] - target * step, step, scale.low, scale.high)
    limits[wanted] = scale.back(roots)
    return limits[:count], limits[count:]


class ZMethod(Estimator):
    """A method whose limits and test both come from one normal statistic."""

    @abstractmethod
    def _z(self, measure: Measure, tables: Tables, theta: Array) -> Array:
        """The statistic at θ. It falls as θ rises."""

    def limits(self, measure: Measure, tables: Tables, tail: Array) -> Limits:
        return invert(measure, tables, tail, lambda part, theta, _: self._z(measure, part, theta))

    def test(self, measure: Measure, tables: Tables, null: Array) -> Test:
        at_low, at_high = measure.at_ends(tables)
        return normal_test(self._z(measure, tables, null), blank=at_low & at_high)
