"""Exact coverage, and the exact unconditional interval."""

import numpy as np

import rrtable as rr
from tests.benchmarks.timing import best, report, statsmodels_per_table


def exact_coverage():
    x1, x0 = np.divmod(np.arange(101 * 101), 101)
    allowance = 3 * best(lambda: rr.confint(x1, 100, x0, 100)) + 0.02
    report(
        "99 × 99 surface at 100 an arm: time over (3 × its intervals + 20 ms)",
        best(lambda: rr.coverage_surface((100, 100), "scas")) / allowance,
        1,
    )
    five, peer = rr.scenarios.Binomial(100, [0.3, 0.2, 0.4, 0.5, 0.6]), statsmodels_per_table()
    report(
        "Exact five-arm coverage at 100 an arm: time over 2,000 statsmodels intervals",
        best(lambda: rr.evaluate(five, runs=0)) / (2_000 * peer),
        1,
    )
    ours = best(lambda: rr.confint(36, 154, 12, 77, method="exact"), 3)
    report(
        "Chan–Zhang, 36/154 against 12/77: time over 10,000 statsmodels intervals",
        ours / (10_000 * peer),
        1,
    )


BENCHMARKS = [exact_coverage]
