"""Independent arms, adjusted for covariates by one model for each by() group."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rrtable.counting.counts import Counts
from rrtable.counting.engines.source import Request, Selection, Source
from rrtable.counting.rows import Rows
from rrtable.designs.comparisons import Comparisons, Fitted
from rrtable.designs.covariates.columns import by_covariates
from rrtable.designs.design import ALWAYS, Design, without_part
from rrtable.designs.details import Detail, Figures
from rrtable.errors import DataError
from rrtable.formula.terms import Formula, Term
from rrtable.methods.covariates import METHODS
from rrtable.methods.covariates.adjusted import Adjusted
from rrtable.methods.covariates.cohort import Cohort, Covariate, Modelled
from rrtable.methods.covariates.model import NEGATIVE_BINOMIAL
from rrtable.methods.estimator import Estimator
from rrtable.methods.measures import Measure
from rrtable.methods.normal import WaldMethod
from rrtable.numerics.arrays import Array


def _is_factor(counts: Counts, name: str) -> bool:
    return counts.parts[name].dtype != float


def _cohorts(counts: Counts) -> Iterator[Cohort]:
    stored = []
    for name in counts.formula.parts:
        column = counts.parts[name]
        codes, levels = (
            pd.factorize(column, sort=True)
            if _is_factor(counts, name)
            else (column.to_numpy(), pd.Index([]))
        )
        stored.append(Covariate(name, codes, list(map(str, levels))))
    arms = [str(arm) for arm in counts.arms]
    for events, n, subjects, slots in zip(
        counts.events, counts.n, counts.subjects, counts.slots, strict=True
    ):
        at = np.flatnonzero(subjects > 0)
        arm, slot = np.divmod(at, len(slots))
        part = slots[slot]
        own = [covariate._replace(values=covariate.values[part]) for covariate in stored]
        sizes = subjects.take(at)
        yield Cohort(arms, arm, events.take(at), sizes, n.take(at) / sizes, own)


def _model(fitted: Fitted) -> Adjusted | None:
    method = fitted.methods[0]
    return method if isinstance(method, Adjusted) else None


class Adjustment(Design):
    name = "covariates"
    term = Term("covariates", "covariates(age, C(site))", 0, math.inf, takes_factors=True)
    measures = ("RD", "RR", "OR", "IRR")
    methods = METHODS

    def adjustments(self, pairwise: bool) -> tuple[str, Sequence[str]]:
        return (
            super().adjustments(pairwise)
            if pairwise
            else ("control()", ("dunnett-plugin", "dunnett", *ALWAYS))
        )

    def collapse(
        self, formula: Formula, source: Source, request: Request
    ) -> tuple[Formula, Selection]:
        # A model of rates needs each subject's own exposure, and not only the sum.
        keys = request.keys | ({"own exposure": formula.exposure} if formula.exposure else {})
        numbers = [
            role
            for role, name in keys.items()
            if role.startswith(("part", "own")) and name not in formula.factors
        ]
        return formula, source.select(request._replace(keys=keys, measurements=numbers))

    def split(self, rows: Rows) -> Rows:
        return by_covariates(rows)

    def tables(self, rows: Comparisons, weights: Mapping[Any, float] | None) -> Modelled:
        cohorts = np.array(list(_cohorts(rows.counts)), dtype=object)
        t = rows.tables()
        # Among several groups, one without a model gets a note, and the others their results.
        faults = [cohort.fault for cohort in cohorts if len(cohort.arm)]
        if all(faults):
            raise DataError(faults[0])
        return Modelled(t.x1, t.n1, t.x0, t.n0, cohorts[rows.group], rows.arm, rows.control)

    def within(self, formula: Formula, factor: str) -> Formula:
        return without_part(formula, factor)

    def normal_method(self, measure: Measure, chosen: Estimator) -> WaldMethod:
        return chosen if isinstance(chosen, Adjusted) else super().normal_method(measure, chosen)

    def title(self, measure: Measure) -> str:
        return f"Adjusted {measure.title.lower()}"

    def adjusted(self, fitted: Fitted) -> Array | None:
        model = _model(fitted)
        cohorts = fitted.tables.cohort[:: fitted.rows.size]
        absent = np.full(len(fitted.counts.arms), np.nan)
        with np.errstate(all="ignore"):
            return (
                None
                if model is None
                else np.array([model.arm_means(c) if len(c.arm) else absent for c in cohorts])
            )

    def _effect(self, fitted: Fitted) -> str:
        model = _model(fitted)
        if model is None:
            return "as the method defines it"
        return (
            "marginal (averaged over all subjects)"
            if model.is_marginal
            else "conditional (between subjects with the same covariates)"
        )

    def settings(self, fitted: Fitted) -> Iterator[tuple[str, str]]:
        names = (
            f"{name} (factor)" if _is_factor(fitted.counts, name) else name
            for name in fitted.counts.formula.parts
        )
        yield "Covariates", ", ".join(names) or "none"
        yield "Effect", self._effect(fitted)

    def footnotes(self, fitted: Fitted) -> Iterator[str]:
        names = ", ".join(map(fitted.counts.label, fitted.counts.formula.parts)) or "no covariates"
        yield f"Adjusted for {names}. The effect is {self._effect(fitted)}."

    def details(self, fitted: Fitted) -> tuple[Sequence[Detail], Sequence[Detail]]:
        means = self.adjusted(fitted)
        counts = fitted.counts
        model = _model(fitted)
        if means is None or model is None:
            return (), ()
        kind = "risk" if fitted.measure.binomial else "rate"
        (group, arm) = np.indices(means.shape).reshape(2, -1)
        columns = {f"adjusted {kind}": Figures(kind, means.ravel())}
        if model.family == NEGATIVE_BINOMIAL:
            fits = [c.fits.get(model.family) for c in fitted.tables.cohort[:: fitted.rows.size]]
            columns["dispersion k"] = Figures(
                "number", [fits[i].k if fits[i] else np.nan for i in group]
            )
        title = f"Each arm's {kind} if all subjects had been in it"
        labels = [str(counts.arms[i]) for i in arm]
        return [Detail(title, "arm", labels, columns, counts.group_names(group))], ()


COVARIATES = Adjustment()
