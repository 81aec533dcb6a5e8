"""Evaluate a method at a fitted trial's own sizes and observed risks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rrtable import inference
from rrtable.analysis import Analysis
from rrtable.comparisons import check_measure, pairs, tables_of
from rrtable.counting.counts import Counts, labelled
from rrtable.evaluation.evaluate import Case, Evaluation, checked_settings, run, several
from rrtable.evaluation.performance import Performance, Settings
from rrtable.evaluation.sampling import Arm, ComplianceArm, InverseArm, Model
from rrtable.methods.base import INVERSE, STRATIFIED
from rrtable.plan import Plan, check_option_names, make_plan
from rrtable.tables import Array


def _arm(counts: Counts, plan: Plan, group: int, arm: int) -> Arm:
    x, n = float(counts.events[group, arm, 0]), float(counts.n[group, arm, 0])
    if plan.design == INVERSE:
        return InverseArm(x, x / n)
    if counts.complier_events is not None and arm:
        return ComplianceArm(n, x / n, True, float(counts.complier_events[group, arm, 0]) / x)
    return Arm(n, x / n, plan.measure.binomial)


def _stratified(plan: Plan, x: Array, n: Array, estimates: Array) -> Model | None:
    """The pooled effects in every stratum, at control risks as near the observed as they allow."""
    measure, scale = plan.measure, plan.measure.wald_scale
    effects = np.r_[0.0, scale.forward(estimates[: len(x) - 1])]
    if not np.isfinite(effects).all():
        return None
    theta = scale.back(effects)[:, None]
    low, high = measure.control_range(theta)
    observed = np.where(n[0] > 0, x[0] / n[0], x[0].sum() / n[0].sum())
    p0 = np.clip(observed, low.max(), high.min())
    risks = np.clip(measure.treated(theta, p0, 1 - p0)[0], 0, 1 if measure.binomial else None)
    treated, control = pairs(plan, len(x))
    return Model(
        scale.back(effects[treated] - effects[control]), sizes=n, risks=lambda rng, runs: risks
    )


def _model(
    counts: Counts, plan: Plan, group: int, estimates: Array, weights: Array | None
) -> Model | None:
    """The trial that one by() group was, or None if it shows no true value to cover."""
    present = counts.n[group].sum(axis=1) > 0
    treated, control = pairs(plan, len(present))
    truth = estimates[present[treated] & present[control]]
    no_events = (counts.events[group, present].sum(axis=1) == 0).any()
    if not len(truth) or np.isnan(truth).any() or (plan.design == INVERSE and no_events):
        return None
    if plan.design != STRATIFIED:
        return Model(
            truth, [_arm(counts, plan, group, arm) for arm in np.flatnonzero(present).tolist()]
        )
    model = _stratified(plan, counts.events[group, present], counts.n[group, present], truth)
    return model and model._replace(stratum_weights=weights)


def evaluate_fitted(analysis: Analysis, options: Mapping[str, Any]) -> Evaluation:
    check_option_names(options, also=Settings._fields)
    settings = checked_settings(**{k: v for k, v in options.items() if k in Settings._fields})
    rest = {k: v for k, v in options.items() if k not in Settings._fields}
    counts, groups, cases = analysis.counts, len(analysis.counts.groups), []
    labels = labelled(counts.groups, np.arange(groups), ["measure", "method", *Performance._fields])
    for method in several(rest.pop("method")):
        plan = make_plan(
            design=analysis.plan.design, pairwise=analysis.plan.pairwise, method=method, **rest
        )
        check_measure(counts.formula, plan.measure)
        tables = tables_of(counts, plan)
        estimates = inference.estimates(plan, tables).reshape(groups, -1)
        for group in range(groups):
            weights = None if tables.weights is None else tables.weights[group * estimates.shape[1]]
            with np.errstate(all="ignore"):
                model = _model(counts, plan, group, estimates[group], weights)
            cases.append(
                Case({name: column[group] for name, column in labels.items()}, plan, model)
            )
    return run(cases, settings)
