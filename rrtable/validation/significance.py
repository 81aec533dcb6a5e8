"""The reference values of the named tests and the trend tests."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from rrtable.analysis.multiplicity import Chains
from rrtable.analysis.trend import contrast_links
from rrtable.api import risk_difference
from rrtable.methods.significance.named import stepwise
from rrtable.results.multiple_testing import multiple_testing
from rrtable.results.result import Result
from rrtable.validation.case import (
    SAS,
    SAS_TOLERANCE,
    Case,
    Cases,
    Row,
    Tolerance,
    listed,
    rows,
    software,
)


def _case(method: str, row: Row, ours: Any, design: str = "test") -> Case:
    source = software(row)
    return Case(design, method, source, row, ours, SAS_TOLERANCE if source == SAS else Tolerance())


def _numbered(name: str, values: Any) -> dict[str, Any]:
    return {f"{name} {i}": value for i, value in enumerate(np.ravel(values), 1)}


def _arms(row: Row, stratified: bool, **options: Any) -> Result:
    x = listed(row["x"])
    n = listed(row["n"])
    stratum, arm = np.indices(x.shape).reshape(2, -1)
    data = {"k": stratum, "arm": arm, "x": x.ravel(), "n": n.ravel()}
    formula = "x/n ~ arm | control(0)"
    if stratified:
        formula += " + strata(k)"
    return risk_difference(formula, data, alternative=row["alternative"], **options)


def named(name: str) -> Cases:
    for row in rows(name):
        if "raw_pvalues" in row:
            ours = _numbered("pvalue", stepwise(row["test"], listed(row["raw_pvalues"])))
            row |= _numbered("pvalue", listed(row["pvalue"]))
            yield _case(row["test"], row, ours, "adjustment")
        else:
            result = _arms(row, ";" in row["x"])
            found = result.test(row["test"], overall=len(result.params) > 1).iloc[0]
            yield _case(row["test"], row, dict(found[["statistic", "df", "pvalue"]]))


def _williams(row: Row) -> Case:
    found = _arms(row, False, method="score", alpha=row["alpha"]).trend(method="williams")
    links = contrast_links(found["control_n"][0], found["n"].to_numpy())
    sides = 2 if row["alternative"] == "two-sided" else 1
    chain = Chains("williams", sides, np.array([len(found)]), links=[links])
    ours = {"critical": -ndtri(chain.tails(row["alpha"])[0])}
    for theirs, column in (("z", "statistic"), ("pvalue", "pvalue")):
        ours |= _numbered(theirs, found[column])
        row |= _numbered(theirs, listed(row[theirs]))
    return _case("williams", row, ours)._replace(tolerance=Tolerance(1e-6, 1e-9))


def trend(name: str) -> Cases:
    for row in rows(name):
        if row["test"] == "williams":
            yield _williams(row)
        else:
            doses = dict(enumerate(listed(row["scores"])[0]))
            found = _arms(row, row["test"] != "trend").trend(doses).iloc[0]
            yield _case(
                "cochran-armitage", row, {"z": found["statistic"], "pvalue": found["pvalue"]}
            )


def graphs(name: str) -> Cases:
    """The reference cases for testing hypotheses by a graph."""
    for row in rows(name):
        pvalues = listed(row["p"])[0]
        found = multiple_testing(
            dict(enumerate(pvalues)),
            "graph",
            alpha=row["alpha"],
            weights=listed(row["weights"])[0],
            transitions=listed(row["transitions_by_row"]).reshape(len(pvalues), -1),
        ).to_frame()
        ours: dict[str, Any] = {}
        for theirs, column in (("adjusted_p", "pvalue"), ("rejected", "rejected")):
            ours |= _numbered(theirs, found[column])
            row |= _numbered(theirs, listed(row[theirs]))
        yield Case("adjustment", "graph", software(row), row, ours, Tolerance(0, 1e-9))
