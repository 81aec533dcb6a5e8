"""The array type, ways to cut long work into pieces, and quicker forms of numpy functions."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
_Value = TypeVar("_Value")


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


def _rough_order(values: Array) -> Array:
    """A sorting order that is correct except among values that differ only in their last bits.

    Sorting the values alone is three times as quick as `argsort`.
    """
    last = (1 << len(values).bit_length()) - 1
    keys = values.astype(float).view(np.int64)
    keys ^= (keys >> 63) & (2**63 - 1)  # so that negative numbers rise as integers too
    keys &= ~last
    keys |= np.arange(len(values))
    keys.sort()
    keys &= last
    return keys


def ranked(values: Array) -> tuple[Array, Array]:
    """The distinct values in order, and each value's place among them. Each NaN is distinct."""
    # Collapsed rows come in a few sorted runs, which a stable sort merges in one pass.
    in_runs = np.count_nonzero(values[1:] < values[:-1]) < 64
    order = np.argsort(values, kind="stable") if in_runs else _rough_order(values)
    rising = values[order]
    places = np.empty(len(values), dtype=np.intp)
    if not (rising[1:] >= rising[:-1]).all():
        mended = np.argsort(rising, kind="stable")
        order = order[mended]
        rising = rising[mended]
    is_new = np.r_[True, rising[1:] != rising[:-1]][: len(values)]
    places[order] = np.cumsum(is_new) - 1
    return rising[is_new], places


def some(mask: Array) -> bool:
    """As `mask.any()`, in a fraction of the time on the few numbers of a single table."""
    return bool(np.count_nonzero(mask) if mask.ndim else mask)


def positions(mask: Array) -> Array:
    """The positions at which a flat mask is true: `np.flatnonzero`, but quicker on few numbers."""
    return mask.nonzero()[0]


def patched(
    values: Sequence[Array], where: Array, rework: Callable[..., Sequence[Array]], *inputs: Array
) -> Sequence[Array]:
    """The values, replaced by `rework(*inputs)` where the mask is true. It takes scalars too."""
    if not where.ndim:
        return [new[0] for new in rework(*np.array(inputs)[:, None])]
    parts = (np.broadcast_to(one, where.shape)[where] for one in inputs)
    for old, new in zip(values, rework(*parts), strict=True):
        old[where] = new
    return values


class lazy(Generic[_Value]):
    """As `cached_property`, without the lock that costs more than a small table's arithmetic."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> _Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = owner.__dict__[self._compute.__name__] = self._compute(owner)
        return value


def greater(a: Any, b: Any) -> Any:
    """The larger of two values: `np.maximum`, but quicker on scalars."""
    if isinstance(a, float) and isinstance(b, float):
        return b if a < b or b != b else a
    return np.maximum(a, b)


def lesser(a: Any, b: Any) -> Any:
    """The smaller of two values: `np.minimum`, but quicker on scalars."""
    if isinstance(a, float) and isinstance(b, float):
        return b if a > b or b != b else a
    return np.minimum(a, b)
