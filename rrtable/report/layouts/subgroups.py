"""The subgroup table, and the rows that its forest plot shares."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rrtable.counting.counts import joined
from rrtable.phrases import Arm, Name, Phrase
from rrtable.report import numerals, wording
from rrtable.report.footnotes import analysis_notes, assumption_notes, data_notes
from rrtable.report.grid import Grid, Row
from rrtable.report.layouts.cells import Cells, counts_needed
from rrtable.report.layouts.style import Style
from rrtable.report.origin import Origin, analysis_record, numbers_of
from rrtable.report.table import Table
from rrtable.studies.subgroups import NO_INTERACTION, SubgroupStudy


class Level(NamedTuple):
    """One row of the subgroup table.

    `group` is the row's group in the analysis that `cells` formats. It is None for a heading, and
    a factor's heading has the `interaction` p-value of each comparison.
    """

    label: str
    depth: int
    cells: Cells
    group: int | None
    interaction: Sequence[str] = ()


def level_rows(study: SubgroupStudy, style: Style) -> Iterator[Level]:
    """The rows in order: within each by() group, "Overall", then each factor and its levels."""
    overall = Cells(study.overall, style.digits, style.scale, style.markers)
    per_group = study.overall.rows.size
    depth = 1 if study.overall.counts.formula.by else 0
    for group, name in enumerate(joined(study.overall.counts.groups)):
        if depth:
            yield Level(name, 0, overall, None)
        yield Level("Overall", depth, overall, group)
        for factor in study.factors:
            cells = overall.like(factor.analysis)
            levels = factor.levels
            pvalues = [
                style.markers.mark(
                    numerals.pvalue(factor.interaction[row]), factor.footnotes.get(row, ())
                )
                for row in range(group * per_group, (group + 1) * per_group)
                if study.tests_interaction
            ]
            yield Level(factor.analysis.counts.label(factor.name), depth, cells, None, pvalues)
            for row in np.flatnonzero(factor.overall_row == group * per_group):
                yield Level(str(levels[row]), depth + 1, cells, int(row // per_group))


def _interaction_note(study: SubgroupStudy) -> str:
    """The footnote that names the interaction test, and its factors if the tests differ."""
    factors: dict[str, list[str]] = {}
    for factor in study.factors:
        label = study.overall.counts.label(factor.name)
        factors.setdefault(factor.interaction_name, []).append(label)
    tests = [
        f"{test} ({', '.join(labels)})" if len(factors) > 1 else test
        for test, labels in factors.items()
    ]
    return (
        f"Interaction p-value: {' or '.join(tests)} of one effect across the levels of a factor, "
        "not adjusted for multiplicity."
    )


def _imputation_notes(study: SubgroupStudy) -> Iterator[str]:
    """The footnotes on levels that were pooled over imputations."""
    fractions = study.to_frame()["missing_information"][len(study.overall.rows) :].dropna()
    if len(fractions):
        low, high = (numerals.fixed(value, 2) for value in (fractions.min(), fractions.max()))
        yield f"Fraction of missing information within the subgroups: {low} to {high}."
    yield NO_INTERACTION


def subgroup_notes(study: SubgroupStudy, style: Style) -> list[str]:
    """The automatic footnotes of the subgroup table and of its plot."""
    analysis = study.overall
    on_data = data_notes(analysis)
    within_levels = [
        Phrase(Name(analysis.counts.label(factor.name)), ": ", note)
        for factor in study.factors
        for note in assumption_notes(factor.analysis)
        if note not in on_data
    ]
    own = [f.name for f in study.factors if f.name not in f.analysis.counts.formula.parts]
    left_out = [name for name in own if name in analysis.counts.formula.parts]
    return [
        *on_data,
        *within_levels,
        *analysis_notes(analysis, style.scale, style.pvalues),
        *(["A factor is not adjusted for within its own levels."] if left_out else []),
        *([_interaction_note(study)] if study.tests_interaction else _imputation_notes(study)),
    ]


def subgroup_origin(study: SubgroupStudy) -> Origin:
    factors = ("Subgroups", ", ".join(factor.name for factor in study.factors))
    return Origin(partial(numbers_of, study.to_frame), [*analysis_record(study.overall), factors])


def subgroups_table(study: SubgroupStudy, style: Style) -> Table:
    """The subgroup table: each arm's counts, then each comparison and its interaction p-value."""
    analysis = study.overall
    arms = analysis.counts.printed_arms()
    comparisons = analysis.rows.printed_in_group()
    per_group = analysis.rows.size
    comparison_headings = [wording.heading(analysis, style.scale)]
    if style.pvalues:
        comparison_headings.append(wording.pvalue(analysis))
    width = len(comparison_headings)
    if study.tests_interaction:
        comparison_headings.append("Interaction p-value")
    counts = Cells(analysis, style.digits, style.scale, style.markers).count_heading()
    header = [
        "Subgroup",
        *(Phrase(Arm(analysis.counts.arms[arm]), "\n", Name(counts)) for arm in arms),
    ]
    spans = [""] * len(header) + [
        wording.comparison(analysis, i) for i in comparisons for _ in comparison_headings
    ]
    rows = []
    for label, depth, cells, group, interaction in level_rows(study, style):
        texts = ["" if group is None else cells.count(group, arm) for arm in arms]
        for i in comparisons:
            figures = (
                [""] * width
                if group is None
                else cells.outcome(group * per_group + i, style.pvalues)
            )
            texts += figures
            if study.tests_interaction:
                texts.append(interaction[i] if interaction else "")
        rows.append(Row([label, *texts], depth, heading=group is None))
    needs = counts_needed(analysis, len(header), len(comparison_headings))
    grid = Grid(header + comparison_headings * per_group, rows, spans=spans, needs=needs)
    style = style._replace(origin=subgroup_origin(study))
    return style.finished(grid, subgroup_notes(study, style))
