"""The data of one by() group for regression, and the tables that refer to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rrtable.errors import DataError, listing
from rrtable.methods.contingency import Tables
from rrtable.numerics.arrays import Array
from rrtable.numerics.regression import independent_rows

MAX_COEFFICIENTS = 1_000


class Covariate(NamedTuple):
    """One covariate's values by row. A factor has `levels`, and a number has none."""

    name: str
    values: Array
    """For a factor, each row's position in `levels`."""
    levels: Sequence[str] = ()

    def columns(self) -> Iterator[tuple[str, Array]]:
        """The name and values of each model column. A factor's first level is the reference."""
        if not self.levels:
            yield self.name, self.values
            return
        for code in np.unique(self.values)[1:]:
            yield f"{self.name} {self.levels[code]}", self.values == code

    def categories(self) -> Iterator[tuple[str, Array]]:
        """The name and row mask of each level. A number with two values counts as a factor."""
        if self.levels:
            for code in np.unique(self.values):
                yield f"{self.name} {self.levels[code]}", self.values == code
            return
        ends = {value: self.values == value for value in (self.values.min(), self.values.max())}
        if len(ends) == 2 and np.logical_or(*ends.values()).all():
            yield from ((f"{self.name} {value:g}", rows) for value, rows in ends.items())


@dataclass(frozen=True, eq=False)
class Cohort:
    """The data of one by() group, collapsed to distinct rows.

    A row stands for `subjects` identical subjects. For risks they need only share arm and
    covariates.
    """

    arms: Sequence[str]
    arm: Array
    events: Array
    subjects: Array
    exposure: Array
    """Each subject's exposure; 1 for risks."""
    covariates: Sequence[Covariate]
    fits: dict[Any, Any] = field(default_factory=dict)
    """Its models, so that each is fitted once for all comparisons."""

    @cached_property
    def sizes(self) -> Array:
        return self.by_arm(self.subjects)

    def by_arm(self, values: Array) -> Array:
        """The sum of the rows' values in each arm."""
        return np.bincount(self.arm, values, len(self.arms))

    @cached_property
    def matrix(self) -> tuple[list[str], Array]:
        """The names of the covariates' columns, and the columns as rows, centred and scaled."""
        named = [column for covariate in self.covariates for column in covariate.columns()]
        if len(named) > MAX_COEFFICIENTS:
            raise DataError(
                f"The covariates have {len(named):,} coefficients, and the limit is "
                f"{MAX_COEFFICIENTS:,}. Is one of them an ID, or a number stored as text?"
            )
        w = np.array([values for _, values in named], dtype=float).reshape(
            len(named), len(self.arm)
        )
        w -= w[:, :1].copy()  # so that a constant becomes exactly 0
        w -= w.mean(axis=1, keepdims=True)
        w /= np.maximum(np.abs(w).max(axis=1, keepdims=True), 1e-300)
        return [name for name, _ in named], w

    def design(self, rows: Array | slice) -> tuple[Array, Array, Array | None]:
        """For these rows: the arms present, a mask of the columns kept, and the model matrix.

        A column that depends linearly on earlier ones is not kept. The matrix is None if the
        covariates are collinear with the arm.
        """
        arm = self.arm[rows]
        w = self.matrix[1][:, rows]
        present = np.flatnonzero(np.bincount(arm))
        x = np.vstack([arm == present[:, None], w])
        if independent_rows(x).all():
            return present, np.ones(len(w), dtype=bool), x
        kept = independent_rows(np.vstack([np.ones(len(arm)), w]))[1:]
        x = np.vstack([x[: len(present)], w[kept]])
        return present, kept, x if independent_rows(x).all() else None

    @cached_property
    def whole_design(self) -> tuple[Array, Array, Array | None]:
        return self.design(slice(None))

    @cached_property
    def fault(self) -> str:
        """The reason that no model can be fitted to this group, or ""."""
        if small := [arm for arm, size in zip(self.arms, self.sizes, strict=True) if 0 < size < 2]:
            return (
                f"Arm {listing(small)} has one subject, and a model needs two. Give a row for each "
                "subject, or leave covariates() out."
            )
        if self.whole_design[2] is None:
            return (
                "The covariates are collinear with the arm, so its effect cannot be told from "
                "theirs. Leave out the covariate that repeats the arm."
            )
        return ""


@dataclass(frozen=True, eq=False)
class Modelled(Tables):
    """Tables that also give each comparison's cohort, and its two arms' positions in that."""

    cohort: Array
    """Each comparison's `Cohort`."""
    arm: Array
    control: Array

    def cohorts(self) -> Iterator[tuple[Cohort, Array]]:
        """Each cohort, with the positions of its comparisons."""
        starts = np.flatnonzero(self.cohort[1:] != self.cohort[:-1]) + 1
        return (
            (self.cohort[rows[0]], rows)
            for rows in np.split(np.arange(len(self)), starts)
            if len(rows)
        )
