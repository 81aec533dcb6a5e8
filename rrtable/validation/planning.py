"""The reference values for coverage and sample size."""

from rrtable.evaluation.evaluate import evaluate
from rrtable.evaluation.scenarios import Binomial
from rrtable.methods.measures import find_measure
from rrtable.results.sample_size import sample_size
from rrtable.validation.case import (
    RECALCULATED,
    Case,
    Cases,
    Source,
    Tolerance,
    grouped,
    listed,
    picked,
    rows,
    software,
)


def coverage(name: str) -> Cases:
    """The reference cases for exact coverage (Shin 2012)."""
    source = Source("Shin (2012), enumerated", RECALCULATED)
    for options, own in grouped(name, "method"):
        trials = [Binomial(listed(row["n"])[0], listed(row["risks"])[0]) for row in own]
        found = evaluate(trials, boundary=0.5, runs=0, **options).to_frame()["coverage"]
        for row, value in zip(own, found, strict=True):
            ours = {"exact_percent": 100 * value}
            yield Case("planning", "exact coverage", source, row | {"measure": "RR"}, ours)


def sizes(name: str) -> Cases:
    """The reference cases for sample size."""
    enumerated = Source("Enumeration of R gsDesign's or ratesci's test", RECALCULATED)
    for row in rows(name):
        options = picked(row, "measure", "method", "null", "alpha", "alternative", "power", "ratio")
        options["risks" if find_measure(row["measure"]).binomial else "rates"] = (
            row["p0"],
            row["p1"],
        )
        found = sample_size(**options)
        yield Case(
            "planning", "normal size", Source("R gsDesign"), row, {"normal": found.approximate_n}
        )
        ours = {
            "first": found.first_n,
            "stable": found.n[0],
            "n1_stable": found.n[1],
            "power_first": found.to_frame()["first_power"][0],
            "power_stable": found.power,
        }
        yield Case("planning", "exact size", enumerated, row, ours, Tolerance(0, 1e-8))


def count_sizes(name: str) -> Cases:
    """The reference cases for sample size with negative binomial counts."""
    for row in rows(name):
        found = sample_size(
            rates=(row["rate0"], row["rate0"] * row["rate_ratio"]),
            measure="IRR",
            alternative="larger" if row["rate_ratio"] > row["null"] else "smaller",
            **picked(row, "null", "follow_up", "dispersion", "ratio", "alpha", "power"),
        )
        yield Case(
            "planning",
            "negative binomial size",
            software(row),
            row | {"measure": "IRR"},
            {"n0": found.n[0]},
            Tolerance(0, 0),
        )
