"""The arrays of counts that every method receives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from rrtable.numerics.arrays import Array, lazy


@dataclass(frozen=True, eq=False)
class Tables:
    """Many two-by-two tables: `x` events in `n` subjects, or in exposure `n`.

    Arm 1 is the treatment and arm 0 the control; for one arm, `x0` and `n0` repeat arm 1.
    Each field is a float array with one element a table. A design that needs more subclasses this.
    """

    x1: Array
    n1: Array
    x0: Array
    n0: Array

    # An estimator may look for these on any tables. The designs that have them make them fields.
    weights = None
    complier_events = None

    def __len__(self) -> int:
        return len(self.x1)

    def __getstate__(self) -> dict[str, Array]:
        """The fields alone: `shared` keeps its answers by addresses, which a copy does not have."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __getitem__(self: "SomeTables", index: Any) -> "SomeTables":
        return self.mapped(lambda values: values[index])

    def mapped(self: "SomeTables", change: Callable[[Array], Array]) -> "SomeTables":
        """Tables of the same class, with `change` applied to each field."""
        return type(self)(*[change(getattr(self, name)) for name in self.__dataclass_fields__])

    @property
    def width(self) -> int:
        """How many numbers each field holds for one table."""
        return 1

    def screened(self: "SomeTables", measure: Any) -> tuple["SomeTables", Array, Array]:
        """The tables ready for a method, and two masks: has both arms, and is informative."""
        whole = (self.n1 > 0) & (self.n0 > 0) & (self.events >= 0)
        return self, whole, whole

    def summed(self) -> "Tables":
        """Each comparison's totals, as a report shows them."""
        return self

    def swapped(self, where: Array) -> "Tables":
        """The same tables, with the arms exchanged where `where` holds."""
        ours = (self.x1, self.n1, self.x0, self.n0)
        theirs = (self.x0, self.n0, self.x1, self.n1)
        return Tables(*(np.where(where, b, a) for a, b in zip(ours, theirs, strict=True)))

    def mirrored(self, where: Array) -> "Tables":
        """The tables with arms and outcomes both exchanged `where`. RD and OR stay the same."""
        x1 = np.where(where, self.y1, self.x1)
        x0 = np.where(where, self.y0, self.x0)
        return Tables(x1, self.n1, x0, self.n0).swapped(where)

    def padded(self: "SomeTables", events: Array | float, size: Array | float) -> "SomeTables":
        """The same tables with pseudo-counts added to both arms."""
        x1 = self.x1 + events
        x0 = self.x0 + events
        return replace(self, x1=x1, n1=self.n1 + size, x0=x0, n0=self.n0 + size)

    @lazy
    def y1(self) -> Array:
        """Subjects without an event in arm 1."""
        return self.n1 - self.x1

    @lazy
    def y0(self) -> Array:
        """Subjects without an event in arm 0."""
        return self.n0 - self.x0

    @lazy
    def p1(self) -> Array:
        """The observed risk or rate in arm 1."""
        return self.x1 / self.n1

    @lazy
    def p0(self) -> Array:
        """The observed risk or rate in arm 0."""
        return self.x0 / self.n0

    @lazy
    def events(self) -> Array:
        """Events in both arms."""
        return self.x1 + self.x0

    @lazy
    def total(self) -> Array:
        """Subjects or exposure in both arms."""
        return self.n1 + self.n0

    @lazy
    def small_sample_factor(self) -> Array:
        """N/(N − 1), for the N subjects of both arms."""
        return self.total / (self.total - 1)


SomeTables = TypeVar("SomeTables", bound=Tables)
_Answer = TypeVar("_Answer")


def shared(work: Callable[[Any, Any, Any], _Answer]) -> Callable[[Any, Any, Any], _Answer]:
    """Decorator that caches a method's `work(measure, tables)` for estimate, limits, test and
    notes.

    The answer is kept on the tables, which all four receive, and goes when they go.
    """

    @wraps(work)
    def once(method: Any, measure: Any, tables: Any) -> _Answer:
        kept = vars(tables).setdefault("shared work", {})
        key = work, id(method), measure.name
        if key not in kept:
            kept[key] = method, work(method, measure, tables)  # holding the method keeps its id
        return kept[key][1]

    return once
