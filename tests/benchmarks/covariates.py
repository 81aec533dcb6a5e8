"""Covariate adjustment on large trials."""

import tracemalloc
import warnings

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

import rrtable as rr
from tests.benchmarks.timing import ARMS, over, random_rows, report


def trial(size):
    rng = np.random.default_rng(0)
    data = random_rows(size, 2).assign(
        **dict(zip("vwxyz", rng.normal(size=(5, size)), strict=True))
    )
    return data.assign(event=rng.binomial(1, 1 / (1 + np.exp(1 - data.v - 0.5 * data.w))))


def standardized():
    def ours(data):
        return rr.risk_difference(f"{ARMS} + covariates(v, w, x, y, z)", data)

    data = trial(100_000)
    y, x = (
        data.event.to_numpy(),
        np.column_stack([np.ones(len(data)), data.arm == "b", data[list("vwxyz")]]),
    )
    report(
        "`standardized`, 100,000 rows, five covariates: time over statsmodels' GLM fit",
        over(lambda: ours(data), lambda: sm.GLM(y, x, family=sm.families.Binomial()).fit()),
        1,
    )
    peaks = []
    for rows in (data, trial(1_000_000)):
        tracemalloc.start()
        ours(rows)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report("The same on 1,000,000 rows: memory over that (linear is 10)", peaks[1] / peaks[0], 12)


def spline():
    data = trial(100_000)
    model = "event ~ arm + bs(v, df=4) + w + x + y + z"
    report(
        "100,000 rows, five covariates, one a spline: time over statsmodels' `smf.glm`",
        over(
            lambda: rr.risk_difference(f'{model} | control("a")', data),
            lambda: smf.glm(model, data, family=sm.families.Binomial()).fit(),
        ),
        1,
    )


def many_groups():
    data = trial(200_000).assign(group=np.arange(200_000) % 1_000)
    matrices = [
        (
            rows.event.to_numpy(),
            np.column_stack([np.ones(len(rows)), rows.arm == "b", rows.v, rows.w]),
        )
        for _, rows in data.groupby("group")
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rr.RRTableWarning)  # some groups have few events
        ratio = over(
            lambda: rr.risk_difference(f"{ARMS} + covariates(v, w) + by(group)", data),
            lambda: [sm.GLM(y, x, family=sm.families.Binomial()).fit() for y, x in matrices],
            repeats=3,
        )
    report("1,000 `by()` groups, two covariates: time over statsmodels' GLM fits", ratio, 1)


BENCHMARKS = [standardized, spline, many_groups]
