"""Evaluate a method at a fitted trial's own sizes and observed risks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rrtable.analysis.analyse import Analysis, procedures_of
from rrtable.analysis.plan import check_option_names
from rrtable.counting.counts import labelled
from rrtable.designs.comparisons import comparisons_of
from rrtable.evaluation.evaluate import Case, Evaluation, checked_settings, run, several
from rrtable.evaluation.performance import Performance, Settings
from rrtable.evaluation.scenarios import Trial, observed_model
from rrtable.methods.procedure import run_each


def evaluate_fitted(analysis: Analysis, options: Mapping[str, Any]) -> Evaluation:
    """The performance of each method in each by() group, with the observed risks as true."""
    check_option_names(options, also=Settings._fields)
    settings = checked_settings(**{k: v for k, v in options.items() if k in Settings._fields})
    rest = {k: v for k, v in options.items() if k not in Settings._fields}
    counts = analysis.counts
    groups = len(analysis.counts.groups)
    cases = []
    labels = labelled(counts.groups, np.arange(groups), ["measure", "method", *Performance._fields])
    for method in several(rest.pop("method", analysis.plan.options["method"])):
        plan = analysis.plan.changed(method=method, **rest)
        plan.design.check(counts.formula, plan.measure)
        rows = comparisons_of(counts, plan.measure)
        tables = plan.design.tables(rows, plan.stratum_weights)
        procedures = procedures_of(plan, rows, tables)
        estimates = run_each(procedures, tables, np.full(len(rows), 0.5), estimate=True).estimate
        present = counts.n.sum(axis=2) > 0
        both = np.logical_and(*rows.of(present))
        for group, own in enumerate(np.arange(len(rows)).reshape(groups, -1)):
            method = next(p.method for p, served in procedures if served[own[0]])
            arms = present[group]
            own = own[both[own]]
            trial = Trial(
                plan, counts.events[group, arms], counts.n[group, arms], tables[own], estimates[own]
            )
            with np.errstate(all="ignore"):
                model = observed_model(trial)
            cases.append(
                Case(
                    {name: column[group] for name, column in labels.items()},
                    replace(plan, method=method),
                    model,
                )
            )
    return run(cases, settings)
