"""A table of baseline characteristics."""

import numpy as np
import pandas as pd

import rrtable as rr
from tests.benchmarks.timing import over, random_rows, report


def baseline():
    rng = np.random.default_rng(0)
    size = 1_000_000
    numbers = {f"x{i}": rng.normal(70, 12, size).round(d) for i, d in enumerate([0, 1, 1, 2, 15])}
    texts = {
        f"c{i}": pd.Series([f"Level {j}" for j in range(k)]).take(rng.integers(0, k, size)).array
        for i, k in enumerate([2, 3, 5, 8, 30])
    }
    rows = random_rows(size, 3).assign(**numbers, **texts)

    def grouped():
        arms = rows.groupby("arm")
        figures = arms[list(numbers)].agg(["count", "mean", "std", "min", "max"])
        quartiles = arms[list(numbers)].quantile([0.25, 0.5, 0.75])
        return figures, quartiles, [arms[name].value_counts() for name in texts]

    formula = f"{' + '.join([*numbers, *texts])} ~ arm"
    report(
        "`describe` of 1,000,000 subjects and ten variables: time over the same `groupby`",
        over(lambda: rr.describe(formula, rows).to_frame(), grouped, 3),
        2,
    )


BENCHMARKS = [baseline]
