"""Stratified analyses with many groups or many strata."""

import numpy as np
import pandas as pd

import rrtable as rr
from tests.benchmarks.timing import best, random_tables, report


def many_strata():
    def seconds(groups, size):
        x1, n1, x0, n0 = random_tables(groups * size)
        group, site = np.divmod(np.tile(np.arange(groups * size), 2), size)
        columns = {"group": group, "site": site, "arm": np.repeat(["b", "a"], groups * size)}
        data = pd.DataFrame(columns | {"events": np.r_[x1, x0], "n": np.r_[n1, n0]})
        return best(
            lambda: rr.risk_ratio(
                'events/n ~ arm | control("a") + strata(site) + by(group)', data
            ).to_frame()
        )

    report(
        "1,000 groups of 10 strata: time over one such group",
        seconds(1_000, 10) / seconds(1, 10),
        30,
    )
    report(
        "100,000 strata: time over 10,000 (linear is 10)",
        seconds(1, 100_000) / seconds(1, 10_000),
        12,
    )


BENCHMARKS = [many_strata]
