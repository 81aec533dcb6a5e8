import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rrtable as rr

pytestmark = pytest.mark.filterwarnings("ignore:Left out")
SUBJECTS = rr.datasets.load("subjects")
SUBJECTS["sex"] = SUBJECTS.sex.where(SUBJECTS.index % 13 > 0)
FORMULA = 'response ~ arm | control("Placebo")'
FIGURES = ["estimate", "lower", "upper", "pvalue"]


@pytest.mark.parametrize("measure", ["RR", "RD", "OR", "VE"])
@pytest.mark.parametrize("terms", ["", " + strata(site)", " + strata(site, age_group)"])
def test_each_subgroup_row_is_the_fit_on_its_subset(measure, terms):
    result = rr.subgroups(FORMULA + terms, SUBJECTS, ["sex", "site"], measure=measure)
    frame = result.to_frame()
    assert frame.level.unique().tolist()[:4] == ["Overall", "F", "M", "(missing)"]
    for (factor, level), rows in frame.groupby(["factor", "level"]):
        subset = (
            SUBJECTS
            if factor == "Overall"
            else SUBJECTS[SUBJECTS[factor].fillna("(missing)") == level]
        )
        np.testing.assert_allclose(
            rows[FIGURES],
            rr.fit(FORMULA + terms, subset, measure=measure).to_frame()[FIGURES],
            rtol=1e-8,
            atol=1e-12,
        )
    assert "Interaction" in repr(result) and result.plot()


def test_the_interaction_tests():
    def found(formula):
        return (
            rr.subgroups(formula, SUBJECTS, "sex")
            .to_frame()
            .query("level == 'F'")
            .interaction_pvalue
        )

    np.testing.assert_allclose(
        found(FORMULA), rr.fit(f"{FORMULA} + strata(sex)", SUBJECTS).heterogeneity.pvalue
    )
    each = rr.fit(
        f"{FORMULA} + strata(site) + by(sex)", SUBJECTS, method="mantel-haenszel", adjust="none"
    ).to_frame()
    log, error = (
        np.log(v).to_numpy().reshape(2, 2)
        for v in (each.estimate, (each.upper / each.estimate) ** (1 / stats.norm.isf(0.025)))
    )
    np.testing.assert_allclose(
        found(f"{FORMULA} + strata(site)"),
        stats.chi2.sf((log[0] - log[1]) ** 2 / (error**2).sum(axis=0), 1),
    )


def test_subgroups_within_groups_and_a_level_without_information():
    data = SUBJECTS.assign(response=SUBJECTS.response.where(SUBJECTS.site != "West", "N"))
    result = rr.subgroups(f"{FORMULA} + by(age_group)", data, "site")
    assert any(
        "Left out of the interaction test" in note and "West" in note for note in result.notes
    )
    alone = rr.subgroups(FORMULA, data[data.age_group == "65+"], "site").to_frame()
    np.testing.assert_allclose(
        result.to_frame().query("age_group == '65+'").interaction_pvalue, alone.interaction_pvalue
    )


@pytest.mark.parametrize("options", [{}, {"alternative": "larger", "null": -0.1, "method": "wald"}])
def test_each_tipping_cell_is_the_fit_on_its_counts(options):
    tipping = rr.risk_difference(FORMULA, SUBJECTS, **options).tipping_point()
    frame, blank = tipping.to_frame(), SUBJECTS[SUBJECTS.response.isna()]
    missing, rank = blank.arm.value_counts(), blank.groupby("arm").cumcount()
    assert len(frame) == (missing["10 mg"] + missing["20 mg"] + 2) * (missing["Placebo"] + 1)
    for cell in frame[::3].itertuples():
        imputed = rank < np.where(
            blank.arm == "Placebo", cell.imputed_control_events, cell.imputed_events
        )
        data = SUBJECTS.assign(
            response=SUBJECTS.response.fillna(imputed.map({True: "Y", False: "N"}))
        )
        expected = (
            rr.risk_difference(FORMULA, data, **options).to_frame().set_index("arm").loc[cell.arm]
        )
        assert [getattr(cell, name) for name in FIGURES] == pytest.approx(
            expected[FIGURES].tolist()
        )
    assert "Null rejected" in repr(tipping) and len(tipping.plot().figure.axes) == 2


def test_events_go_to_strata_by_largest_remainder():
    rows = [
        ("t", "a", 5, 20),
        ("t", "b", 9, 20),
        ("c", "a", 4, 20),
        ("c", "b", 6, 20),
        ("t", "a", None, 1),
        ("t", "b", None, 3),
    ]
    data, formula = (
        pd.DataFrame(rows, columns=["arm", "k", "x", "n"]),
        'x/n ~ arm | control("c") + strata(k)',
    )
    frame = rr.risk_ratio(formula, data).tipping_point().to_frame()
    for total, shares in enumerate([(0, 0), (0, 1), (1, 1), (1, 2), (1, 3)]):
        assert frame.lower[total] == pytest.approx(
            rr.risk_ratio(formula, data.assign(x=[5, 9, 4, 6, *shares])).conf_int()[0].item()
        )


def test_a_tipping_point_needs_dropped_outcomes_and_a_grid_within_the_limit():
    with pytest.raises(rr.MethodError, match='missing="drop"'):
        rr.fit(FORMULA, SUBJECTS, missing="no_event").tipping_point()
    data = {"arm": list("ctct"), "x": [1, 2, None, None], "n": 9000}
    with pytest.raises(rr.MethodError, match="limit is 5,000,000"):
        rr.fit('x/n ~ arm | control("c")', data).tipping_point()
