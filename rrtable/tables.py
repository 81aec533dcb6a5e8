"""The arrays of counts that every method receives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Counts above this are no longer exact once a few of them are added and multiplied.
MAX_COUNT = 10**12


@dataclass(frozen=True, eq=False)
class Tables:
    """Many two-by-two tables: `x` events in `n` subjects, or in exposure `n`.

    Arm 1 is the treatment and arm 0 the control; for one arm, `x0` and `n0` repeat arm 1.
    Each field is a float array with one element a table. With strata there is one row a
    comparison and one column a stratum.
    """

    x1: Array
    n1: Array
    x0: Array
    n0: Array
    weights: Array | None = None
    """With strata: 0 for a stratum that is left out, otherwise 1 or the user's weight."""
    complier_events: Array | None = None
    """In a compliance trial: the part of `x1` among those who took the treatment."""

    def __len__(self) -> int:
        return len(self.x1)

    def __getitem__(self, index: Any) -> "Tables":
        return self._map(lambda field: field[index])

    def _map(self, change: Callable[[Array], Array]) -> "Tables":
        extras = (None if a is None else change(a) for a in (self.weights, self.complier_events))
        return Tables(change(self.x1), change(self.n1), change(self.x0), change(self.n0), *extras)

    def _summed(self) -> "Tables":
        """The tables with their strata, if they have any, added up."""
        return self._map(lambda field: field.reshape(len(field), -1).sum(axis=1))

    def _swapped(self, where: Array) -> "Tables":
        """The same tables, with the arms exchanged where `where` holds."""
        ours, theirs = (self.x1, self.n1, self.x0, self.n0), (self.x0, self.n0, self.x1, self.n1)
        return Tables(*(np.where(where, b, a) for a, b in zip(ours, theirs, strict=True)))

    def _mirrored(self, where: Array) -> "Tables":
        """Arms and outcomes both exchanged, which leaves RD and OR as they are."""
        x1, x0 = np.where(where, self.y1, self.x1), np.where(where, self.y0, self.x0)
        return Tables(x1, self.n1, x0, self.n0)._swapped(where)

    def _padded(self, events: Array | float, size: Array | float) -> "Tables":
        """The same tables with pseudo-counts added to both arms."""
        x1, x0 = self.x1 + events, self.x0 + events
        return Tables(x1, self.n1 + size, x0, self.n0 + size, self.weights)

    @cached_property
    def y1(self) -> Array:
        """Subjects without an event in arm 1."""
        return self.n1 - self.x1

    @cached_property
    def y0(self) -> Array:
        """Subjects without an event in arm 0."""
        return self.n0 - self.x0

    @cached_property
    def p1(self) -> Array:
        """The observed risk or rate in arm 1."""
        return self.x1 / self.n1

    @cached_property
    def p0(self) -> Array:
        """The observed risk or rate in arm 0."""
        return self.x0 / self.n0

    @cached_property
    def events(self) -> Array:
        """Events in both arms."""
        return self.x1 + self.x0

    @cached_property
    def total(self) -> Array:
        """Subjects or exposure in both arms."""
        return self.n1 + self.n0


def blocks(length: int, size: int) -> Iterator[slice]:
    """Slices that cover `length` items, at most `size` at a time."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, length, size))


def buckets(widths: Array, cost: Callable[[int], int] = int) -> Iterator[tuple[Array, int]]:
    """Group rows that need about the same width of workspace, a few megabytes at a time.

    A row's width is rounded up by a rule of its own, so its neighbours never change its answer.
    """
    rounded = np.ceil(2 ** (np.ceil(2 * np.log2(np.maximum(widths, 1))) / 2)).astype(np.int64)
    for width in np.unique(rounded).tolist():
        rows = np.flatnonzero(rounded == width)
        for part in blocks(len(rows), 200_000 // cost(width)):
            yield rows[part], width
