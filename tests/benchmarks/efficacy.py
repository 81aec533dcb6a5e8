"""Fisher's test and the tipping point."""

import numpy as np
from scipy.stats import fisher_exact

import rrtable as rr
from tests.benchmarks.timing import best, random_tables, report
from tests.helpers import CONTROL, count_rows


def fisher_tests():
    x1, n1, x0, n0 = random_tables(10_000)
    result = rr.risk_difference(f"{CONTROL} + by(k)", count_rows(x1, n1, x0, n0))
    cells = np.transpose([x1, n1 - x1, x0, n0 - x0]).reshape(-1, 2, 2)[:1_000]
    peer = 10 * best(lambda: [fisher_exact(table) for table in cells], 2)
    report(
        "10,000 Fisher tests: speed over a loop over scipy's",
        peer / best(lambda: result.test("fisher")),
        20,
        at_least=True,
    )


def tipping_point():
    result = rr.risk_difference(
        f"{CONTROL}",
        {"arm": list("ctct"), "events": [300, 360, None, None], "n": [900, 900, 199, 199]},
    )
    x1, x0 = np.indices((200, 200)).reshape(2, -1)
    peer = best(lambda: rr.confint(x1 + 360, 1099, x0 + 300, 1099, measure="RD"))
    report(
        "200 × 200 tipping point: time over its intervals",
        best(lambda: result.tipping_point().to_frame()) / peer,
        2,
    )


BENCHMARKS = [fisher_tests, tipping_point]
