"""Snapshots of adverse-event tables."""

import pytest

import rrtable as rr

TERMS = {"terms": ["system", "term"]}
COMPARED = TERMS | {"control": "Placebo"}

# The options of `adverse_events`, and those of its `table`.
CASES = {
    "counts": (TERMS, {}),
    "compared": (COMPARED, {}),
    "risk ratio": (COMPARED | {"measure": "RR"}, {"pvalues": False}),
    "each arm's risk": (TERMS | {"measure": "risk"}, {}),
    "pool and total": (
        TERMS | {"pool": {"Active": ["Low", "High"]}},
        {"total": True, "records": True},
    ),
    "threshold": (TERMS, {"min_percent": 25}),
    "alphabetical": (TERMS, {"sort": "alphabetical"}),
    "by estimate": (COMPARED, {"sort": "estimate", "pvalues": False}),
    "grades": ({"terms": "system", "grade": "severity"}, {}),
    "by": (TERMS | {"by": "sex"}, {"total": True}),
    "filters": (TERMS | {"where": 'serious == "N"', "population_where": "age < 65"}, {}),
    "rates": (COMPARED | {"exposure": "days"}, {"pvalues": False}),
    "rates to onset": (TERMS | {"exposure": "days", "onset": "day"}, {"scale": 1000}),
    "bands": (
        {"terms": "system", "grade": "severity", "bands": {"Not mild": ["Moderate", "Severe"]}},
        {},
    ),
    "strata": (COMPARED | {"strata": "site"}, {"pvalues": False}),
    "recurrent": (COMPARED | {"exposure": "days", "recurrent": True}, {"pvalues": False}),
    "categories": (
        {"categories": {"Severe": 'severity == "Severe"', "Serious": 'serious == "Y"'}},
        {},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_table(name, events, subjects, snapshot):
    options, table_options = CASES[name]
    result = rr.adverse_events(events, subjects, arm="arm", subject="id", **options)
    assert str(result.table(**table_options)) == snapshot
