"""The search for an exact sample size."""

from functools import partial

import rrtable as rr
from tests.benchmarks.timing import UNITS, best, report, statsmodels_per_table


def exact_sample_size():
    peer, test = statsmodels_per_table(), {"alternative": "larger", "alpha": 0.025, "power": 0.9}
    for name, risks, options, target in (
        ("risks of 0.85 and a margin of −0.1", [0.85, 0.85], {"null": -0.1}, 10_000),
        (
            "a vaccine trial, 0.0075 against 0.003",
            [0.0075, 0.003],
            {"measure": "VE", "null": 0.3},
            300_000,
        ),
    ):
        seconds = best(partial(rr.sample_size, risks, **test, **options), 2)
        report(f"Exact sample size for {name}: time in {UNITS}", seconds / peer, target)


BENCHMARKS = [exact_sample_size]
