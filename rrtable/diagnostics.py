"""The workings of a stratified analysis or a compliance trial, as frames."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rrtable import inference
from rrtable.analysis import Analysis
from rrtable.counting.counts import labelled
from rrtable.errors import MethodError
from rrtable.methods import heterogeneity as agreement
from rrtable.methods.base import INDEPENDENT, STRATIFIED, Estimator
from rrtable.methods.compliance import Combined
from rrtable.methods.score import SCAS
from rrtable.methods.strata import Pooled, usable, used
from rrtable.notes import stratum_remarks
from rrtable.tables import Array, Tables


def _informative(analysis: Analysis) -> tuple[Array, Tables]:
    """The comparisons that have a usable stratum, and their tables as a method sees them."""
    if analysis.plan.design != STRATIFIED:
        raise MethodError("This result has no strata. Add strata() to the formula.")
    tables = usable(analysis.plan.measure, analysis.tables)
    rows = np.flatnonzero(used(tables).any(axis=1))
    return rows, tables[rows]


def stratum_places(analysis: Analysis) -> tuple[Array, Array]:
    """For each row of the strata frame, its comparison and its slot."""
    row, slot = np.nonzero(analysis.counts.slots[analysis.group] >= 0)
    return row, slot


def stratum_method(analysis: Analysis) -> Estimator:
    method = analysis.plan.method
    return method._per_stratum if isinstance(method, Pooled) else SCAS


def strata(analysis: Analysis) -> pd.DataFrame:
    rows, ready = _informative(analysis)
    plan, counts = analysis.plan, analysis.counts
    weight = np.zeros(analysis.tables.x1.shape)
    note = np.full(weight.shape, "", dtype=object)
    with np.errstate(all="ignore"):
        pooled = plan.method if isinstance(plan.method, Pooled) else None
        weight[rows] = (
            100 * pooled._shares(plan.measure, ready, analysis.estimate[rows]) if pooled else np.nan
        )
        for mask, remark in stratum_remarks(plan, analysis.tables):
            note[mask] = f"{remark}."
    row, slot = stratum_places(analysis)
    alone = replace(plan, design=INDEPENDENT, method=stratum_method(analysis))
    tables = analysis.tables[row, slot]
    lower, upper = inference.intervals(alone, tables, analysis.tail[row])
    columns = analysis.count_columns(tables)
    columns |= {"estimate": inference.estimates(alone, tables), "lower": lower, "upper": upper}
    columns |= {"weight": weight[row, slot], "note": note[row, slot]}
    names = labelled(
        counts.strata, counts.slots[analysis.group[row], slot], ["arm", "control", *columns]
    )
    return analysis.frame(row, columns, names)


def heterogeneity(analysis: Analysis) -> pd.DataFrame:
    rows, ready = _informative(analysis)
    plan, length = analysis.plan, len(analysis.estimate)
    assert plan.null is not None
    with np.errstate(all="ignore"):
        found = agreement.heterogeneity(
            plan.method, plan.measure, ready, analysis.estimate[rows], plan.null
        )
    columns = {
        name: np.zeros(length, int) if name == "df" else np.full(length, np.nan) for name in found
    }
    for name, values in found.items():
        columns[name][rows] = values
    return analysis.frame(np.arange(length), columns)


def residuals(analysis: Analysis) -> tuple[Array, Array]:
    """Each stratum's standardised score and precision, one row a comparison."""
    rows, ready = _informative(analysis)
    both = np.full((2, *analysis.tables.x1.shape), np.nan)
    with np.errstate(all="ignore"):
        both[:, rows] = agreement.residuals(analysis.plan.method, analysis.plan.measure, ready)
    return both[0], both[1]


def compliance(analysis: Analysis) -> pd.DataFrame:
    """The four cells of each experimental arm, and what the complier ratio is set against."""
    t, counts, plan = analysis.tables, analysis.counts, analysis.plan
    assert counts.compliers is not None and t.complier_events is not None
    took, events = counts.compliers[analysis.group, analysis.arm, 0], t.complier_events
    with np.errstate(all="ignore"):
        columns = {
            "took_event": events,
            "took_no_event": took - events,
            "declined_event": t.x1 - events,
            "declined_no_event": t.y1 - (took - events),
            "compliance": took / t.n1,
            "itt": plan.measure.observed(t),
        }
        if isinstance(plan.method, Combined):
            branch = np.where(
                plan.method._takes_wald(plan.measure, t, analysis.tail), "wald", "log"
            )
            columns["branch"] = np.where(np.isnan(analysis.lower), "none", branch)
    return pd.DataFrame(columns)
