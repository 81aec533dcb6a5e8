"""Snapshots of sample sizes and of evaluations of methods."""

import pytest

import rrtable as rr
from rrtable import scenarios

SAMPLE_SIZES = {
    "superiority": {"risks": [0.2, 0.55]},
    "several arms": {
        "risks": {"Placebo": 0.15, "Low": 0.55, "High": 0.7},
        "ratio": [1.5, 2],
        "dropout": 0.1,
    },
    "non-inferiority": {"risks": [0.8, 0.85], "null": -0.2, "alternative": "larger"},
    "equivalence": {"risks": [0.5, 0.52], "null": (-0.3, 0.35), "alternative": "equivalence"},
    "rates": {"rates": [1.5, 0.7], "measure": "IRR", "follow_up": 2},
}

SCENARIOS = {
    "binomial": scenarios.Binomial([14, 19], [0.2, 0.5]),
    "poisson": scenarios.Poisson([9, 12], [0.8, 0.4]),
    "paired": scenarios.Paired(12, [0.3, 0.55], 0.2),
}


@pytest.mark.parametrize("name", SAMPLE_SIZES)
def test_sample_size(name, snapshot):
    size = rr.sample_size(**SAMPLE_SIZES[name])
    assert f"{size}\n\n{size.table()}" == snapshot


@pytest.mark.parametrize("name", SCENARIOS)
def test_evaluate(name, snapshot):
    # An evaluation prints as pandas prints its frame, so the snapshot is of the frame's values.
    frame = rr.evaluate(SCENARIOS[name], ["scas", "wald"], exact=True).to_frame()
    assert frame.round(4).to_csv(index=False, lineterminator="\n") == snapshot


def test_coverage_surface(snapshot):
    assert str(rr.coverage_surface(n=(8, 11), grid=9)) == snapshot
