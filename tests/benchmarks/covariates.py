"""Covariate adjustment on large trials."""

import tracemalloc

import numpy as np
import statsmodels.api as sm

import rrtable as rr
from tests.benchmarks.timing import ARMS, over, random_rows, report


def standardized():
    def trial(size):
        rng = np.random.default_rng(0)
        data = random_rows(size, 2).assign(
            **dict(zip("vwxyz", rng.normal(size=(5, size)), strict=True))
        )
        return data.assign(event=rng.binomial(1, 1 / (1 + np.exp(1 - data.v - 0.5 * data.w))))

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


BENCHMARKS = [standardized]
