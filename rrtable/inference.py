"""Run a plan's method on tables: in blocks, with sides settled and numpy kept quiet."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rrtable.errors import MethodError
from rrtable.methods.base import STRATIFIED, Limits
from rrtable.methods.strata import usable, used
from rrtable.multiplicity import Families
from rrtable.plan import Plan
from rrtable.tables import Array, Tables, blocks

# Small enough that a method's working arrays stay in the processor's cache.
_BLOCK = 4096


def _run(
    plan: Plan,
    tables: Tables,
    compute: Callable[..., Sequence[Array]],
    arguments: Sequence[Array | float],
    blank: Sequence[float],
) -> Array:
    """Stack what `compute` returns for each table that has both arms; the others get NaN.

    `blank` is the answer where there are strata with both arms but none carries information.
    """
    out = np.full((len(blank), len(tables)), np.nan)
    values = [np.broadcast_to(argument, len(tables)) for argument in arguments]
    stratified = plan.design == STRATIFIED
    with np.errstate(all="ignore"):
        for block in blocks(len(tables), _BLOCK // (tables.x1.shape[1] if stratified else 1)):
            part = tables[block]._map(lambda field: np.asarray(field, dtype=float))
            valid: Any = (part.n1 > 0) & (part.n0 > 0) & (part.events >= 0)
            if stratified:
                part = usable(plan.measure, part)
                paired, valid = valid.any(axis=1), used(part).any(axis=1)
                out[:, block][:, paired & ~valid] = np.array(blank)[:, None]
            for value in values:
                valid &= ~np.isnan(value[block])
            if not valid.any():
                continue
            rows = slice(None) if valid.all() else np.flatnonzero(valid)
            answer = compute(plan.measure, part[rows], *(value[block][rows] for value in values))
            try:
                for target, column in zip(out, answer, strict=True):
                    target[block][rows] = column
            except (TypeError, ValueError) as error:
                raise MethodError(
                    f'Method "{plan.method.name}" must return {len(blank)} arrays, each with one '
                    "number a table."
                ) from error
    return out


def estimates(plan: Plan, tables: Tables) -> Array:
    return _run(plan, tables, lambda *given: [plan.method.estimate(*given)], [], [np.nan])[0]


def two_sided_limits(plan: Plan, tables: Tables, tail: Array | float) -> Limits:
    """Both of the method's limits, whatever the alternative."""
    plan.method._check_size(tables)
    lower, upper = _run(
        plan, tables, plan.method.limits, [tail], [plan.measure.low, plan.measure.high]
    )
    return lower, upper


def opened(plan: Plan, lower: Array, upper: Array) -> Limits:
    """A one-sided interval reaches the end of the range on its other side."""
    if plan.alternative == "larger":
        return lower, np.where(np.isnan(lower), np.nan, plan.measure.high)
    if plan.alternative == "smaller":
        return np.where(np.isnan(upper), np.nan, plan.measure.low), upper
    return lower, upper


def intervals(plan: Plan, tables: Tables, tail: Array | float) -> Limits:
    return opened(plan, *two_sided_limits(plan, tables, tail))


def tests(plan: Plan, tables: Tables, null: Array | float, tail: Array | float) -> Limits:
    """The statistic, and the unadjusted p-value for the plan's alternative."""
    plan.method._check_size(tables)
    statistic, larger, smaller = _run(
        plan, tables, plan.method._test_at, [null, tail], [0, 0.5, 0.5]
    )
    if plan.alternative == "two-sided":
        return statistic, np.minimum(2 * np.minimum(larger, smaller), 1)
    return statistic, larger if plan.alternative == "larger" else smaller


def critical_values(plan: Plan, tables: Tables, tail: Array) -> Array:
    def compute(_: object, part: Tables, tails: Array) -> list[Array]:
        return [plan.method._critical_value(part, tails)]

    return _run(plan, tables, compute, [tail], [np.nan])[0]


def families(plan: Plan, tables: Tables, size: int) -> Families:
    """The families that the tables form, `size` consecutive comparisons each."""
    summed = tables._summed()
    present = ((summed.n1 > 0) & (summed.n0 > 0)).reshape(-1, size)
    loadings = None
    if plan.adjust == "dunnett-plugin":
        with np.errstate(all="ignore"):
            treated, control = (
                plan.measure.arm_variance(
                    np.clip(x, 0.5, n - 0.5 if plan.measure.binomial else np.inf), n
                )
                for x, n in ((tables.x1, tables.n1), (tables.x0, tables.n0))
            )
            share = np.minimum(control / (control + treated), 1 - 1e-15)
            loadings = np.where(present, np.sqrt(share).reshape(-1, size), np.nan)
    return Families(plan.adjust, plan.sides, present.sum(axis=1), loadings)
