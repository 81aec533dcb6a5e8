"""The reference values for one arm, and for independent arms."""

from typing import Any

from rrtable.api import risk_ratio
from rrtable.arrays import confint, critical_value, pvalue
from rrtable.datasets import load
from rrtable.methods.independent.bayes import Bayes
from rrtable.methods.independent.score import Score
from rrtable.validation.case import (
    PAPER,
    RECALCULATED,
    SAS,
    SAS_TOLERANCE,
    Case,
    Cases,
    Row,
    Source,
    Tolerance,
    picked,
    rows,
    software,
)

_INNER_CROSSING = "EXACT RISKDIFF(METHOD=SCORE2)"
_INNER_NOTE = (
    f"For {_INNER_CROSSING}, SAS prints an inner crossing of the p-value as the lower limit, and "
    "rrtable the outermost. What is checked is that the p-value crosses 0.05 at SAS's figure."
)


def _counts(row: Row) -> list[float]:
    return list(picked(row, "x1", "n1", "x0", "n0", "x", "n").values())


def _interval(row: Row, **instead: Any) -> dict[str, Any]:
    options = picked(row, "measure", "method", "cc", "alpha") | instead
    return confint(*_counts(row), **options)._asdict()


def _pvalue(row: Row, **instead: Any) -> Any:
    return pvalue(*_counts(row), **picked(row, "measure", "method", "cc", "null") | instead)


def _named(row: Row) -> Source:
    """A row's source. Anything more than a program's name counts as a recalculation."""
    plain = software(row)
    return plain if plain.name == row["source"] else Source(row["source"], RECALCULATED)


def intervals(name: str, tolerance: Tolerance, program: str = "") -> Cases:
    for row in rows(name):
        ours = _interval(row)
        if "null" in row:
            ours["p_larger"] = _pvalue(row, alternative="larger")
        source = Source(program) if program else _named(row)
        yield Case("independent", row["method"], source, row, ours, tolerance)


def bayes(name: str) -> Cases:
    source = Source("Independent quadrature", RECALCULATED)
    for row in rows(name):
        ours = _interval(row, method=Bayes(row["prior"]))
        yield Case("independent", "bayes", source, row, ours, Tolerance(1e-3))


def laud(name: str) -> Cases:
    """The reference cases printed in Laud (2017)."""
    for row in rows(name):
        method = row["method"]
        instead = dict[str, Any]()
        if (method, row["measure"]) == ("scas", "OR"):  # the table predates the bias correction
            instead = {"method": Score(bias=False)}
        elif method.startswith("mover") and row["cc"] == 0.5:
            method = "mover-exact"
            instead = {"method": "mover-exact", "cc": 0}
        # The paper's search finds 1/θ to about 2e-8, and the largest limits have three digits.
        relative = min(2e-8 * row["upper"], 5e-3) if row["upper"] < float("inf") else 0
        source = Source("Laud (2017)", PAPER)
        tolerance = Tolerance(relative, 5.01e-4)
        yield Case("independent", method, source, row, _interval(row, **instead), tolerance)


def proc_freq(name: str) -> Cases:
    """The reference cases from SAS PROC FREQ."""
    for row in rows(name):
        row |= {"x1": 36, "n1": 154} | ({} if row["measure"] == "risk" else {"x0": 12, "n0": 77})
        ours = _interval(row)
        note = ""
        if row["sas_option"] == _INNER_CROSSING:
            outside, inside = _pvalue(row, null=[row["lower"] - 1e-4, row["lower"] + 1e-4])
            crosses = outside < 0.05 <= inside and ours.pop("lower") <= row["lower"]
            ours["crosses"] = crosses
            row["crosses"] = True
            note = _INNER_NOTE
        yield Case("independent", row["method"], SAS, row, ours, SAS_TOLERANCE, note)


def many_to_one(name: str) -> Cases:
    """The reference cases for simultaneous intervals (Shin 2012)."""
    source = Source("Shin (2012), recomputed", RECALCULATED)
    for row in rows(name):
        data = load(row["dataset"])
        method = row["method"]
        frame = risk_ratio('event ~ arm | control("placebo")', data, method=method).to_frame()
        found = frame[(frame["events"] == row["x1"]) & (frame["n"] == row["n1"])].iloc[0]
        yield Case(
            "independent", method, source, row | {"measure": "RR"}, dict(found[["lower", "upper"]])
        )


def dunnett(name: str) -> Cases:
    """The reference cases for Dunnett's critical values."""
    source = Source("Independent quadrature", RECALCULATED)
    for row in rows(name):
        value = critical_value("dunnett", **picked(row, "comparisons", "alpha", "alternative"))
        yield Case(
            "adjustment", "dunnett", source, row, {"critical_value": value}, Tolerance(0, 1e-7)
        )
