import numpy as np
import pytest

import rrtable as rr

CLINICS = rr.datasets.load("clinics")
FORMULA = 'events/n ~ arm | control("usual care") + cluster(clinic)'


def test_subject_rows_and_counts_agree():
    rows = CLINICS.loc[CLINICS.index.repeat(CLINICS.n)]
    rows = rows.assign(event=rows.groupby("clinic").cumcount() < rows.events)
    result = rr.risk_ratio(FORMULA, CLINICS)
    assert (
        rr.risk_ratio(FORMULA.replace("events/n", "event"), rows)
        .to_frame()
        .equals(result.to_frame())
    )
    assert len(result.counts) == 24 and "design effect" in str(result)
    assert result.critical_value == pytest.approx(2.073873)  # t on 22 degrees of freedom


def test_ids_that_restart_in_each_arm():
    data = CLINICS.assign(clinic=np.arange(24) % 12)
    with pytest.raises(rr.DataError, match=r'"0", "1".*strata\(clinic\).*cluster\(arm, clinic\)'):
        rr.risk_ratio(FORMULA, data)
    found = rr.risk_ratio(FORMULA.replace("(clinic", "(arm, clinic"), data)
    np.testing.assert_allclose(found.conf_int(), rr.risk_ratio(FORMULA, CLINICS).conf_int())


@pytest.mark.parametrize(
    ("data", "words", "has_interval"),
    [
        (CLINICS[11:], "one cluster", False),
        (CLINICS[8:], "fewer than 10", True),
        (CLINICS.assign(events=0), "could not be estimated", True),
    ],
)
def test_notes(data, words, has_interval):
    found = rr.risk_difference(FORMULA, data).to_frame().iloc[0]
    assert words in found.note and np.isfinite([found.lower, found.pvalue]).all() == has_interval


def test_coverage_is_near_its_level_with_equal_correlations():
    scenario = rr.scenarios.Clustered(20, [10, 30, 50], [0.3, 0.2], icc=0.1)
    assert (
        rr.evaluate(scenario, ["scas", "wald"], runs=3000)
        .to_frame()
        .coverage.between(0.935, 0.975)
        .all()
    )
    assert 0.93 < rr.risk_ratio(FORMULA, CLINICS).evaluate(runs=2000).to_frame().coverage[0] < 0.99


@pytest.mark.parametrize("event", [True, False])
def test_an_outcome_in_few_of_many_clusters_has_a_footnote(event):
    rare = CLINICS.events.where(np.arange(24) % 4 == 0, 0)
    data = CLINICS.assign(events=rare if event else CLINICS.n - rare)
    assert "in fewer than 10 clusters" in " ".join(rr.risk_ratio(FORMULA, data).table().footnotes)
    assert rr.risk_ratio(FORMULA, CLINICS).notes == ()
