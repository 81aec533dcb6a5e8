"""Pooling many imputed copies, against analysing them apart."""

from functools import partial

import numpy as np
import pandas as pd

import rrtable as rr
from tests.benchmarks.timing import ARMS, over, random_rows, report


def many_copies():
    rng = np.random.default_rng(0)
    trial = random_rows(1_000, arms=2).assign(USUBJID=[f"01-{i:04}" for i in range(1_000)])
    stack = pd.concat([trial.assign(copy=copy) for copy in range(1, 1_001)], ignore_index=True)
    is_imputed = np.tile(rng.random(1_000) < 0.2, 1_000)
    stack["event"] = np.where(is_imputed, rng.binomial(1, 0.3, len(stack)), stack.event)

    def fit(term, data):
        return rr.risk_difference(f"{ARMS} + {term}(copy)", data).to_frame()

    for ids, data in [("with", stack), ("without", stack.drop(columns="USUBJID"))]:
        report(
            f"1,000 copies of 1,000 subjects, {ids} IDs: time over the same fit with by()",
            over(partial(fit, "imputations", data), partial(fit, "by", data)),
            1.5,
        )


BENCHMARKS = [many_copies]
