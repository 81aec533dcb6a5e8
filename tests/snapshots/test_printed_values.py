"""Printed values against pandas, scipy or a plain count, which no update of a snapshot changes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rrtable as rr

pytestmark = pytest.mark.filterwarnings("ignore::rrtable.RRTableWarning")

RESPONSE = 'response ~ arm | control("Placebo") + order(dose)'


def row_labels(table):
    return table.to_frame().iloc[:, 0].str.strip().tolist()


def adverse_events(events, subjects, **options):
    return rr.adverse_events(events, subjects, arm="arm", subject="id", terms="term", **options)


def test_total_counts_a_subject_of_a_pool_once(events, subjects):
    result = adverse_events(events, subjects, pool={"Active": ["Low", "High"]})
    total = result.table(total=True, records=True).to_frame().iloc[:, -1]
    affected = events.id.nunique()
    assert f"(N={len(subjects)})" in total.name
    assert total[0] == f"{affected} ({100 * affected / len(subjects):.1f}) [{len(events)}]"


@pytest.mark.parametrize(("affected", "size", "percent"), [(5, 100, 5), (33, 375, 8.8)])
def test_min_percent_keeps_a_row_that_is_exactly_on_it(affected, size, percent):
    # In floating point, 8.8 * 375 is just above 3300.
    subjects = pd.DataFrame({"id": range(size), "arm": "Drug"})
    events = pd.DataFrame(
        {
            "id": [*range(affected), *range(affected - 1)],
            "term": ["On"] * affected + ["Below"] * (affected - 1),
        }
    )
    table = adverse_events(events, subjects).table(min_percent=percent)
    assert row_labels(table) == ["Any adverse event", "On"]


def test_sort_by_estimate_puts_the_largest_difference_first(events, subjects):
    affected = events.merge(subjects).groupby(["term", "arm"]).id.nunique().unstack(fill_value=0)
    risks = affected / subjects.arm.value_counts()
    largest = risks[["Low", "High"]].max(axis=1) - risks.Placebo
    table = adverse_events(events, subjects, control="Placebo").table(sort="estimate")
    assert row_labels(table)[1:] == largest.sort_values(ascending=False).index.tolist()


@pytest.mark.parametrize(
    "order", [["Slight", "Marked", "Extreme"], [3, 2, 1], ["Severe", "Moderate", "Mild"]]
)
def test_a_categorical_gives_the_order_of_grades(order):
    # The declared order holds even against that of the numbers, or of the usual names.
    least, middle, worst = order
    subjects = pd.DataFrame({"id": [1, 2, 3], "arm": "Drug"})
    grades = pd.Categorical([least, worst, least, middle, middle], order, ordered=True)
    events = pd.DataFrame({"id": [1, 1, 2, 2, 3], "term": "Rash", "grade": grades})
    frame = adverse_events(events, subjects, grade="grade").to_frame()
    rash = frame[(frame.term == "Rash") & frame.grade.notna()]
    assert rash.grade.tolist() == order
    assert rash.events.tolist() == [0, 2, 1]


def test_trend_ranks_numeric_arms_whichever_is_the_control():
    counts = pd.DataFrame({"dose": [0, 5, 20], "x": [4, 9, 19], "n": [30, 34, 41]})
    trend = rr.risk_ratio("x/n ~ dose | control(20)", counts).trend()
    # The Cochran-Armitage statistic is the correlation of score and outcome, times √N.
    scores = np.repeat([0, 1, 2], counts.n)
    outcomes = np.concatenate([np.arange(row.n) < row.x for row in counts.itertuples()])
    z = np.corrcoef(scores, outcomes)[0, 1] * np.sqrt(counts.n.sum())
    assert trend.pvalue.item() == pytest.approx(2 * stats.norm.sf(z))


def test_each_arm_shows_its_own_interaction_pvalue(subjects):
    # With a single stratum, the test is Cochran's Q on the log risk ratios, with Katz's variance.
    known = subjects.dropna(subset="response")
    outcomes = (known.response == "Y").groupby([known.arm, known.sex])
    log_risk = np.log(outcomes.mean())
    variance = 1 / outcomes.sum() - 1 / outcomes.size()
    expected = []
    for arm in ("Low", "High"):
        difference = log_risk[arm] - log_risk["Placebo"]
        q = (difference["F"] - difference["M"]) ** 2 / (variance[arm] + variance["Placebo"]).sum()
        expected.append(stats.chi2.sf(q, 1))

    result = rr.subgroups(RESPONSE + " + strata(trial)", subjects.assign(trial="A"), "sex")
    cells = result.table().to_frame().iloc[1]
    assert [cell for cell in cells if cell] == ["sex", *(f"{p:.3f}" for p in expected)]
    frame = result.to_frame()
    assert frame[frame.factor == "sex"].interaction_pvalue.tolist() == pytest.approx(expected * 2)


def test_each_group_shows_its_own_arm_intervals(subjects):
    known = subjects.dropna(subset="response")
    expected = []
    for _, group in known.groupby(["sex", "dose"]):
        interval = stats.binomtest(int((group.response == "Y").sum()), len(group)).proportion_ci()
        expected.append(f"({100 * interval.low:.1f}, {100 * interval.high:.1f})")
    table = rr.risk_ratio(RESPONSE + " + by(sex)", subjects).table(arm_ci="exact")
    assert [cell for cell in table.to_frame()["95% CI of %"] if cell] == expected


@pytest.mark.parametrize("lacking", ["arm", "site"])
def test_tipping_point_leaves_out_rows_without_an_arm_or_a_stratum(lacking):
    rows = pd.DataFrame(
        {
            "arm": ["old"] * 6 + ["new"] * 7,
            "site": ["A"] * 13,
            "y": [1, 0, 0, 0, 0, None, 1, 1, 1, 0, 0, None, None],
        }
    )
    stray = pd.DataFrame([{"arm": "new", "site": "A", "y": np.nan} | {lacking: None}])
    data = pd.DataFrame(rows.to_dict("records") + stray.to_dict("records"))
    result = rr.risk_difference(
        'y ~ arm | control("old") + strata(site)', data, method="mantel-haenszel"
    )
    frame = result.tipping_point().to_frame()
    assert len(frame) == 3 * 2
    expected = (3 + frame.imputed_events) / 7 - (1 + frame.imputed_control_events) / 6
    assert frame.estimate.tolist() == pytest.approx(expected.tolist())


def test_a_matched_set_without_its_control_is_left_out():
    outcomes = {"control": [0, 1, 0, 0, None], "low": [1, 1, 0, 0, 1], "high": [1, 0, 1, 1, 1]}
    rows = pd.DataFrame(outcomes).reset_index(names="id").melt("id", var_name="arm", value_name="y")
    result = rr.risk_difference('y ~ arm | control("control") + paired(id)', rows)
    assert result.nobs == 4
    cells = result.table().to_frame().set_index("Arm")["n/N (%)"]
    assert cells.to_dict() == {"control": "1/4 (25.0)", "low": "2/4 (50.0)", "high": "3/4 (75.0)"}
