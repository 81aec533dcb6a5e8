"""Lay counts out as the tables that a plan compares."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rrtable.counting.count import check_size
from rrtable.counting.counts import Counts
from rrtable.counting.labels import clean, find_level
from rrtable.errors import DataError, FormulaError, MethodError, listing, quoted
from rrtable.formula import Formula
from rrtable.measures import Measure
from rrtable.methods.base import COMPLIANCE, INDEPENDENT, INVERSE, STRATIFIED
from rrtable.plan import Plan
from rrtable.tables import Array, Tables


def design_of(formula: Formula) -> str:
    if formula.received:
        return COMPLIANCE
    if formula.inverse_sampling:
        return INVERSE
    return STRATIFIED if formula.strata else INDEPENDENT


def check_measure(formula: Formula, measure: Measure) -> None:
    """Refuse a formula that does not describe the data that this measure needs."""
    title = measure.title.lower()
    if measure.binomial and formula.exposure:
        raise FormulaError(
            f"The {title} counts subjects, and exposure() gives person-time. Use rate_ratio, "
            "rate_difference or rate, or leave exposure() out."
        )
    if not measure.binomial and not formula.exposure:
        raise FormulaError(
            f"The {title} needs person-time. Write events ~ arm | exposure(years), with "
            "your column."
        )
    if measure.one_arm and (formula.control is not None or formula.pairwise):
        raise FormulaError(
            f"The {title} describes each arm alone. Leave control() and pairwise() out, or use a "
            f"measure that compares, such as {title}_ratio."
        )
    if not measure.one_arm and formula.arm is None:
        raise FormulaError(f"The {title} compares arms, and ~ 1 is one arm. Use risk or rate.")


def pairs(plan: Plan, arms: int) -> tuple[Array, Array]:
    """For each comparison, the positions of its arm and of its control."""
    if plan.measure.one_arm:
        return np.arange(arms), np.arange(arms)
    if plan.pairwise:
        earlier, later = np.triu_indices(arms, 1)
        return later, earlier
    return np.arange(1, arms), np.zeros(arms - 1, dtype=int)


def _stratum_weights(counts: Counts, given: Mapping[Any, float]) -> Array:
    """The user's weight for each row of `counts.strata`."""
    names = list(counts.strata.columns)
    columns = [counts.strata[name].tolist() for name in names]
    levels = [list(dict.fromkeys(column)) for column in columns]
    known = [set(column) for column in columns]
    weights = {}
    for key, weight in given.items():
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != len(names):
            raise MethodError(
                f"The keys of weights= need one label for each of {listing(names)}, unlike "
                f"{quoted(key)}."
            )
        try:
            stratum = tuple(
                clean(part) if clean(part) in seen else own[find_level(part, own, "Stratum", name)]
                for part, seen, own, name in zip(parts, known, levels, names, strict=True)
            )
        except DataError as error:
            raise MethodError(f"weights= does not fit the data. {error}") from None
        if stratum in weights:
            raise MethodError(f"weights= names stratum {quoted(key)} twice. Keep one.")
        weights[stratum] = weight
    strata = list(zip(*columns, strict=True))
    if lacking := [s[0] if len(s) == 1 else s for s in strata if s not in weights]:
        raise MethodError(f"weights= has no weight for {listing(lacking)}. Give every stratum one.")
    return np.array([weights[stratum] for stratum in strata])


def tables_of(counts: Counts, plan: Plan) -> Tables:
    """One table for each group and comparison, group by group."""
    formula, arms = counts.formula, counts.arms
    if not plan.measure.one_arm:
        if len(arms) < 2:
            raise DataError(
                f'Column "{formula.arm}" holds only {listing(arms)}, so there is nothing '
                "to compare. "
                "Check the filter on the data, or use risk or rate for one arm."
            )
        if formula.control is None and not formula.pairwise:
            raise FormulaError(
                f"Say what to compare: add | control({quoted(arms[0])}) with your control arm, or "
                f'| pairwise(). Column "{formula.arm}" holds {listing(arms)}.'
            )
    treated, control = pairs(plan, len(arms))
    check_size(len(treated) * counts.slots.size)
    shape = (-1, counts.slots.shape[1]) if plan.design == STRATIFIED else (-1,)
    fields = [
        a[:, side].reshape(shape) for side in (treated, control) for a in (counts.events, counts.n)
    ]
    weights = complier_events = None
    if plan.stratum_weights is not None:
        weights = _stratum_weights(counts, plan.stratum_weights)[counts.slots].repeat(
            len(treated), axis=0
        )
    if counts.complier_events is not None:
        complier_events = counts.complier_events[:, treated].reshape(shape)
    x1, n1, x0, n0 = fields
    return Tables(x1, n1, x0, n0, weights, complier_events)
