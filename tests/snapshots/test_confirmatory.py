"""Snapshots of hypotheses tested in order, and of pooled imputations."""

import pytest

import rrtable as rr

RESPONSE = 'response ~ arm | control("Placebo")'


@pytest.fixture
def plan(subjects):
    response = rr.risk_difference(f"{RESPONSE} + strata(site)", subjects, missing="no_event")
    falls = rr.rate_ratio(
        'falls ~ arm | control("Placebo") + exposure(years) + cluster(id)', subjects
    )
    return {
        "Response, high": (response, "High vs Placebo"),
        "Falls, high": (falls, "High vs Placebo"),
        "Response, low": (response, "Low vs Placebo"),
        "Pain": 0.012,
    }


def test_fixed_sequence(plan, snapshot):
    tested = rr.multiple_testing(plan, better="larger")
    assert "\n".join([str(tested.table(scale=100)), *tested.notes]) == snapshot


def test_graph(plan, snapshot):
    transitions = [[0, 0.5, 0.5, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    tested = rr.multiple_testing(plan, "graph", weights=[0.8, 0.2, 0, 0], transitions=transitions)
    assert str(tested) == snapshot
