"""The subgroup table, and the rows that its forest plot shares."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rrtable.counting.counts import joined
from rrtable.report import numerals, wording
from rrtable.report.footnotes import analysis_notes, data_notes, row_footnotes
from rrtable.report.grid import Grid, Row
from rrtable.report.layouts.cells import Cells
from rrtable.report.layouts.style import Style
from rrtable.report.table import Table
from rrtable.studies.subgroups import ByFactor


class Level(NamedTuple):
    """One row: the comparisons of one group of an analysis. A factor's heading has no group."""

    label: str
    depth: int
    cells: Cells
    group: int | None
    interaction: Sequence[str] = ()


def level_rows(study: ByFactor, style: Style) -> Iterator[Level]:
    whole = Cells(study.overall, style.digits, style.scale)
    size, depth = study.overall.rows.size, int(bool(study.overall.counts.formula.by))
    for group, name in enumerate(joined(study.overall.counts.groups)):
        if depth:
            yield Level(name, 0, whole, None)
        yield Level("Overall", depth, whole, group)
        for factor in study.factors:
            cells, levels = whole.like(factor.analysis), factor.levels
            pvalues = [
                numerals.pvalue(p) for p in factor.interaction[group * size : (group + 1) * size]
            ]
            yield Level(factor.analysis.counts.label(factor.name), depth, cells, None, pvalues)
            for row in np.flatnonzero(factor.owner == group * size):
                yield Level(str(levels[row]), depth + 1, cells, int(row // size))


def _notes(study: ByFactor, style: Style) -> list[str]:
    a, named = study.overall, []
    for factor in study.factors:
        label = a.counts.label(factor.name)
        named.append(
            (factor.analysis, [f"{label} {name}" for name in factor.analysis.rows.full_names])
        )
    return [
        *data_notes(a),
        *analysis_notes(a, style.scale, style.pvalues),
        "Interaction p-value: Q test of one effect across the levels of a factor, not adjusted "
        "for multiplicity.",
        *row_footnotes([(a, a.rows.full_names), *named]),
        *(note for factor in study.factors for note in factor.notes),
    ]


def factor_table(study: ByFactor, style: Style) -> Table:
    a, levels = study.overall, list(level_rows(study, style))
    arms, size = range(len(a.counts.arms)), a.rows.size
    own = [
        wording.heading(a, style.scale),
        *[wording.pvalue(a)] * style.pvalues,
        "Interaction p-value",
    ]
    header = ["Subgroup", *(f"{arm}\n{levels[0].cells.count_heading()}" for arm in a.counts.arms)]
    spans = [""] * len(header) + [name for name in a.rows.names[:size] for _ in own]
    rows = []
    for label, depth, cells, group, interaction in levels:
        texts = ["" if group is None else cells.count(group, arm) for arm in arms]
        for i in range(size):
            figures = (
                [""] * (len(own) - 1)
                if group is None
                else cells.outcome(group * size + i, style.pvalues)
            )
            texts += [*figures, interaction[i] if interaction else ""]
        rows.append(Row([label, *texts], depth, heading=group is None))
    return style.finished(Grid(header + own * size, rows, spans=spans), _notes(study, style))
