"""Intervals for paired data."""

import numpy as np
import pandas as pd

import rrtable as rr
from tests.benchmarks.timing import best, report
from tests.helpers import CONTROL, count_rows


def paired_tables():
    rng = np.random.default_rng(0)
    cells = rng.multinomial(rng.integers(20, 301, 100_000), rng.dirichlet([2] * 4, 100_000))
    wide = pd.DataFrame(
        {
            "k": np.arange(100_000).repeat(4),
            "after": [1, 1, 0, 0] * 100_000,
            "before": [1, 0, 1, 0] * 100_000,
            "count": cells.ravel(),
        }
    )
    apart = count_rows(
        cells[:, 0] + cells[:, 1], cells.sum(axis=1), cells[:, 0] + cells[:, 2], cells.sum(axis=1)
    )
    for measure in ("RD", "RR"):
        paired = best(
            lambda m=measure: rr.fit(
                "after ~ before | paired() + freq(count) + by(k)", wide, measure=m
            ),
            3,
        )
        peer = best(lambda m=measure: rr.fit(f"{CONTROL} + by(k)", apart, measure=m), 3)
        report(
            f"100,000 paired tables, {measure}, `scas`: time over independent ones",
            paired / peer,
            3,
        )


BENCHMARKS = [paired_tables]
