"""The adverse-event table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from rrtable.analysis.analyse import Analysis
from rrtable.counting.adverse_events.table import Branch
from rrtable.counting.counts import joined
from rrtable.report import wording
from rrtable.report.footnotes import analysis_notes, data_notes, in_words, row_footnotes
from rrtable.report.grid import Grid, Row
from rrtable.report.layouts.cells import Cells
from rrtable.report.layouts.style import Style
from rrtable.report.table import Table
from rrtable.studies.adverse_events import AdverseEventStudy


def default_scale(analysis: Analysis) -> float:
    """The scale when none is given: 100, except for risk and odds ratios, which have no unit."""
    return 1 if analysis.measure.is_ratio and analysis.measure.binomial else 100


def node_label(node: Branch) -> str:
    """A row's label: its grade, or else its innermost term, or else "Any adverse event"."""
    if node.grade is not None:
        return str(node.grade)
    return str(node.path[-1]) if node.path else "Any adverse event"


def _header(study: AdverseEventStudy, style: Style, total: bool, records: bool) -> Grid:
    """A grid without rows, with the headings of the terms, the arms and the comparisons."""
    analysis = study.analysis
    labels = study.labels[0]
    grade = study.asked.grade
    stub = [study.labels[1].get(name, name) for name in study.incidence.groups.columns]
    stub += (
        [labels.get(name, name) for name in study.names]
        if study.asked.categories is None
        else ["Category"]
    )
    if grade:
        stub.append(f"Worst grade ({labels.get(grade, grade)})")
    sizes = study.arm_sizes()
    columns = list(zip(analysis.counts.arms, sizes, strict=True))
    if total:
        columns.append(("Total", study.incidence.subjects[:, 0].sum()))
    if analysis.measure.binomial:
        shown = "n/N (%)" if study.asked.by else "n (%)"
    else:
        shown = "Events/years (rate)" if study.asked.recurrent else "n/years (rate)"
    if records:
        shown += " [events]"
    header = [
        " / ".join(stub),
        *(f"{arm}\n(N={n:.0f})\n{shown}" for arm, n in columns),
    ]
    spans = [""] * len(header)
    if study.shows_intervals:
        comparison_headings = [wording.heading(analysis, style.scale)]
        if style.pvalues:
            comparison_headings.append(wording.pvalue(analysis))
        for name in analysis.rows.names[: analysis.rows.size]:
            header += comparison_headings
            spans += [name] * len(comparison_headings)
    return Grid(header, [], spans=spans)


def _rows(
    study: AdverseEventStudy,
    cells: Cells,
    order: Sequence[int],
    style: Style,
    total: bool,
    records: bool,
) -> Iterator[Row]:
    """The table's rows, for the analysis's groups in this order."""
    analysis = study.analysis
    incidence = study.incidence
    with_n = bool(study.asked.by) or not analysis.measure.binomial
    groups = joined(incidence.groups)
    columns = [slice(i, i + 1) for i in range(len(analysis.counts.arms))]
    if total:
        # The pools follow the arms, and would count their subjects twice.
        arms_without_pools = incidence.records.shape[1]
        columns.append(slice(arms_without_pools))
    for group in order:
        node = study.node(group)
        texts = []
        for own in columns:
            x, n, count = (
                values[group, own].sum() for values in (cells.events, cells.n, study.records)
            )
            text = cells.share(x, n, with_n)
            texts.append(f"{text} [{count:.0f}]" if records else text)
        if study.shows_intervals:
            for row in range(group * analysis.rows.size, (group + 1) * analysis.rows.size):
                texts += cells.outcome(row, style.pvalues)
        if study.asked.by and node == Branch(()):
            yield Row([groups[group // len(incidence.nodes)], *[""] * len(texts)], heading=True)
        depth = max(len(node.path) - 1, 0) if node.grade is None else max(len(study.names), 1)
        heading = node.grade is None and 0 < len(node.path) < len(study.names)
        if study.asked.by:
            depth += 1
        yield Row([node_label(node), *texts], depth, heading)


def _definitions(study: AdverseEventStudy, style: Style, records: bool) -> Iterator[str]:
    """The footnotes that say what the cells count."""
    asked = study.asked
    counted = "N: subjects in the population."
    if not asked.recurrent:
        counted += " n: subjects with the event, counted once in each row"
        counted += ", at their worst grade." if asked.grade else "."
    if records:
        counted += " [events]: number of events."
    yield counted
    if asked.bands:
        yield " ".join(
            f"{name}: subjects whose worst grade is {_either(grades)}."
            for name, grades in asked.bands.items()
        )
    per = f"per {style.scale:,.12g} years"
    if asked.recurrent:
        yield f"Rate: events {per} of exposure. Every event counts, repeated ones too."
    elif asked.exposure:
        until = "to the onset of the first such event, or else to" if asked.onset else "to"
        yield (
            f"Rate: subjects with the event {per} at risk, which run {until} the end of exposure. "
            "It assumes a constant hazard."
        )
    if asked.strata:
        yield "The arms' counts are crude totals over the strata. The comparisons are stratified."


def _either(grades: Any) -> str:
    *first, last = map(str, grades if is_list_like(grades) else [grades])
    return f"{', '.join(first)} or {last}" if first else last


def _notes(
    study: AdverseEventStudy, style: Style, min_percent: float, records: bool
) -> Iterator[str]:
    """The footnotes on the whole table: what is counted, the filters, the pools and the method."""
    analysis = study.analysis
    asked = study.asked
    yield from _definitions(study, style, records)
    filters = zip(
        ("Events", "Population"), (asked.where, asked.population_where), study.labels, strict=True
    )
    definitions = [
        f"{what}: {in_words(condition.text, labels)}."
        for what, condition, labels in filters
        if condition
    ]
    definitions += [
        f"{name}: {' and '.join(map(str, arms))}." for name, arms in study.pools.items()
    ]
    if definitions:
        yield " ".join(definitions)
    if min_percent:
        yield (
            f"Rows are shown where at least {min_percent:g}% of an arm had the event. "
            "Subtotals count every event."
        )
    yield from data_notes(analysis)
    if study.shows_intervals:
        yield " ".join(analysis_notes(analysis, style.scale, style.pvalues))


def adverse_events_table(
    study: AdverseEventStudy,
    order: Sequence[int],
    style: Style,
    min_percent: float,
    total: bool,
    records: bool,
) -> Table:
    """The adverse-event table, with a row for each of the analysis's groups in `order`."""
    analysis = study.analysis
    cells = Cells(analysis, style.digits, style.scale)
    style = style._replace(pvalues=style.pvalues and bool(analysis.plan.nulls))
    rows = list(_rows(study, cells, order, style, total, records))
    notes = list(_notes(study, style, min_percent, records))
    if study.shows_intervals:
        shown = np.isin(analysis.rows.group, order)
        visible = replace(
            analysis, remarks=[(own[shown[own]], text) for own, text in analysis.remarks]
        )
        notes += row_footnotes([(visible, analysis.rows.full_names)])
    return style.finished(_header(study, style, total, records)._replace(rows=rows), notes)
