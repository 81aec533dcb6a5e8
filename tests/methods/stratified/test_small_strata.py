"""The odds ratio in small strata."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rrtable as rr
from tests.helpers import count_rows, formula, sample_space

STRATA = formula("OR", "strata(k)")


def matched(treated_only, control_only):
    return count_rows(
        [1] * treated_only + [0] * control_only, 1, [0] * treated_only + [1] * control_only, 1
    )


def test_matched_pairs_get_the_conditional_odds_ratio():
    found = rr.odds_ratio(STRATA, matched(600, 200)).to_frame().iloc[0]
    assert (found.method, found.estimate) == ("mid-p", pytest.approx(3)) and "under 6" in found.note
    exact = rr.odds_ratio(STRATA, matched(600, 200), method="exact").to_frame().iloc[0]
    test = stats.binomtest(600, 800)
    limits = np.array(test.proportion_ci())
    assert [exact.lower, exact.upper] == pytest.approx(limits / (1 - limits), rel=1e-9)
    assert exact.pvalue == pytest.approx(test.pvalue, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["scas", "tdas", "score", "mn", "gart-nam"])
def test_the_published_methods_warn(method):
    with pytest.warns(rr.RRTableWarning, match="mid-p"):
        assert rr.odds_ratio(STRATA, matched(60, 20), method=method).to_frame().method[0] == method


def test_the_default_changes_in_the_tiny_group_alone():
    large = count_rows([5, 9], 20, [3, 4], 20)
    both = pd.concat([large.assign(g="large"), matched(6, 2).assign(g="tiny")])
    result = rr.odds_ratio(f"{STRATA} + by(g)", both)
    assert result.to_frame().method.tolist() == ["scas", "mid-p"]
    assert result.params.iloc[0] == rr.odds_ratio(STRATA, large).params.item()
    assert result.strata.groupby("g").weight.sum().tolist() == pytest.approx([100, 100])
    assert "mid-p" in str(result) and result.evaluate(runs=20).to_frame().method[1] == "mid-p"


@pytest.mark.parametrize("method", ["exact", "mid-p"])
def test_one_stratum_gives_the_unstratified_limits(method):
    space = sample_space([(4, 7), (1, 1), (9, 9)])
    found = rr.odds_ratio(
        f"{formula('OR', 'by(k)')} + strata(s)", count_rows(*space).assign(s=1), method=method
    )
    np.testing.assert_allclose(
        found.conf_int().T, rr.confint(*space, measure="OR", method=method)[1:], rtol=1e-8
    )


def test_the_subjects_that_an_estimate_loses_are_counted():
    result = rr.risk_ratio(STRATA, count_rows([3, 0, 2], [10, 6, 5], [1, 0, 0], [10, 7, 0]))
    assert "leaves out 18 of the 38 subjects" in result.notes[0]
    assert "leaves out 18 of the 38 subjects" in result.table().footnotes[-1]
