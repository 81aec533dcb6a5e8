"""From records and their population to a result."""

import tracemalloc

import numpy as np
import pandas as pd

import rrtable as rr
from tests.benchmarks.timing import over, random_rows, report


def _subjects(count):
    return random_rows(count, 3).assign(USUBJID=[f"STUDY-{i:06d}" for i in range(count)])


def _labels(prefix, codes):
    return pd.Series([f"{prefix} {i}" for i in range(codes.max() + 1)]).take(codes).to_numpy()


def visits():
    rng = np.random.default_rng(0)
    subjects = _subjects(50_000)[["USUBJID", "arm"]]
    kept = np.sort(rng.choice(50_000 * 120, 5_000_000, replace=False))
    person, parameter, visit = np.unravel_index(kept, (50_000, 12, 10))
    records = pd.DataFrame(
        {
            "USUBJID": subjects.USUBJID.take(person).to_numpy(),
            "PARAM": _labels("Parameter", parameter),
            "AVISIT": _labels("Week", visit),
            "AVAL": rng.normal(30, 10, len(kept)),
            "ANRHI": 40.0,
        }
    )

    def merged():
        rows = records.merge(subjects, on="USUBJID")
        events = rows.assign(event=rows.AVAL > rows.ANRHI).groupby(["PARAM", "AVISIT", "arm"]).event
        return events.sum(), subjects.groupby("arm").size()

    formula = 'I(AVAL > ANRHI) ~ arm | control("a") + by(PARAM, AVISIT)'
    for missing in ("drop", "no_event"):
        report(
            f'5,000,000 records of 50,000 subjects by parameter and visit, `missing="{missing}"`: '
            "time over `merge` and `groupby`",
            over(
                lambda m=missing: rr.fit(formula, records, population=subjects, missing=m),
                merged,
                3,
            ),
            1.5,
        )


def many_terms():
    rng = np.random.default_rng(0)
    subjects = _subjects(100_000).assign(days=rng.uniform(1, 400, 100_000))
    records = pd.DataFrame(
        {
            "USUBJID": subjects.USUBJID.take(rng.integers(0, 100_000, 500_000)).to_numpy(),
            "term": _labels("Term", rng.integers(0, 5_000, 500_000)),
        }
    )
    terms = 'arm | control("a") + by(term)'
    tracemalloc.start()
    rr.risk_ratio(f"any() ~ {terms}", records, population=subjects, missing="no_event")
    rr.rate_ratio(f"count() ~ {terms} + exposure(days)", records, population=subjects)
    rr.adverse_events(
        records, subjects, arm="arm", control="a", terms="term", exposure="days", recurrent=True
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report(
        "5,000 terms, 100,000 subjects and 500,000 records: peak memory over a byte for each "
        "term and subject",
        peak / (5_000 * 100_000),
        0.5,
    )


def rates():
    rng = np.random.default_rng(0)
    rows = random_rows(10_000_000)
    rows["years"] = rng.uniform(0.2, 2, len(rows))
    rows["event"] = rng.poisson(rows.years)
    report(
        "A rate ratio on 10,000,000 rows, with the check for overdispersion: time over `groupby`",
        over(
            lambda: rr.rate_ratio('event ~ arm | control("a") + exposure(years)', rows),
            lambda: rows.groupby("arm")[["event", "years"]].sum(),
            3,
        ),
        2.5,
    )


BENCHMARKS = [visits, many_terms, rates]
