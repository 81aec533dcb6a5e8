"""Timing tools and simulated data that the benchmarks share."""

import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.stats.proportion import confint_proportions_2indep

ARMS = 'event ~ arm | control("a")'
UNITS = "statsmodels' risk-ratio score intervals"


def best(work, repeats=5):
    """The shortest time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def over(ours, peer, repeats=9):
    """One time over another, taken in turns so that a busy moment slows both alike."""
    first, second = np.min([(best(ours, 1), best(peer, 1)) for _ in range(repeats)], axis=0)
    return first / second


def report(what, value, target, unit="×", at_least=False):
    """Print one row of the table: the work, its measured value and its target."""
    met = value >= target if at_least else value <= target
    goal = f"{'≥' if at_least else '≤'} {target:,g}{unit}{'' if met else ' (missed)'}"
    print(f"| {what} | {value:,.{2 if value < 10 else 0}f}{unit} | {goal} |", flush=True)


def random_tables(count):
    """Simulated two-by-two tables, as the arrays x1, n1, x0 and n0."""
    rng = np.random.default_rng(0)
    n = rng.integers(20, 301, (2, count))
    x = rng.binomial(n, rng.uniform(0.02, 0.98, (2, count)))
    return x[0], n[0], x[1], n[1]


def random_rows(count, arms=4):
    """A simulated trial with one row a subject, and the columns arm and event."""
    rng = np.random.default_rng(0)
    arm = pd.Series(list("abcde")[:arms]).take(rng.integers(0, arms, count)).reset_index(drop=True)
    return pd.DataFrame({"arm": arm, "event": rng.binomial(1, 0.3, count)})


def statsmodels_per_table(compare="ratio"):
    """Seconds for one score interval, on the tables that statsmodels can solve."""

    def solve(table):
        return confint_proportions_2indep(*table, method="score", compare=compare)

    solvable = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for table in np.transpose(random_tables(400)).tolist():
            try:
                if np.isfinite(solve(table)).all():
                    solvable.append(table)
            except (ValueError, RuntimeError, ZeroDivisionError):
                continue
        return best(lambda: [solve(table) for table in solvable], 3) / len(solvable)
