"""Covariates as R writes them. The data is simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import rrtable as rr
from rrtable.validation.case import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore:With under")
DATA = pd.read_csv(FOLDER / "covariates_data.csv")


def fit(model, data=DATA, terms="", outcome="event", measure="RD", **options):
    formula = f'{outcome} ~ {model} | control("placebo"){terms}'
    return rr.fit(formula, data, measure=measure, adjust="none", **options)


def limits(result):
    return result.to_frame()[["estimate", "lower", "upper"]].to_numpy()


def glm(model, data=DATA):
    ordered = data.assign(arm=pd.Categorical(data.arm, ["placebo", "high", "low"]))
    return smf.glm(f"event ~ {model}", ordered, family=sm.families.Binomial()).fit(tol=1e-13)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("log2(age) + np.sqrt(age)", "np.log(age) + np.sqrt(age)"),
        ("log10(age + 1) + exp(-age / 50)", "np.log1p(age) + np.exp(-age / 50)"),
        ("I(baseline / age^2) + I(age**2)", "I(baseline / age**2) + I(age**2)"),
        ("I(-age^2 + 2^-1 * age)", "I(-(age**2) + age / 2)"),
        ("center(age):scale(baseline)", "center(age):standardize(baseline)"),
        ("sex:region", "sex * region"),
        ("age:sex", "age:sex"),
        ("sex + sex:poly(age, 2)", "sex + sex:(age + I(age**2))"),
        ("(age + baseline) * region", "(age + baseline) * region"),
        ("bs(log(age), df=6) + factor(region)", "bs(np.log(age), df=6) + region"),
        ("I(age >= 55 and baseline < 1e9):baseline", "I(age >= 55):baseline"),
    ],
)
def test_statsmodels_agrees(ours, theirs):
    expected = np.exp(glm(f"arm + {theirs}").conf_int().loc[["arm[T.high]", "arm[T.low]"]])
    result = fit(f"arm + {ours}", measure="OR", method="logistic")
    np.testing.assert_allclose(result.conf_int(), expected, rtol=1e-6)


@pytest.mark.parametrize("model", ["arm * (age + sex)", "arm + arm:age", "arm * region + age"])
def test_slopes_by_arm_with_the_delta_method(model):
    theirs = glm(model)
    step = 1e-6 * np.eye(len(theirs.params))
    every_arm = {
        arm: sm.GLM.from_formula(
            f"event ~ {model}",
            pd.concat([DATA.assign(arm=arm), DATA]).astype(
                {"arm": pd.CategoricalDtype(["placebo", "high", "low"])}
            ),
        ).exog[: len(DATA)]
        for arm in ("placebo", "high")
    }

    def difference(coefficients):
        risks = {arm: np.mean(1 / (1 + np.exp(-x @ coefficients))) for arm, x in every_arm.items()}
        return risks["high"] - risks["placebo"]

    best = theirs.params.to_numpy()
    gradient = np.array([difference(best + h) - difference(best - h) for h in step]) / 2e-6
    half_width = 1.959963985 * np.sqrt(gradient @ theirs.cov_params().to_numpy() @ gradient)
    expected = difference(best) + np.array([0, -half_width, half_width])
    np.testing.assert_allclose(limits(fit(model, method="standardized-delta"))[0], expected, 1e-6)


def test_conditional_methods_refuse_slopes_by_arm():
    with pytest.raises(rr.MethodError, match="no one conditional effect"):
        fit("arm * age", measure="OR", method="logistic")


def test_spellings_of_one_model_agree():
    expected = limits(fit("arm + log(age) + sex"))
    renamed = DATA.rename(columns={"age": "age (years)", "sex": "v0"})
    for result in (
        fit("arm", terms=" + covariates(log(age), sex)"),
        fit("C(arm) + SEX", terms=" + covariates(np.log(AGE) + sex)"),
        fit("arm + log(`age (years)`) + v0", renamed),
        pickle.loads(pickle.dumps(fit("arm + log(age) + sex"))).refit(),
    ):
        np.testing.assert_allclose(limits(result), expected, rtol=1e-9)


@pytest.mark.parametrize("model", ["arm", "arm + age"])
def test_an_offset_is_the_exposure(model):
    options = {"outcome": "count", "measure": "IRR", "method": "negative-binomial"}
    np.testing.assert_array_equal(
        limits(fit(f"{model} + offset(log(years))", **options)),
        limits(fit(model, terms=" + exposure(years)", **options)),
    )


@pytest.mark.parametrize("model", ["arm + bs(age, df=5)", "arm + scale(age):sex", "arm * age"])
def test_rows_of_counts_and_groups_give_the_same_answer(model):
    data = DATA.assign(age=DATA.age // 3)
    expected = limits(fit(model, data))
    counts = data.groupby(["arm", "age", "sex", "event"]).size().reset_index(name="n")
    np.testing.assert_allclose(limits(fit(model, counts, " + freq(n)")), expected, rtol=1e-9)
    older = data[(data.age > 15) & (data.arm != "low")]
    both = pd.concat([data.assign(group=1), older.assign(group=2)])
    grouped = limits(fit(model, both, " + by(group)"))
    np.testing.assert_allclose(grouped[:2], expected, rtol=1e-9)
    np.testing.assert_allclose(grouped[2:3], limits(fit(model, older)), rtol=1e-9)


def test_a_subgroup_drops_its_factor_from_each_term():
    study = rr.subgroups(
        'event ~ arm + age * sex | control("placebo")', DATA, ["sex"], adjust="none"
    )
    found = study.to_frame().query("level == 'F'")
    expected = fit("arm + age", DATA[DATA.sex == "F"], measure="RR")
    np.testing.assert_allclose(found[["lower", "upper"]], expected.conf_int(), rtol=1e-9)


def test_a_cell_without_events_takes_its_limit():
    data = DATA.assign(event=DATA.event.mask((DATA.arm == "high") & (DATA.sex == "F"), 0))
    result = fit("arm * sex", data)
    risks = data.groupby(["arm", "sex"]).event.mean().unstack() @ data.sex.value_counts(True)
    assert result.params.tolist() == pytest.approx((risks - risks.placebo)[:2].tolist())
    assert 'Level "arm high, sex F" has no events' in result.notes[0]


def test_a_level_that_one_arm_lacks_leaves_its_slope_unknown():
    with pytest.warns(rr.RRTableWarning, match="fewer covariates"):
        result = fit("arm * sex", DATA[(DATA.arm != "high") | (DATA.sex == "F")])
    assert result.params.isna().all()


def test_messages_show_terms_as_written():
    result = fit("arm + log( age ) + log2(age) + age * sex")
    assert '"log2(age)"' in result.notes[0]
    assert "Adjusted for log( age ), log2(age), age * sex." in str(result.table())
    with pytest.raises(rr.DataError, match=r'log\(age\) is not finite where "age" is 0'):
        fit("arm + log(age)", DATA.assign(age=DATA.age.mask(DATA.index == 3, 0)))
    with pytest.raises(rr.DataError, match=r"sqrt\(sex\) cannot be computed"):
        fit("arm + sqrt(sex)")


def test_rows_that_are_left_out_are_not_transformed():
    data = DATA.assign(age=DATA.age.mask(DATA.index == 3, 0), event=DATA.event.drop(3))
    with pytest.warns(rr.RRTableWarning, match="Left out 1 row"):
        result = fit("arm + bs(log(age), df=4)", data)
    expected = fit("arm + bs(log(age), df=4)", DATA.drop(3))
    np.testing.assert_allclose(limits(result), limits(expected), rtol=1e-9)


def rates(model="arm", outcome="count", **options):
    return fit(model, terms=" + exposure(years)", outcome=outcome, measure="IRR", **options)


def test_models_of_rates_need_no_covariates():
    empty = 'count ~ arm | control("placebo") + exposure(years) + covariates()'
    expected = rr.rate_ratio(empty, DATA, adjust="none")
    np.testing.assert_array_equal(limits(rates(method="Negative_Binomial")), limits(expected))
    poisson, wald = (rates(outcome="tight", method=method) for method in ("poisson", "wald"))
    np.testing.assert_allclose(limits(poisson), limits(wald), rtol=1e-9)
    with pytest.raises(rr.MethodError, match="Call rate_ratio"):
        wald.refit(method="negative-binomial")


def test_poisson_regression_warns_of_overdispersion():
    theirs = smf.glm("count ~ arm + age", DATA, family=sm.families.Poisson(), exposure=DATA.years)
    ratio = (theirs.fit().resid_response ** 2).sum() * 240 / 236 / DATA["count"].sum()
    with pytest.warns(rr.RRTableWarning, match=f"{ratio:.2f} times.*negative-binomial"):
        result = rates("arm + age", method="poisson")
    assert "too narrow" in " ".join(result.table().footnotes)
    assert "negative-binomial" not in str(result.table())
    for outcome in ("tight", "event"):
        assert not rates("arm + age", outcome, method="poisson").notes


def test_a_margin_near_the_ends_of_the_scale_warns():
    common = DATA.assign(event=(DATA.index % 17 > 0).astype(int))
    with pytest.warns(rr.RRTableWarning, match=r"over 90%.*strata\(\)"):
        result = fit("arm + age", common, null=-0.1, alternative="larger")
    assert "rejects too often" in " ".join(result.table().footnotes)
    for silent in (fit("arm + age", common), fit("arm + age", null=-0.1)):
        assert "too often" not in " ".join(silent.notes)
