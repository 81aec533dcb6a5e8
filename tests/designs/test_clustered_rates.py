"""Rates with cluster(). The data is simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import rrtable as rr
from tests.helpers import assert_coherent

FORMULA = 'events ~ arm | control("c") + exposure(years) + cluster(id)'


def subjects(size=60, seed=0):
    rng = np.random.default_rng(seed)
    years = rng.uniform(0.1, 0.9, 2 * size)
    events = rng.poisson(3 * years * rng.gamma(1, 1, 2 * size))
    return pd.DataFrame(
        {"id": range(2 * size), "arm": ["c", "t"] * size, "events": events, "years": years}
    )


def test_wald_is_a_poisson_model_with_a_robust_variance():
    data = subjects()
    design = sm.add_constant(1.0 * (data.arm == "t"))
    model = sm.GLM(data.events, design, sm.families.Poisson(), exposure=data.years.to_numpy())
    fitted = model.fit(cov_type="HC0", tol=1e-12)
    half = stats.t.ppf(0.975, 118) * fitted.bse["arm"] * np.sqrt(60 / 59)
    found = rr.rate_ratio(FORMULA, data, method="wald").conf_int().iloc[0]
    np.testing.assert_allclose(found, np.exp(fitted.params["arm"] + np.array([-half, half])))


def test_the_unit_of_exposure_does_not_matter():
    data = subjects()
    in_days = rr.rate_difference(FORMULA, data.assign(years=data.years * 365))
    np.testing.assert_allclose(
        in_days.conf_int() * 365, rr.rate_difference(FORMULA, data).conf_int()
    )


def test_efficacy_is_one_minus_the_ratio():
    ratio = rr.rate_ratio(FORMULA, subjects())
    np.testing.assert_allclose(ratio.refit(measure="VE").conf_int(), 1 - ratio.conf_int()[[1, 0]])
    assert "design effect" in str(ratio) and "intraclass" not in str(ratio)


@pytest.mark.parametrize(("measure", "null"), [("IRR", 1), ("IRD", 0)])
@pytest.mark.parametrize("method", ["scas", "score", "wald"])
def test_sparse_groups_are_coherent(measure, null, method):
    data = subjects(600)
    data = data.assign(group=data.id // 12, events=data.events // 4)
    result = rr.fit(f"{FORMULA} + by(group)", data, measure=measure, method=method)
    assert_coherent(result.to_frame(), null)


def test_evaluate_is_refused():
    with pytest.raises(rr.MethodError, match="rates in clusters"):
        rr.rate_ratio(FORMULA, subjects()).evaluate()
