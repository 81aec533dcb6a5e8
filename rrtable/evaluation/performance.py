"""A method's performance on one model, by enumeration or by simulation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rrtable.analysis.multiplicity import Families, families_of
from rrtable.analysis.plan import Plan
from rrtable.designs.comparisons import pairs
from rrtable.errors import MethodError
from rrtable.evaluation.models import Arms, Joint, Model
from rrtable.evaluation.sampling import Arm, Sample, off_boundary, taken
from rrtable.methods.contingency import Tables
from rrtable.methods.estimator import Limits
from rrtable.numerics.arrays import Array, blocks

MAX_ENUMERATED = 5_000_000
MAX_SIMULATED = 50_000_000
_CHUNK = 20_000

Advance = Callable[[float], object]


class Performance(NamedTuple):
    """A method's coverage, tail errors, power and width: one row of an evaluation."""

    coverage: float = np.nan
    too_high: float = np.nan
    too_low: float = np.nan
    undefined: float = np.nan
    power: float = np.nan
    mean_width: float = np.nan
    median_width: float = np.nan
    mc_error: float = np.nan
    computation: str = "none: the true value is not defined"


class Settings(NamedTuple):
    """The options of `evaluate` that control enumeration and simulation."""

    boundary: float
    exact: bool | None
    runs: int
    seed: int


class _IntervalOutcomes(NamedTuple):
    """Whether each interval exists, misses the truth and rejects the null, and its width.

    An interval that does not exist is neither too high nor too low, and has width 0.
    """

    defined: Array
    high: Array
    low: Array
    rejects: Array
    width: Array


def _classify_intervals(plan: Plan, limits: Limits, truth: Array | float) -> _IntervalOutcomes:
    """Compare each interval with the true value and with the null."""
    lower, upper = limits
    defined = ~(np.isnan(lower) | np.isnan(upper))
    rejects = plan.rejects(lower, upper)
    return _IntervalOutcomes(
        defined,
        defined & (lower > truth),
        defined & (upper < truth),
        defined & rejects,
        np.where(defined, upper - lower, 0.0),
    )


def all_intervals(plan: Plan, tables: Tables, tail: Array | float, advance: Advance) -> Limits:
    """The limits for all tables, computed in chunks. `advance` is told the progress."""
    plan.method.check_workload(tables)
    limits = np.empty((2, len(tables)))
    tails = np.broadcast_to(tail, len(tables))
    for part in blocks(len(tables), 200 if plan.method.is_slow else _CHUNK):
        limits[:, part] = plan.intervals(tables[part], tails[part])
        advance(len(tails[part]) / len(tables))
    return limits[0], limits[1]


def _compared_arms(plan: Plan, model: Arms) -> Sequence[Arm]:
    """The arms that get an interval: all for a one-arm measure, else all but the control."""
    return model.arms if plan.measure.one_arm else model.arms[1:]


def _why_not_enumerable(plan: Plan, model: Model) -> str | None:
    """The reason that the model cannot be enumerated, or None if it can."""
    if isinstance(model, Joint):
        return _too_many(model.size)
    if not isinstance(model, Arms):
        return "it has too many outcomes"
    if len(model.truth) > 1 and (plan.pairwise or plan.adjust == "dunnett-plugin"):
        return "its comparisons are not independent given the control's count"
    control = 1 if plan.measure.one_arm else model.arms[0].size
    tables = control * sum(arm.size for arm in set(_compared_arms(plan, model)))
    return _too_many(tables)


def _too_many(tables: int) -> str | None:
    return (
        f"it has {tables:,} tables, and the limit is {MAX_ENUMERATED:,}"
        if tables > MAX_ENUMERATED
        else None
    )


def choose_route(plan: Plan, model: Model, settings: Settings) -> Callable[..., Performance]:
    """The function that will enumerate or simulate the model. Raises an error if none can."""
    obstacle = _why_not_enumerable(plan, model)
    if settings.exact and obstacle:
        raise MethodError(
            f"This scenario cannot be enumerated: {obstacle}. Leave exact= out to simulate it."
        )
    simulated = bool(obstacle) or settings.exact is False
    if simulated and not settings.runs:
        raise MethodError("This scenario is simulated, so runs must be above 0. Try runs=10_000.")
    each = len(model.truth) * model.shape[1]
    if settings.runs * each > MAX_SIMULATED and (simulated or each > 1):
        raise MethodError(
            f"{settings.runs:,} runs make {settings.runs * each:,} tables, and the limit is "
            f"{MAX_SIMULATED:,}. Use runs={max(MAX_SIMULATED // each, 1)}, or a smaller trial."
        )
    if simulated:
        return _simulate
    return _enumerate_joint if isinstance(model, Joint) else _enumerate


def _enumerate(plan: Plan, model: Arms, settings: Settings, advance: Advance) -> Performance:
    """The exact performance on independent arms.

    Given the control's count the comparisons are independent, so their probabilities multiply.
    """
    one_arm = plan.measure.one_arm
    binomial = plan.measure.binomial
    arms = list(zip(_compared_arms(plan, model), model.truth.tolist(), strict=True))
    tail = Families(plan.adjust, plan.sides, np.array([len(arms)])).tails(plan.alpha)[0]
    control, p0 = (None, np.ones(1)) if one_arm else model.arms[0].support()
    p0 = p0 / p0.sum()
    distinct = dict.fromkeys(arms)
    found = {}
    for arm, truth in distinct:
        sample, p1 = arm.support()
        row, column = np.divmod(np.arange(len(p0) * len(p1)), len(p1))
        treated = taken(off_boundary(sample, settings.boundary, binomial), column)
        other = (
            treated
            if control is None
            else taken(off_boundary(control, settings.boundary, binomial), row)
        )
        limits = all_intervals(
            plan, model.tables(treated, other), tail, lambda done: advance(done / len(distinct))
        )
        verdicts = _IntervalOutcomes(
            *(v.reshape(len(p0), -1) for v in _classify_intervals(plan, limits, truth))
        )
        found[arm, truth] = verdicts, p1 / p1.sum()
    parts = [found[arm] for arm in arms]

    def given_control(value: Callable[[_IntervalOutcomes], Array]) -> Array:
        return np.array([_expected(value(verdicts), p1) for verdicts, p1 in parts])

    exists = given_control(lambda v: v.defined)

    def chance_of_any(event: Callable[[_IntervalOutcomes], Array], among: Array) -> float:
        """P(`event` in at least one comparison, and all in the set of probability `among`)."""
        chance = np.where(among > 0, np.minimum(given_control(event) / among, 1), 0.0)
        return float(p0 @ (among.prod(axis=0) * -np.expm1(np.log1p(-chance).sum(axis=0))))

    defined = p0 @ exists.prod(axis=0)
    anything = np.ones_like(exists)
    widths = np.where(exists > 0, given_control(lambda v: v.width) / exists, 0.0).sum(axis=0)
    median, computation = _median_width(p0, parts, settings)
    return Performance(
        coverage=1 - chance_of_any(lambda v: v.high | v.low, exists) / defined,
        too_high=chance_of_any(lambda v: v.high, exists) / defined,
        too_low=chance_of_any(lambda v: v.low, exists) / defined,
        undefined=chance_of_any(lambda v: ~v.defined, anything),
        power=np.nan if not plan.nulls else chance_of_any(lambda v: v.rejects, anything),
        mean_width=_expected(widths, p0 * exists.prod(axis=0)) / defined,
        median_width=median,
        mc_error=0.0,
        computation=computation,
    )


def _enumerate_joint(plan: Plan, model: Joint, settings: Settings, advance: Advance) -> Performance:
    """The exact performance on two dependent arms."""
    tables, mass = model.support()
    v = _classify_intervals(
        plan, all_intervals(plan, tables, plan.alpha / plan.sides, advance), model.truth[0]
    )
    mass = mass / mass.sum()
    given = mass * v.defined / (mass @ v.defined)
    return Performance(
        coverage=1 - given @ (v.high | v.low),
        too_high=given @ v.high,
        too_low=given @ v.low,
        undefined=mass @ ~v.defined,
        power=mass @ v.rejects,
        mean_width=float(_expected(v.width, given)),
        median_width=_median(v.width[v.defined], mass[v.defined]),
        mc_error=0.0,
        computation="exact",
    )


def _expected(values: Array, mass: Array) -> Array:
    """The expected value. An impossible outcome adds 0, even if its value is infinite."""
    return np.where(mass > 0, values * mass, 0.0).sum(axis=-1)


def _median(values: Array, mass: Array | None = None) -> float:
    """The least value with half the probability at or below it."""
    order = np.argsort(values)
    below = np.cumsum(np.ones(len(values)) if mass is None else mass[order])
    return float(values[order[np.searchsorted(below, below[-1] / 2)]]) if len(values) else np.nan


def _median_width(
    p0: Array, parts: list[tuple[_IntervalOutcomes, Array]], settings: Settings
) -> tuple[float, str]:
    """The median of the intervals' summed widths, and the text of the `computation` column."""
    if len(parts) == 1:
        verdicts, p1 = parts[0]
        mass = np.outer(p0, p1)[verdicts.defined]
        return _median(verdicts.width[verdicts.defined], mass), "exact"
    if not settings.runs:
        return np.nan, "exact"
    rng = np.random.default_rng(settings.seed)
    row = rng.choice(len(p0), settings.runs, p=p0)
    total = np.zeros(settings.runs)
    for verdicts, p1 in parts:
        column = rng.choice(len(p1), settings.runs, p=p1)
        total += np.where(verdicts.defined[row, column], verdicts.width[row, column], np.nan)
    return _median(total[~np.isnan(total)]), "exact, median width simulated"


def _stacked(samples: list[Sample], arms: Array) -> Sample:
    """The outcomes of these arms in one sample, ordered by run and then by arm."""
    fields = zip(*(samples[arm] for arm in arms), strict=True)
    return tuple(np.stack(field, axis=1).reshape(-1, *field[0].shape[1:]) for field in fields)


def _simulate(plan: Plan, model: Model, settings: Settings, advance: Advance) -> Performance:
    """The performance estimated from simulated trials, with its Monte Carlo error."""
    rng = np.random.default_rng(settings.seed)
    binomial = plan.measure.binomial
    treated, control = pairs(plan.measure, plan.pairwise, model.shape[0])
    chunks = []
    for part in blocks(settings.runs, 5 * _CHUNK // (len(treated) * model.shape[1])):
        runs = len(range(settings.runs)[part])
        samples = [
            off_boundary(s, settings.boundary, binomial) for s in model.draw(rng, runs, binomial)
        ]
        tables = model.tables(_stacked(samples, treated), _stacked(samples, control))
        tail = (
            families_of(plan, plan.adjust, tables, len(treated))
            .tails(plan.alpha)
            .repeat(len(treated))
        )
        share = runs / settings.runs
        lower, upper = all_intervals(plan, tables, tail, lambda done: advance(done * share))  # noqa: B023
        v = _classify_intervals(
            plan, (lower.reshape(runs, -1), upper.reshape(runs, -1)), model.truth
        )
        chunks.append(
            (v.defined.all(1), v.high.any(1), v.low.any(1), v.rejects.any(1), v.width.sum(1))
        )
    defined, high, low, rejects, width = (
        np.concatenate(column) for column in zip(*chunks, strict=True)
    )
    count = defined.sum()
    covered = (defined & ~high & ~low).sum()
    # Half a run each way keeps the error above 0 when every run covers.
    smoothed = (covered + 0.5) / (count + 1)
    return Performance(
        coverage=covered / count,
        too_high=high[defined].sum() / count,
        too_low=low[defined].sum() / count,
        undefined=1 - defined.mean(),
        power=np.nan if not plan.nulls else rejects.mean(),
        mean_width=width[defined].sum() / count,
        median_width=_median(width[defined]),
        mc_error=np.sqrt(smoothed * (1 - smoothed) / count),
        computation="simulated",
    )
