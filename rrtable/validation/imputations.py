"""The reference values for pooled imputations."""

import numpy as np
import pandas as pd

from rrtable.api import fit, risk
from rrtable.validation.case import LIMITS, Case, Cases, Source, listed, picked, rows, software

_TERMS = {
    "independent": "",
    "stratified": " + strata(region)",
    "covariates": " + covariates(baseline, region)",
}


def intervals(name: str) -> Cases:
    """The reference cases for Rubin's rules."""
    data = pd.DataFrame(rows("imputed_data"))
    formula = 'I(change <= -50) ~ arm | control("placebo") + subject(id) + imputations(imputation)'
    for row in rows(name):
        result = fit(formula + _TERMS[row["design"]], data, **picked(row, "measure", "method"))
        ours = picked(dict(result.to_frame().iloc[0]), *LIMITS, "pvalue", "df")
        yield Case("imputations", row["method"], Source("R mice"), row, ours)


def wilson(name: str) -> Cases:
    """The reference cases for one risk."""
    for row in rows(name):
        events = listed(row["events"])[0]
        data = {"copy": np.arange(len(events)) + 1, "x": events, "n": row["n"]}
        found = risk("x/n ~ 1 | imputations(copy)", data).to_frame().iloc[0]
        ours = picked(dict(found), "df", "lower", "upper")
        yield Case("imputations", "score", software(row), row | {"measure": "risk"}, ours)
