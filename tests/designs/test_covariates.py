import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import rrtable as rr
from rrtable.validation.case import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore:With under")
DATA = pd.read_csv(FOLDER / "covariates_data.csv")
MODEL = "~ C(arm, Treatment('placebo')) + age + sex + region"


def fit(covariates, outcome="event", data=DATA, terms="", **options):
    return rr.fit(
        f'{outcome} ~ arm | control("placebo") + covariates({covariates}){terms}', data, **options
    )


@pytest.mark.parametrize(
    ("method", "measure", "family", "covariance"),
    [
        ("logistic", "OR", "Binomial", "nonrobust"),
        ("modified-poisson", "RR", "Poisson", "HC0"),
        ("poisson", "IRR", "Poisson", "nonrobust"),
    ],
)
@pytest.mark.filterwarnings("ignore:The counts vary")
def test_statsmodels_agrees(method, measure, family, covariance):
    outcome, terms, offset = (
        ("count", " + exposure(years)", np.log(DATA.years))
        if measure == "IRR"
        else ("event", "", None)
    )
    theirs = smf.glm(
        outcome + MODEL, DATA, family=getattr(sm.families, family)(), offset=offset
    ).fit(cov_type=covariance, tol=1e-13)
    ours = fit(
        "age, sex, region", outcome, terms=terms, measure=measure, method=method, adjust="none"
    )
    np.testing.assert_allclose(ours.conf_int(), np.exp(theirs.conf_int()[1:3]), rtol=1e-6)


@pytest.mark.parametrize("rare", [2, 40, 5000])
@pytest.mark.parametrize(
    ("method", "measure", "family", "covariance"),
    [("logistic", "OR", "Binomial", "nonrobust"), ("modified-poisson", "RR", "Poisson", "HC0")],
)
def test_statsmodels_agrees_on_many_rows(method, measure, family, covariance, rare):
    """A long fit starts from a sample of rows, which may miss or separate a rare level."""
    rng, row = np.random.default_rng(rare), np.arange(30_000)
    age = rng.normal(size=len(row))
    data = pd.DataFrame(
        {
            "arm": rng.choice(["placebo", "treated"], len(row)),
            "age": age,
            "site": np.where(row < rare, "small", "large"),
            "event": np.where(row < rare, row % 2, rng.binomial(1, 1 / (1 + np.exp(1 - age)))),
        }
    )
    theirs = smf.glm("event ~ arm + age + site", data, family=getattr(sm.families, family)())
    limits = theirs.fit(cov_type=covariance, tol=1e-13).conf_int().loc[["arm[T.treated]"]]
    ours, shuffled = (
        fit("age, site", data=rows, measure=measure, method=method).conf_int()
        for rows in (data, data.sample(frac=1, random_state=0))
    )
    np.testing.assert_allclose(ours, np.exp(limits), rtol=1e-6)
    np.testing.assert_array_equal(ours, shuffled)


def test_dunnett_from_the_estimated_correlation():
    result = fit("age, baseline, sex, region", measure="RD")  # against R mvtnorm
    assert result.critical_value == pytest.approx(2.211010, abs=1e-6)
    assert result.pvalues.tolist() == pytest.approx([0.001108, 0.039374], abs=1e-6)
    assert result.table().to_frame()["Adjusted %"].tolist() == ["50.8", "29.2", "35.7"]
    assert "marginal" in str(result) and "conditional" in str(
        result.refit(measure="OR", method="logistic").table()
    )


def test_units_factors_and_rows_of_counts_do_not_matter():
    expected = fit("age, region").conf_int()
    data = DATA.assign(age=DATA.age * 1e9 + 1e12, region=pd.factorize(DATA.region)[0])
    np.testing.assert_allclose(fit("age, C(region)", data=data).conf_int(), expected, rtol=1e-9)
    counts = DATA.groupby(["arm", "age", "region"]).event.agg(x="sum", n="size").reset_index()
    np.testing.assert_allclose(fit("age, region", "x/n", counts).conf_int(), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("age", "held"),
    [
        (DATA.age.astype(str), "numbers as text"),
        ((DATA.age // 10 + 0.5).astype(str), "numbers as text"),
        (DATA.age.astype(str).mask(DATA.index == 0, ">89"), '">89" among its numbers'),
        ((DATA.age // 10).astype(object).mask(DATA.index == 0, "NA"), '"NA" among its numbers'),
    ],
)
def test_a_measurement_that_became_a_factor_warns(age, held):
    data = DATA.assign(age=age)
    with pytest.warns(rr.RRTableWarning, match=f'"age" holds {held}.* {age.nunique()} levels'):
        result = fit("age", data=data)
    assert "age (factor)" in str(result)
    for meant in (fit("C(age)", data=data), fit("age", data=data.astype({"age": "category"}))):
        assert not any("fitted as a factor" in note for note in meant.notes)
        assert meant.params.tolist() == pytest.approx(result.params.tolist(), nan_ok=True)


def test_site_codes_in_text_are_a_plain_factor():
    result = fit("age, site", data=DATA.assign(site=(701 + DATA.index % 4).astype(str)))
    assert not result.notes and "age, site (factor)" in str(result)


def test_edges_get_their_answer_and_a_note():
    data = DATA.assign(twice=2 * DATA.age, one="same")
    dropped = fit("age, twice, one", data=data)
    assert "Dropped" in dropped.notes[0] and dropped.params.tolist() == pytest.approx(
        fit("age").params.tolist()
    )
    assert 'Level "site D" has no events' in fit("site").notes[0]
    ratio, difference = (
        fit("age", "rare", measure=measure).to_frame().iloc[0] for measure in ("RR", "RD")
    )
    assert (
        ratio.estimate == 0 and np.isnan([ratio.lower, ratio.pvalue]).all() and "scas" in ratio.note
    )
    assert np.isfinite(difference.lower) and "too narrow" in difference.note
    assert "Sidak" in " ".join(fit("age", "rare").notes)
    assert "Poisson fit" in fit("age", "tight", terms=" + exposure(years)", measure="IRR").notes[0]
    with pytest.warns(rr.RRTableWarning, match="fewer covariates"):
        assert (
            fit("age", "I(age > 60)")
            .to_frame()[["estimate", "lower", "pvalue"]]
            .isna()
            .all(axis=None)
        )
    with pytest.warns(rr.RRTableWarning, match='9 rows with "weight" missing'):
        assert fit("weight").nobs == 231


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"z": DATA.arm == "low"}, "collinear with the arm"),
        ({"z": np.inf}, "infinite"),
        ({"z": 1, "arm": ["odd", *DATA.arm[1:]]}, "one subject"),
    ],
)
def test_errors(changes, words):
    with pytest.raises(rr.DataError, match=words):
        fit("age, z", data=DATA.assign(**changes))
