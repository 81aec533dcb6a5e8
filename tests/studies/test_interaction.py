"""The tests of interaction for risk differences and for clusters. The data is simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import rrtable as rr
from tests.helpers import CONTROL


def cells(seed, parts, levels=3):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [["c", "t"], range(parts), range(levels)], names=["arm", "part", "level"]
    )
    data = index.to_frame(index=False).assign(n=rng.integers(8, 30, len(index)))
    return data.assign(events=rng.binomial(data.n, 0.2 + 0.1 * data.level + 0.02 * data.part))


def interaction(formula, data, measure):
    return rr.subgroups(formula, data, "level", measure=measure).to_frame().interaction_pvalue.max()


def restricted_variance(p, n, difference):
    """Miettinen and Nurminen's variance, from the likelihood's maximum found numerically."""

    def slope(control):
        risks = np.array([control, control + difference])
        return np.sum(n * (p - risks) / (risks * (1 - risks)))

    control = optimize.brentq(slope, max(0, -difference) + 1e-9, min(1, 1 - difference) - 1e-9)
    risks = np.array([control, control + difference])
    return np.sum(risks * (1 - risks) / n) * n.sum() / (n.sum() - 1)


@pytest.mark.parametrize(("strata", "term"), [(1, ""), (4, " + strata(part)")])
def test_the_difference_uses_each_levels_variance_at_the_common_value(strata, term):
    data = cells(1, strata)
    x, n = (data[name].to_numpy().reshape(2, strata, 3) for name in ("events", "n"))
    w = n[0] * n[1] / (n[0] + n[1])
    p = (w * x / n).sum(axis=1) / w.sum(axis=0)
    size = w.sum(axis=0) ** 2 / (w**2 / n).sum(axis=1)
    d = p[1] - p[0]
    common = np.average(d, weights=w.sum(axis=0))
    v = np.array([restricted_variance(p[:, i], size[:, i], common) for i in range(3)])
    q = np.sum((d - np.average(d, weights=1 / v)) ** 2 / v)
    assert interaction(CONTROL + term, data, "RD") == pytest.approx(stats.chi2.sf(q, 2))


@pytest.mark.parametrize(
    ("measure", "family"),
    [("RD", sm.families.Gaussian), ("RR", sm.families.Poisson), ("OR", sm.families.Binomial)],
)
def test_levels_that_share_clusters_get_the_robust_wald_test_of_a_regression(measure, family):
    data = cells(2, 8)
    rows = data.loc[data.index.repeat(data.n)]
    event = (rows.groupby(level=0).cumcount() < rows.events).to_numpy(float)
    treated = (rows.arm == "t").to_numpy()
    levels = np.eye(3)[rows.level]
    design = np.c_[levels, treated, levels[:, 1:] * treated[:, None]]
    robust = {"groups": rows.part.to_numpy() + 8 * treated, "use_correction": False}
    fitted = sm.GLM(event, design, family()).fit(cov_type="cluster", cov_kwds=robust, tol=1e-12)
    wald = fitted.params[4:] @ np.linalg.solve(
        fitted.cov_params()[4:, 4:] * 8 / 7, fitted.params[4:]
    )
    formula = f"{CONTROL} + cluster(arm, part)"
    assert interaction(formula, data, measure) == pytest.approx(stats.f.sf(wald * 13 / 28, 2, 13))
    assert "cluster-robust Wald F" in " ".join(
        rr.subgroups(formula, data, "level").table().footnotes
    )


def test_too_few_clusters_for_the_levels_give_no_test():
    found = rr.subgroups(f"{CONTROL} + cluster(arm, part)", cells(3, 2, levels=5), "level")
    assert found.to_frame().interaction_pvalue.isna().all()
    assert any("too few to test the interaction" in note for note in found.notes)
