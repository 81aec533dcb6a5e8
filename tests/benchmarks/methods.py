"""Intervals on arrays and on single tables."""

import itertools
import tracemalloc
from functools import partial

import numpy as np
from statsmodels.stats.proportion import confint_proportions_2indep

import rrtable as rr
from tests.benchmarks.timing import (
    UNITS,
    best,
    random_tables,
    report,
    statsmodels_per_table,
)


def arrays():
    tables = random_tables(100_000)
    for measure, compare, target in (
        ("RR", "ratio", 100),
        ("RD", "diff", 1_000),
        ("OR", "odds-ratio", 1_000),
    ):
        peer = statsmodels_per_table(compare)
        for method in ("mn", "scas"):
            ours = (
                best(lambda m=method, s=measure: rr.confint(*tables, measure=s, method=m)) / 100_000
            )
            report(
                f"100,000 tables, {measure}, `{method}`: speed over statsmodels' score interval",
                peer / ours,
                target,
                at_least=True,
            )
    million = random_tables(1_000_000)
    report(
        "1,000,000 tables: time over that of 100,000",
        best(lambda: rr.confint(*million), 3) / best(lambda: rr.confint(*tables)),
        12,
    )
    tracemalloc.start()
    rr.confint(*million)
    report(
        "1,000,000 tables: memory above the inputs",
        tracemalloc.get_traced_memory()[1] / 1e6,
        150,
        " MB",
    )
    tracemalloc.stop()


def single():
    """In turns of ten tables, so that a busy moment slows both sides alike."""
    tables = [
        t for t in np.transpose(random_tables(300)).tolist() if 0 < t[0] < t[1] and 0 < t[2] < t[3]
    ]
    works = {"peer": partial(confint_proportions_2indep, method="score", compare="ratio")}
    for measure, method in itertools.product(("RR", "RD", "OR"), ("mn", "scas")):
        works[f"One table, {measure}, `{method}`"] = partial(
            rr.confint, measure=measure, method=method
        )

    works["One table, RR, `bayes`"] = partial(rr.confint, method="bayes")

    def turn(some):
        return [best(lambda w=work: [w(*t) for t in some], 1) for work in works.values()]

    parts = (tables[i : i + 10] for i in range(0, len(tables), 10))
    peer, *ours = sum(np.min([turn(some) for _ in range(5)], axis=0) for some in parts)
    for name, seconds in zip(list(works)[1:], ours, strict=True):
        report(f"{name}: time in {UNITS}", seconds / peer, 8 if "bayes" in name else 2)
    seconds = best(lambda: rr.confint(*np.transpose(tables), method="bayes"), 3)
    report(f"Many tables, RR, `bayes`: time for each, in {UNITS}", seconds / peer, 8)


BENCHMARKS = [arrays, single]
