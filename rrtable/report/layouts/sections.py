"""The tables of figures in a summary."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.designs.details import Detail, Figures, by_comparison
from rrtable.report import numerals, wording
from rrtable.report.grid import Grid, nest

_FORMATTERS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "count": lambda value: numerals.fixed(value, 0),
    "events": numerals.count,
    "amount": numerals.amount,
    "fraction": lambda pair: numerals.fraction(*pair),
    "number": numerals.general,
    "rate": numerals.general,
    "risk": numerals.risk,
    "statistic": lambda value: numerals.fixed(value, 3).replace("∞", "inf"),
    "weight": lambda value: numerals.fixed(value, 1),
    "percent": lambda value: f"{numerals.share(100 * value, 1, 100)}%",
    "pvalue": lambda value: numerals.pvalue(value, 4),
}


def _grid(detail: Detail) -> Grid:
    """Format one table of a summary, each column by its kind."""
    _, stub, labels, columns, outer = detail
    paths = zip(outer, labels, strict=True) if outer else zip(labels)
    texts = (
        ["" if value is None else _FORMATTERS[kind](value) for value in values]
        for kind, values in columns.values()
    )
    return Grid([stub, *columns], nest(list(zip(paths, zip(*texts, strict=True), strict=True))))


def _counts(analysis: Analysis) -> Detail:
    """The table of each arm's events, size and risk or rate."""
    counts = analysis.counts
    events = counts.events.sum(axis=2).ravel()
    n = counts.n.sum(axis=2).ravel()
    group, arm = np.divmod(np.arange(len(n)), len(counts.arms))
    size, share = ("n", "risk") if analysis.measure.binomial else ("exposure", "rate")
    columns = {"events": Figures("events", events), size: Figures("amount", n)}
    columns[share] = Figures(share, events / np.where(n > 0, n, np.nan))
    if counts.provenance.dropped.any() and not counts.formula.by:
        columns["dropped"] = Figures("count", counts.provenance.dropped[:-1])
    labels = [str(counts.arms[i]) for i in arm]
    return Detail("Counts", counts.formula.arm or "arm", labels, columns, counts.group_names(group))


def _estimates(analysis: Analysis) -> Detail:
    """The table of each comparison's estimate, limits and test."""
    values = {
        analysis.measure.name: analysis.estimate,
        "lower": analysis.lower,
        "upper": analysis.upper,
    }
    columns = {
        name: Figures(analysis.measure.name if analysis.measure.one_arm else "number", column)
        for name, column in values.items()
    }
    if analysis.is_open:
        side = "upper" if analysis.plan.alternative == "larger" else "lower"
        columns[side] = Figures("text", ["open"] * len(analysis.rows))
    if analysis.plan.nulls:
        if not np.isnan(analysis.statistic).all():
            columns["stat"] = Figures("statistic", analysis.statistic)
        columns["posterior tail" if analysis.plan.method.is_bayesian else "p"] = Figures(
            "pvalue", analysis.pvalue
        )
    adjusted = ", adjusted for multiplicity" if wording.is_adjusted(analysis) else ""
    return by_comparison(analysis.rows, f"{wording.heading(analysis)}{adjusted}", columns)


def sections(analysis: Analysis) -> list[tuple[str, Grid]]:
    """The title and the grid of each table: the counts, the estimates, and the design's own."""
    before, after = analysis.plan.design.details(analysis)
    return [
        (detail.title, _grid(detail))
        for detail in (_counts(analysis), *before, _estimates(analysis), *after)
    ]
