"""The options of an analysis, checked once and against each other."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrtable.errors import MethodError, choose, did_you_mean, listing
from rrtable.measures import COMPARISONS, EVERY_MEASURE, Measure, find_measure
from rrtable.methods.base import (
    COMPLIANCE,
    INDEPENDENT,
    INVERSE,
    STRATIFIED,
    Estimator,
    checked_cc,
    real,
)
from rrtable.methods.names import find_method
from rrtable.methods.stratified import USER_WEIGHTS, WEIGHTS
from rrtable.multiplicity import ADJUSTMENTS
from rrtable.tables import Array

_ALTERNATIVES = {
    "two-sided": "two-sided",
    "larger": "larger",
    "smaller": "smaller",
    "greater": "larger",
    "less": "smaller",
}
_DESIGN_MEASURES = {
    INDEPENDENT: EVERY_MEASURE,
    STRATIFIED: COMPARISONS,
    COMPLIANCE: ("RR",),
    INVERSE: ("RR",),
}
# What can change without counting the rows again.
OPTIONS = ("measure", "method", "alpha", "alternative", "null", "adjust", "cc", "weights")
_LEAST_ALPHA = 1e-15
_FARTHEST_NULL = 1e50


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about an analysis but its counts."""

    measure: Measure
    design: str
    pairwise: bool
    method: Estimator
    alpha: float
    alternative: str
    null: float | None
    adjust: str
    stratum_weights: Mapping[Any, float] | None

    @property
    def sides(self) -> int:
        return 2 if self.alternative == "two-sided" else 1


def check_option_names(given: Iterable[str], also: Iterable[str] = ()) -> None:
    """Refuse an option that another analysis of the same counts cannot take."""
    known = [*OPTIONS, *also]
    for name in given:
        if name in ("event", "missing"):
            raise MethodError(
                f"{name}= changes the counts, and a result keeps no rows. Call fit again."
            )
        if name not in known:
            raise MethodError(
                f"There is no option {name}.{did_you_mean(name, known)} Choose from "
                f"{listing(known)}."
            )


def checked_alpha(alpha: object) -> float:
    value = real("alpha", alpha)
    if value > 0.5:
        meant = 1 - value if value < 1 else min(value, 100 - value) / 100
        raise MethodError(
            f"alpha={value:g} is above 0.5. It is the error rate, not the confidence level: "
            f"did you mean {meant if 0 < meant <= 0.2 else 0.05:.6g}?"
        )
    if value < _LEAST_ALPHA:
        raise MethodError(
            f"alpha={value:g} is too small. Give {_LEAST_ALPHA:g} to 0.5, such as 0.05."
        )
    return value


def checked_alternative(alternative: object) -> str:
    return _ALTERNATIVES[choose("alternative", alternative, _ALTERNATIVES)]


def check_null(measure: Measure, null: Array) -> None:
    """Refuse a null outside the open range of the measure."""
    outside = (null <= measure.low) | (null >= measure.high)
    if outside.any():
        hint = " A margin of 10 percentage points is 0.1 or -0.1." if measure.name == "RD" else ""
        raise MethodError(
            f"null={null[outside].flat[0]:g} is not a possible {measure.title.lower()}. Give a "
            f"value strictly between {measure.low:g} and {measure.high:g}.{hint}"
        )
    extreme = (np.abs(null) > _FARTHEST_NULL) | ((null < 1 / _FARTHEST_NULL) & (measure.low == 0))
    if extreme.any():
        raise MethodError(
            f"null={null[extreme].flat[0]:g} is too extreme to test. Give a value from "
            f"{1 / _FARTHEST_NULL:g} to {_FARTHEST_NULL:g} in size."
        )


def _adjustment(adjust: object, measure: Measure, design: str, pairwise: bool) -> str:
    """The adjustment that was asked for, or the design's default, which is listed first."""
    always = ["sidak", "bonferroni", "none"]
    if measure.one_arm:
        where, allowed = "separate arms", always[::-1]
    elif pairwise:
        where, allowed = "pairwise()", ["tukey", *always]
    elif design == COMPLIANCE:
        where, allowed = "a compliance trial", [*always, "dunnett"]
    elif design == STRATIFIED:
        where, allowed = "control() with strata()", ["dunnett", *always]
    else:
        where, allowed = "control()", ["dunnett", "dunnett-plugin", *always]
    name = allowed[0] if adjust is None else choose("adjust", adjust, ADJUSTMENTS)
    if name not in allowed:
        raise MethodError(f'adjust="{name}" does not fit {where}. Choose from {listing(allowed)}.')
    return name


def _weighting(weights: Any, design: str) -> tuple[str | None, Mapping[Any, float] | None]:
    if weights is None:
        return None, None
    if design != STRATIFIED:
        raise MethodError(
            "weights= weighs strata, and there are none. Add strata() to the formula, or, if each "
            "row stands for several subjects, freq()."
        )
    if isinstance(weights, str):
        return choose("weights", weights, WEIGHTS), None
    if not hasattr(weights, "items"):
        raise MethodError(
            f"weights= takes {listing(WEIGHTS)}, or a mapping from stratum to weight."
        )
    own = {key: real(f"The weight of stratum {key}", value) for key, value in weights.items()}
    if min(own.values(), default=0) < 0 or not any(own.values()):
        raise MethodError("weights= must hold no negative weight, and at least one above 0.")
    return USER_WEIGHTS, own


def make_plan(
    measure: object,
    design: str = INDEPENDENT,
    pairwise: bool = False,
    *,
    method: object = None,
    alpha: object = 0.05,
    alternative: object = "two-sided",
    null: object = None,
    adjust: object = None,
    cc: object = 0,
    weights: object = None,
) -> Plan:
    """Check the options, and fill in the defaults."""
    found = find_measure(measure)
    if found.name not in _DESIGN_MEASURES[design]:
        raise MethodError(
            f"The {design} design does not support {found.name}. "
            f"It supports {listing(_DESIGN_MEASURES[design])}."
        )
    scheme, own_weights = _weighting(weights, design)
    estimator = find_method(method, found, design)._configured(
        found, design, checked_cc(cc), scheme
    )
    side = checked_alternative(alternative)
    if side != "two-sided" and estimator._two_sided_only:
        raise MethodError(
            f'Method "{estimator.name}" inverts a two-sided test and has no one-sided form. '
            'Use method "exact".'
        )
    tested = found.null if null is None else real("null", null)
    if tested is not None:
        check_null(found, np.array(tested))
    adjustment = _adjustment(adjust, found, design, pairwise)
    level = checked_alpha(alpha)
    return Plan(found, design, pairwise, estimator, level, side, tested, adjustment, own_weights)
