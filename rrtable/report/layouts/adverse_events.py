"""The adverse-event table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.counting.counts import joined
from rrtable.counting.subjects.incidence import Branch
from rrtable.report import wording
from rrtable.report.footnotes import analysis_notes, data_notes, in_words, row_footnotes
from rrtable.report.grid import Grid, Row
from rrtable.report.layouts.cells import Cells
from rrtable.report.layouts.style import Style
from rrtable.report.table import Table
from rrtable.studies.adverse_events import Safety


def default_scale(a: Analysis) -> float:
    """Percentage points beside percentages, and rates per 100 years."""
    return 1 if a.measure.is_ratio and a.measure.binomial else 100


def node_label(node: Branch) -> str:
    return str(
        node.grade
        if node.grade is not None
        else node.path[-1]
        if node.path
        else "Any adverse event"
    )


def _header(safety: Safety, style: Style, total: bool, records: bool) -> Grid:
    a, labels, grade = safety.analysis, safety.labels[0], safety.asked.grade
    stub = [safety.labels[1].get(name, name) for name in safety.incidence.groups.columns]
    stub += (
        [labels.get(name, name) for name in safety.names]
        if safety.asked.categories is None
        else ["Category"]
    )
    stub += [f"Worst grade ({labels.get(grade, grade)})"] if grade else []
    real_arms = safety.incidence.subjects[:, 0].sum(axis=0)
    sizes = a.counts.subjects[:: len(safety.incidence.nodes), :, 0].sum(axis=0)
    columns = [*zip(a.counts.arms, sizes, strict=True), *[("Total", real_arms.sum())] * total]
    shown = ("n/N (%)" if safety.asked.by else "n (%)") if a.measure.binomial else "n/years (rate)"
    header = [
        " / ".join(stub),
        *(f"{arm}\n(N={n:.0f})\n{shown}{' [events]' * records}" for arm, n in columns),
    ]
    spans = [""] * len(header)
    for name in a.rows.names[: a.rows.size] if safety.shows_intervals else ():
        own = [wording.heading(a, style.scale), *[wording.pvalue(a)] * style.pvalues]
        header, spans = header + own, spans + [name] * len(own)
    return Grid(header, [], spans=spans)


def _rows(
    safety: Safety, cells: Cells, order: Sequence[int], style: Style, total: bool, records: bool
) -> Iterator[Row]:
    a, found = safety.analysis, safety.incidence
    with_n, groups = bool(safety.asked.by) or not a.measure.binomial, joined(found.groups)
    real_arms = found.events.shape[2]
    columns = [slice(i, i + 1) for i in range(len(a.counts.arms))] + [slice(real_arms)] * total
    for group in order:
        node, texts = safety.node(group), []
        for own in columns:
            x, n, count = (
                values[group, own].sum() for values in (cells.events, cells.n, safety.records)
            )
            texts.append(cells.share(x, n, with_n) + f" [{count:.0f}]" * records)
        for row in (
            range(group * a.rows.size, (group + 1) * a.rows.size) if safety.shows_intervals else ()
        ):
            texts += cells.outcome(row, style.pvalues)
        if safety.asked.by and node == Branch(()):
            yield Row([groups[group // len(found.nodes)], *[""] * len(texts)], heading=True)
        depth = max(len(node.path) - 1, 0) if node.grade is None else max(len(safety.names), 1)
        heading = node.grade is None and 0 < len(node.path) < len(safety.names)
        yield Row([node_label(node), *texts], bool(safety.asked.by) + depth, heading)


def _notes(safety: Safety, style: Style, least: float, records: bool) -> Iterator[str]:
    a, asked = safety.analysis, safety.asked
    counted = "N: subjects in the population. n: subjects with the event, counted once in each row"
    yield (
        counted
        + ", at their worst grade" * bool(asked.grade)
        + "."
        + " [events]: number of events." * records
    )
    if asked.exposure:
        until = "to the onset of the first such event, or else to" if asked.onset else "to"
        yield (
            f"Rate: subjects with the event per {style.scale:,.12g} years at risk, which run "
            f"{until} the end of exposure."
        )
    sets = zip(
        ("Events", "Population"), (asked.where, asked.population_where), safety.labels, strict=True
    )
    said = [
        f"{what}: {in_words(condition.text, labels)}."
        for what, condition, labels in sets
        if condition
    ]
    said += [f"{name}: {' and '.join(map(str, arms))}." for name, arms in safety.pools.items()]
    yield from [" ".join(said)] * bool(said)
    if least:
        yield (
            f"Rows are shown where at least {least:g}% of an arm had the event. Subtotals count "
            "every event."
        )
    yield from data_notes(a)
    if safety.shows_intervals:
        yield " ".join(analysis_notes(a, style.scale, style.pvalues))


def safety_table(
    safety: Safety, order: Sequence[int], style: Style, least: float, total: bool, records: bool
) -> Table:
    a = safety.analysis
    cells = Cells(a, style.digits, style.scale)
    style = style._replace(pvalues=style.pvalues and bool(a.plan.nulls))
    rows = list(_rows(safety, cells, order, style, total, records))
    notes = list(_notes(safety, style, least, records))
    if safety.shows_intervals:
        shown = np.isin(a.rows.group, order)
        visible = replace(a, remarks=[(own[shown[own]], text) for own, text in a.remarks])
        notes += row_footnotes([(visible, a.rows.full_names)])
    return style.finished(_header(safety, style, total, records)._replace(rows=rows), notes)
