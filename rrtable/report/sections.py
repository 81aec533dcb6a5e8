"""The tables of figures in a summary."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from rrtable import diagnostics
from rrtable.analysis import Analysis
from rrtable.counting.counts import joined
from rrtable.report import figures, wording
from rrtable.report.grid import Grid, nest
from rrtable.tables import Array

_MOST_STRATA = 200


def _grid(
    outer: Sequence[str] | None,
    name: str,
    labels: Sequence[str],
    columns: Mapping[str, Iterable[str]],
) -> Grid:
    """Rows of figures, under a heading wherever `outer` changes."""
    paths = zip(outer, labels, strict=True) if outer else zip(labels)
    cells = zip(*columns.values(), strict=True)
    return Grid([name, *columns], nest(list(zip(paths, cells, strict=True))))


def _groups(a: Analysis, rows: Array) -> list[str] | None:
    names = joined(a.counts.groups)
    return [names[row] for row in rows] if a.counts.formula.by else None


def _by_comparison(a: Analysis, columns: Mapping[str, Iterable[str]]) -> Grid:
    return _grid(
        _groups(a, a.group),
        "arm" if a.plan.measure.one_arm else "comparison",
        a.comparisons,
        columns,
    )


def _general(values: Iterable[float]) -> list[str]:
    return [figures.general(value) for value in values]


def _fixed(values: Iterable[float], digits: int) -> list[str]:
    return [figures.fixed(value, digits) for value in values]


def _pvalues(values: Iterable[float]) -> list[str]:
    return [figures.pvalue(value, 4) for value in values]


def _counts(a: Analysis) -> Grid:
    counts = a.counts
    events, n = counts.events.sum(axis=2).ravel(), counts.n.sum(axis=2).ravel()
    group, arm = np.divmod(np.arange(len(n)), len(counts.arms))
    size, share = ("n", "risk") if a.plan.measure.binomial else ("exposure", "rate")
    columns = {"events": _fixed(events, 0), size: [figures.amount(value) for value in n]}
    columns[share] = _general(events / np.where(n > 0, n, np.nan))
    if counts.dropped.any() and not counts.formula.by:
        columns["dropped"] = _fixed(counts.dropped[:-1], 0)
    return _grid(
        _groups(a, group), counts.formula.arm or "arm", [str(counts.arms[i]) for i in arm], columns
    )


def _estimates(a: Analysis) -> Grid:
    columns = {
        a.plan.measure.name: _general(a.estimate),
        "lower": _general(a.lower),
        "upper": _general(a.upper),
    }
    if a.plan.null is not None:
        if not np.isnan(a.statistic).all():
            columns["stat"] = [figures.fixed(z, 3).replace("∞", "inf") for z in a.statistic]
        columns["posterior tail" if a.plan.method._posterior else "p"] = _pvalues(a.pvalue)
    return _by_comparison(a, columns)


def _compliance(a: Analysis) -> Iterator[tuple[str, Grid]]:
    found = diagnostics.compliance(a)
    names = ("took,\nevent", "took,\nno event", "did not,\nevent", "did not,\nno event")
    cells = {name: _fixed(found.iloc[:, i], 0) for i, name in enumerate(names)}
    cells["compliance"] = [f"{text}%" for text in _fixed(100 * found["compliance"], 1)]
    arms = [str(a.counts.arms[i]) for i in a.arm]
    yield "Who took the treatment", _grid(_groups(a, a.group), "arm", arms, cells)
    ratios = {"intention-to-treat RR": _general(found["itt"]), "complier RR": _general(a.estimate)}
    if "branch" in found:
        ratios["branch"] = found["branch"].tolist()
    yield "As randomised, and among compliers", _by_comparison(a, ratios)


def _strata(a: Analysis) -> tuple[str, Grid]:
    found = diagnostics.strata(a)
    row, slot = (places[:_MOST_STRATA] for places in diagnostics.stratum_places(a))
    title = f"Strata (each by method {diagnostics.stratum_method(a).name})"
    if len(found) > _MOST_STRATA:
        title += f": the first {_MOST_STRATA} of {len(found):,} in result.strata"
    found, t = found[:_MOST_STRATA], a.tables[row, slot]
    columns = {
        name: list(map(figures.fraction, x, n))
        for name, x, n in (("arm", t.x1, t.n1), ("control", t.x0, t.n0))
    }
    columns[a.plan.measure.name] = _general(found["estimate"])
    columns |= {name: _general(found[name]) for name in ("lower", "upper")}
    columns["weight %"] = _fixed(found["weight"], 1)
    labels = joined(a.counts.strata.iloc[a.counts.slots[a.group[row], slot]])
    outer = [a.row_names[i] for i in row] if len(a.estimate) > 1 else None
    return title, _grid(outer, ", ".join(a.counts.formula.strata), labels, columns)


def _heterogeneity(a: Analysis) -> Grid:
    outer, rows = [], []
    for name, found in zip(
        a.row_names, diagnostics.heterogeneity(a).to_dict("records"), strict=True
    ):
        df = str(found["df"])
        tests = [
            ("Heterogeneity Q", "q", df, "pvalue"),
            ("I-squared", "i2", "", ""),
            *([] if np.isnan(found["tau2"]) else [("tau-squared", "tau2", "", "")]),
            ("Qualitative interaction", "qualitative_q", "", "qualitative_pvalue"),
            ("Cochran-Mantel-Haenszel (CMH)", "cmh", "1", "cmh_pvalue"),
            ("Breslow-Day", "breslow_day", df, "breslow_day_pvalue"),
            (
                "Breslow-Day with Tarone's correction",
                "breslow_day_tarone",
                df,
                "breslow_day_tarone_pvalue",
            ),
        ]
        for label, value, freedom, p in tests:
            if value in found:
                outer.append(name)
                rows.append(
                    (
                        label,
                        figures.general(found[value]),
                        freedom,
                        figures.pvalue(found[p], 4) if p else "",
                    )
                )
    labels, *rest = zip(*rows, strict=True)
    columns = dict(zip(("value", "df", "p"), rest, strict=True))
    return _grid(outer if len(a.estimate) > 1 else None, "test", labels, columns)


def sections(a: Analysis) -> Iterator[tuple[str, Grid]]:
    """Each table with its title."""
    yield "Counts", _counts(a)
    if a.counts.formula.received:
        yield from _compliance(a)
    adjusted = ", adjusted for multiplicity" if wording.is_adjusted(a) else ""
    yield f"{wording.heading(a)}{adjusted}", _estimates(a)
    if a.counts.formula.strata:
        yield _strata(a)
        yield "Agreement between strata (Q and I-squared on the mn score)", _heterogeneity(a)
