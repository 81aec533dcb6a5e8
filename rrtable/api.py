"""The functions that run the pipeline: formula, counts, method, result."""

from collections.abc import Mapping
from typing import Any, Protocol

import pandas as pd

from rrtable.analysis import analyse
from rrtable.comparisons import check_measure, design_of
from rrtable.counting.count import count
from rrtable.formula import parse
from rrtable.measures import MEASURES
from rrtable.methods.base import INDEPENDENT, Estimator
from rrtable.methods.names import ALIASES, METHODS
from rrtable.plan import make_plan
from rrtable.results import Result


def fit(
    formula: str,
    data: Any,
    *,
    measure: str = "RR",
    method: str | Estimator | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float | None = None,
    adjust: str | None = None,
    event: Any = None,
    missing: str = "drop",
    cc: float = 0,
    weights: str | Mapping[Any, float] | None = None,
) -> Result:
    """Count the events that a formula describes, and estimate a measure with intervals.

    Parameters
    ----------
    formula : such as 'event ~ arm | control("placebo") + strata(site)'.
    data : a pandas, Polars or Dask DataFrame, a PyArrow Table or a DuckDB relation.
    measure : "RR", "RD", "OR", "IRR", "IRD", "risk" or "rate".
    method : a name from `available_methods()`, or an `Estimator`. The default is "scas"
        (Laud 2017), except in compliance trials and under inverse sampling.
    alpha : the error rate for each family of comparisons, at most 0.5.
    alternative : "two-sided", "larger" or "smaller". One-sided gives a one-sided interval.
    null : the value to test, such as a non-inferiority margin. The default is no effect.
    adjust : "dunnett", "dunnett-plugin", "tukey", "sidak", "bonferroni" or "none".
    event : the outcome's value, or a list of values, that counts as the event.
    missing : "drop" rows with a missing value, "raise", or count the outcome as "no_event".
    cc : continuity adjustment, from 0 to 0.5.
    weights : for strata: "mh", "ivs", "inv", "mn", or a mapping from stratum to weight.

    Examples
    --------
    >>> import rrtable as rr
    >>> result = rr.fit('event ~ arm | control("placebo")', rr.datasets.load("nausea"))
    >>> result.params.round(3).tolist()
    [1.444, 2.444, 3.035]
    """
    parsed = parse(formula)
    options: dict[str, Any] = {
        "measure": measure,
        "method": method,
        "alpha": alpha,
        "alternative": alternative,
    }
    options |= {"null": null, "adjust": adjust, "cc": cc, "weights": weights}
    plan = make_plan(design=design_of(parsed), pairwise=parsed.pairwise, **options)
    check_measure(parsed, plan.measure)
    return Result(analyse(count(parsed, data, event, missing), plan), options)


class _Fit(Protocol):
    def __call__(
        self,
        formula: str,
        data: Any,
        *,
        method: str | Estimator | None = None,
        alpha: float = 0.05,
        alternative: str = "two-sided",
        null: float | None = None,
        adjust: str | None = None,
        event: Any = None,
        missing: str = "drop",
        cc: float = 0,
        weights: str | Mapping[Any, float] | None = None,
    ) -> Result: ...


def _with_measure(measure: str, meaning: str) -> _Fit:
    def function(
        formula: str,
        data: Any,
        *,
        method: str | Estimator | None = None,
        alpha: float = 0.05,
        alternative: str = "two-sided",
        null: float | None = None,
        adjust: str | None = None,
        event: Any = None,
        missing: str = "drop",
        cc: float = 0,
        weights: str | Mapping[Any, float] | None = None,
    ) -> Result:
        return fit(
            formula,
            data,
            measure=measure,
            method=method,
            alpha=alpha,
            alternative=alternative,
            null=null,
            adjust=adjust,
            event=event,
            missing=missing,
            cc=cc,
            weights=weights,
        )

    function.__name__ = function.__qualname__ = MEASURES[measure].title.lower().replace(" ", "_")
    parameters = (fit.__doc__ or "").partition("\n")[2].partition("Examples")[0].splitlines()
    shared = "\n".join(line for line in parameters if not line.lstrip().startswith("measure :"))
    function.__doc__ = f'{meaning} This is `fit` with measure="{measure}".\n{shared}'
    return function


risk_ratio = _with_measure("RR", "An arm's risk over the control's.")
risk_difference = _with_measure("RD", "An arm's risk less the control's.")
odds_ratio = _with_measure("OR", "An arm's odds over the control's.")
rate_ratio = _with_measure("IRR", "An arm's rate over the control's, with exposure().")
rate_difference = _with_measure("IRD", "An arm's rate less the control's, with exposure().")
risk = _with_measure("risk", "Each arm's own risk.")
rate = _with_measure("rate", "Each arm's own rate, with exposure().")


def available_methods() -> pd.DataFrame:
    """The named methods, with the measures and designs that each serves.

    A name has several rows where it means different things, as "fieller" does in three designs.

    Examples
    --------
    >>> import rrtable as rr
    >>> rr.available_methods().loc[0, ["name", "designs", "reference"]].tolist()
    ['scas', 'independent, stratified', 'Laud (2017)']
    """

    def aliases(method: Estimator) -> list[str]:
        return [
            alias
            for alias, (name, measures) in ALIASES.items()
            if name == method.name
            and INDEPENDENT in method.designs
            and set(measures) & set(method.measures)
        ]

    rows = [
        (m.name, ", ".join(m.measures), ", ".join(m.designs), m.reference, ", ".join(aliases(m)))
        for m in METHODS
    ]
    return pd.DataFrame(rows, columns=["name", "measures", "designs", "reference", "aliases"])
