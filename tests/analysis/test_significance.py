import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rrtable as rr
from tests.helpers import CONTROL, count_rows, sample_space

ARMS = pd.DataFrame({"arm": ["c", "low", "high"], "events": [4, 7, 12], "n": 50, "dose": [0, 1, 5]})


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_fisher_on_whole_sample_spaces(alternative):
    space = np.hstack(
        [sample_space([(1, 1), (6, 6), (3, 9)]), [[900, 40], [3000, 5000], [700, 2], [3000, 5000]]]
    )
    result = rr.risk_difference(f"{CONTROL} + by(k)", count_rows(*space), alternative=alternative)
    expected = [
        stats.fisher_exact([[a, m - a], [c, n - c]], alternative).pvalue
        for a, m, c, n in space.T.astype(int)
    ]
    np.testing.assert_allclose(result.test("fisher").pvalue, expected, rtol=1e-9)


def test_freeman_halton_against_brute_force():
    n = (3, 5, 2, 4)
    ways = {
        x: math.prod(map(math.comb, n, x))
        for x in itertools.product(*(range(size + 1) for size in n))
    }
    data = pd.DataFrame(
        [(k, *row) for k, x in enumerate(ways) for row in zip("cdef", x, n, strict=True)],
        columns=["k", "arm", "events", "n"],
    )
    expected = [
        sum(w for y, w in ways.items() if sum(y) == sum(x) and w <= own) / math.comb(14, sum(x))
        for x, own in ways.items()
    ]
    np.testing.assert_allclose(
        rr.risk_difference(f"{CONTROL} + by(k)", data).test("fisher", overall=True).pvalue, expected
    )


def test_tests_that_do_not_fit_are_refused(cisapride, nausea):
    huge = rr.risk_ratio(CONTROL, {"arm": list("cdefgh"), "events": 4000, "n": 9000})
    for call, words in [
        (lambda: huge.test("fisher", overall=True), "too large"),
        (lambda: cisapride.test("fisher"), "ignores the stratified"),
        (lambda: cisapride.trend(method="williams"), "ignores the stratified"),
        (lambda: nausea.trend(), "order of the arms"),
        (lambda: nausea.refit(method="fisher"), r'result.test\("fisher"\)'),
        (lambda: nausea.refit(null=2).table(test="cmh"), "margin"),
        (lambda: nausea.refit(alternative="larger").test("cmh", overall=True), "no direction"),
        (lambda: nausea.refit(alternative="equivalence"), "two margins"),
        (lambda: nausea.nnt(), "risk difference"),
    ]:
        with pytest.raises(rr.MethodError, match=words):
            call()


def test_no_variance_and_an_absent_arm_get_notes():
    found = rr.risk_difference(f"{CONTROL} + by(k)", count_rows(0, [5, 0], 0, 5)).test("chi-square")
    assert (
        found.pvalue[0] == 1
        and found.statistic[0] == 0
        and np.isnan(found.pvalue[1])
        and all(found.note)
    )


def test_a_table_with_a_test_and_each_arms_interval():
    result = rr.risk_difference(f"{CONTROL} + order(dose)", ARMS, adjust="bonferroni")
    table = result.table(arm_ci="exact", test="fisher", scale=100)
    low, high = stats.binomtest(12, 50).proportion_ci()
    assert table.to_frame().iloc[2, 2] == f"({100 * low:.1f}, {100 * high:.1f})"
    assert (
        table.to_frame().iloc[2, 4] == f"{2 * stats.fisher_exact([[12, 38], [4, 46]]).pvalue:.3f}"
    )
    assert "Fisher's exact test" in " ".join(table.footnotes) and "Clopper-Pearson" in " ".join(
        table.footnotes
    )
    assert result.table("arms", arm_ci="exact").to_frame().shape == (1, 11)
    assert (
        result.trend().statistic[0] == result.trend({"c": 5, "low": 7, "high": 9}).statistic[0] > 0
    )


def test_one_sided_and_equivalence():
    data = count_rows(36, 154, 12, 77)
    one = rr.risk_difference(
        CONTROL, data, method="mn", null=-0.1, alternative="larger", alpha=0.025
    )
    assert one.table(scale=100).to_frame().iloc[1, 2] == "7.8 (-3.6, —)"
    both = one.table(scale=100, both_limits=True).to_frame()
    assert both.iloc[1, 2] == "7.8 (-3.6, 17.7)" and "(95% CI)" in both.columns[2]
    same = one.refit(alternative="equivalence", null=(-0.1, 0.2))
    assert same.conf_int().round(4).to_numpy().tolist() == [[-0.0361, 0.1775]]
    assert (
        same.pvalues.item()
        == one.refit(null=0.2, alternative="smaller").pvalues.item()
        > one.pvalues.item()
    )
    assert same.pvalues.item() == rr.pvalue(
        36, 154, 12, 77, measure="RD", method="mn", alternative="equivalence", null=(-0.1, 0.2)
    )
    assert (
        0 < same.evaluate().to_frame().power[0] < 1 and "two one-sided" in str(same) and same.plot()
    )


def test_vaccine_efficacy_of_polack_and_others():
    data = {"arm": ["vaccine", "c"], "cases": [8, 162], "years": [2.214, 2.222]}
    result = rr.vaccine_efficacy(
        'cases ~ arm | control("c") + exposure(years)', data, method="exact"
    )
    assert result.table(scale=100).to_frame().iloc[1, 2] == "95.0 (90.0, 97.9)"
    assert (
        result.refit(method=rr.Bayes(0.700102, 1)).table(scale=100).to_frame().iloc[1, 2]
        == "95.0 (90.3, 97.6)"
    )


@pytest.mark.parametrize("terms", ["", " + strata(k)"])
def test_efficacy_mirrors_the_ratio(terms):
    data = count_rows([3, 5], 90, [14, 20], 95)
    efficacy = rr.vaccine_efficacy(CONTROL + terms, data, null=0.3, alternative="larger")
    ratio = rr.risk_ratio(CONTROL + terms, data, null=0.7, alternative="smaller")
    np.testing.assert_allclose(efficacy.conf_int(), 1 - ratio.conf_int()[[1, 0]])
    for read in (
        lambda r: r.pvalues,
        lambda r: r.test("cmh").pvalue,
        lambda r: r.evaluate(runs=50).to_frame().power,
    ):
        assert read(efficacy).item() == pytest.approx(read(ratio).item())
    assert "Vaccine efficacy" in str(efficacy) and efficacy.plot(scale=100)


def test_number_needed_to_treat():
    result = rr.risk_difference(
        f"{CONTROL} + by(k)", count_rows([36, 10], 154, [12, 30], 77), method="mn"
    )
    found = result.nnt("bad")
    assert found.through_infinity.tolist() == [True, False]
    np.testing.assert_allclose(found[["lower", "upper"]], np.sort(1 / result.conf_int().to_numpy()))
    assert found.text[0] == "12.8 for harm (5.6 for harm to ∞ to 27.7 for benefit)"
    assert "one fewer event" in result.nnt().text[1]


def test_frames_go_into_a_report(nausea):
    page = rr.report(nausea.test("fisher"), nausea.refit(measure="RD").nnt())._repr_html_()
    assert "exact test" in page and "one more event" in page and "Page 2 of 2" in page


def test_a_footnote_claims_only_an_adjustment_that_was_made():
    data = {"term": list("aabbcc"), "arm": ["P", "D"] * 3, "x": [2, 10] * 3, "n": [100] * 6}
    result = rr.risk_difference('x/n ~ arm | control("P") + by(term)', data)
    within = result.test("fisher", adjust="bonferroni").attrs["footnotes"]
    assert "No adjustment for multiplicity." in within and "one test to adjust" in within[-1]
    across = result.test("fisher", adjust="benjamini-hochberg").attrs["footnotes"]
    assert "Adjusted for multiplicity: Benjamini-Hochberg." in across
