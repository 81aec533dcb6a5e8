"""Tests of heterogeneity between strata, on the Miettinen-Nurminen score (Laud 2017, S4.2)."""

import numpy as np
from scipy.special import chdtrc, gammaln

from rrtable.methods.estimator import Estimator
from rrtable.methods.independent.score import MIETTINEN_NURMINEN, score_moments
from rrtable.methods.measures import OR, Measure
from rrtable.methods.significance.association import CMH
from rrtable.methods.stratified.classical import MantelHaenszel
from rrtable.methods.stratified.pooling import Pooled, Strata, inside, total, used
from rrtable.methods.stratified.score import StratifiedScore
from rrtable.numerics.arrays import Array


def _reference(method: Estimator, measure: Measure) -> StratifiedScore:
    """The fixed-effect score method whose estimate the strata are compared with."""
    default = "inv" if measure == OR else "mh"
    weights = method.weights if isinstance(method, StratifiedScore) else default
    return StratifiedScore(MIETTINEN_NURMINEN, weights)


def residuals(method: Estimator, measure: Measure, tables: Strata) -> tuple[Array, Array]:
    """Each stratum's standardised score at the pooled estimate, and its precision 1/√V."""
    reference = _reference(method, measure)
    estimate = reference.estimate(measure, tables)
    t = reference.prepared(measure, tables)
    moments = score_moments(MIETTINEN_NURMINEN, measure, t, inside(measure, estimate)[:, None])
    precision = np.where(used(t), 1 / np.sqrt(moments.variance), np.nan)
    # At an end of the range every stratum is there too, and they agree perfectly.
    interior = measure.interior(estimate)[:, None]
    return np.where(interior, moments.score, 0.0) * precision, precision


def _qualitative_pvalue(statistic: Array, df: Array) -> Array:
    """The p-value of Gail and Simon's test of qualitative interaction."""
    h = np.arange(1, df.max(initial=0) + 1)
    m = df[:, None]
    log_mass = gammaln(m + 1) - gammaln(h + 1) - gammaln(m - h + 1) - m * np.log(2)
    return np.where(h <= m, np.exp(log_mass) * chdtrc(h, statistic[:, None]), 0.0).sum(axis=1)


def _cmh(measure: Measure, t: Strata) -> Array:
    """The uncorrected Cochran-Mantel-Haenszel statistic, or its form for person-time."""
    if measure.binomial:
        x, n = (np.stack(arms, axis=1) * used(t)[:, None] for arms in ((t.x0, t.x1), (t.n0, t.n1)))
        return CMH.run(x, n, "two-sided").statistic
    excess = total(t.x1 - t.events * t.n1 / t.total, t)
    spread = total(t.events * t.n1 * t.n0 / t.total**2, t)
    return np.where(spread > 0, excess**2 / spread, 0.0)


def _breslow_day(t: Strata) -> tuple[Array, Array]:
    """The Breslow-Day statistic, without and with Tarone's correction."""
    common = MantelHaenszel().estimate(OR, t)
    moments = OR.moments(t, common[:, None], skew=False)
    excess = moments.score / moments.variance
    variance = 1 / moments.variance
    statistic = total(excess**2 / variance, t)
    return statistic, np.maximum(statistic - total(excess, t) ** 2 / total(variance, t), 0)


def agreement(
    method: Estimator, measure: Measure, tables: Strata, estimate: Array, null: float
) -> dict[str, Array]:
    """The columns of `result.heterogeneity`. One stratum has no p-values."""
    df = used(tables).sum(axis=-1) - 1

    def tested(pvalue: Array) -> Array:
        return np.where(df > 0, pvalue, np.nan)

    residual, precision = residuals(method, measure, tables)
    q = np.where(df > 0, total(residual**2, tables), 0.0)
    t = _reference(method, measure).prepared(measure, tables)
    at_null = score_moments(MIETTINEN_NURMINEN, measure, t, np.full((len(t), 1), null))
    z = at_null.score * precision
    qualitative = np.minimum(total(np.maximum(z, 0) ** 2, t), total(np.minimum(z, 0) ** 2, t))
    cmh = _cmh(measure, tables)
    columns = {
        "q": q,
        "df": df,
        "pvalue": tested(chdtrc(df, q)),
        "i2": np.where(q > df, 1 - df / q, 0.0),
        "tau2": method.tau2(measure, tables, estimate)
        if isinstance(method, Pooled)
        else q * np.nan,
        "qualitative_q": qualitative,
        "qualitative_pvalue": tested(_qualitative_pvalue(qualitative, df)),
        "cmh": cmh,
        "cmh_pvalue": chdtrc(1, cmh),
    }
    if measure == OR:
        for name, value in zip(
            ("breslow_day", "breslow_day_tarone"), _breslow_day(tables), strict=True
        ):
            columns |= {name: value, f"{name}_pvalue": tested(chdtrc(df, value))}
    return columns
