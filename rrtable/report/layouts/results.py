"""The table of one or more results, in the layouts "comparisons" and "arms"."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.counting.counts import label_rows
from rrtable.errors import MethodError, choose, listing
from rrtable.numerics.arrays import Array
from rrtable.report import wording
from rrtable.report.footnotes import owned_notes
from rrtable.report.grid import Grid, nest
from rrtable.report.layouts.cells import Cells, cell_notes
from rrtable.report.layouts.style import Style
from rrtable.report.table import Table


def _common_text(texts: Sequence[str], otherwise: str) -> str:
    """The text that all the results share, or `otherwise` if they differ."""
    return texts[0] if len(set(texts)) == 1 else otherwise


def _outcome(analysis: Analysis) -> str:
    """The outcome's name: its variable label if it is a plain column, else as in the formula."""
    formula = analysis.counts.formula
    if formula.condition or formula.reduction or formula.has_counts:
        return formula.response
    return analysis.counts.provenance.labels.get(formula.outcome, formula.response)


def _stub(parts: Sequence[Cells], first: str, last: str) -> str:
    """The heading of the first column: the by() columns, between `first` and `last`."""
    all_counts = [part.analysis.counts for part in parts]
    headings = [" / ".join(map(counts.label, counts.formula.by)) for counts in all_counts]
    by = _common_text(headings, "Group")
    return " / ".join(name for name in (first, by, last) if name)


def _common_headings(parts: Sequence[Cells]) -> tuple[str, str]:
    """The headings of the estimates and of the p-values, worded to fit all the results."""
    estimate = _common_text(
        [wording.heading(part.analysis, part.scale) for part in parts], "Estimate (CI)"
    )
    pvalue = _common_text(
        ["p-value" if part.test else wording.pvalue(part.analysis) for part in parts],
        "p-value or posterior tail",
    )
    return estimate, pvalue


def _arm_columns(parts: Sequence[Cells]) -> dict[str, str]:
    """The headings, by kind, of the columns that follow an arm's count in any of the results."""
    each = [part.arm_columns() for part in parts]
    general = {"interval": "CI", "adjusted": "Adjusted"}
    found = {kind: [own[kind] for own in each if kind in own] for kind in general}
    return {
        kind: _common_text(headings, general[kind]) for kind, headings in found.items() if headings
    }


def _comparison_rows(
    part: Cells, arm_columns: Iterable[str], with_pvalue: bool
) -> Iterator[tuple[list[str], list[str]]]:
    """The path and the cells of each of one result's rows, in the layout "comparisons"."""
    analysis = part.analysis
    blank = [""] if with_pvalue else []
    arms = [str(arm) for arm in analysis.counts.arms]
    paths = label_rows(analysis.counts.groups)
    printed_arms = analysis.counts.printed_arms()
    comparisons = analysis.rows.printed_in_group()
    for group in analysis.counts.printed_groups():
        path = paths[group]
        own = [
            [part.count(group, arm), *part.arm_cells(group, arm, arm_columns)]
            for arm in range(len(arms))
        ]
        if analysis.plan.pairwise:
            for arm in printed_arms:
                yield [*path, arms[arm]], [*own[arm], "", *blank]
        elif not analysis.measure.one_arm:
            yield [*path, arms[0]], [*own[0], "Reference", *blank]
        for row in group * analysis.rows.size + comparisons:
            arm = analysis.rows.arm[row]
            outcome = part.outcome(row, with_pvalue)
            if analysis.plan.pairwise:
                yield [*path, analysis.rows.names[row]], [*[""] * len(own[arm]), *outcome]
            else:
                yield [*path, arms[arm]], [*own[arm], *outcome]


def _comparisons_layout(
    parts: Sequence[Cells], names: Sequence[list[str]], with_pvalue: bool
) -> tuple[Grid, list[str]]:
    """The grid with a row for each arm, and the layout's own footnotes, of which it has none."""
    entries = [
        ([*name, *path], cells)
        for part, name in zip(parts, names, strict=True)
        for path, cells in _comparison_rows(part, _arm_columns(parts), with_pvalue)
    ]
    estimate, pvalue = _common_headings(parts)
    counts = _common_text(
        [part.count_heading() for part in parts], "n/N (%) or events/exposure (rate)"
    )
    header = [_stub(parts, "", "Arm"), counts, *_arm_columns(parts).values(), estimate]
    if with_pvalue:
        header.append(pvalue)
    return Grid(header, nest(entries)), []


def _arm_sizes(parts: Sequence[Cells]) -> tuple[Array | None, bool]:
    """Each arm's number of subjects, for its heading, and whether every row has that denominator.

    The numbers are None for rates, for counts of records, and where the results disagree.
    """
    provenances = [part.analysis.counts.provenance for part in parts]
    has_rates = not all(part.analysis.measure.binomial for part in parts)
    if has_rates or any(provenance.are_records for provenance in provenances):
        return None, False
    rows = np.vstack([part.n for part in parts])
    totals = [provenance.arm_sizes for provenance in provenances]
    if all(total is not None and np.array_equal(total, totals[0]) for total in totals):  # type: ignore[arg-type]
        return totals[0], bool((rows == totals[0]).all())
    return (rows[0], True) if (rows == rows[0]).all() else (None, False)


def _arms_layout(
    parts: Sequence[Cells], names: Sequence[list[str]], with_pvalue: bool
) -> tuple[Grid, list[str]]:
    """The grid with the arms as columns, and the footnote that says what those columns show."""
    first = parts[0].analysis
    per_group = len(first.rows.arm) // len(first.counts.groups)
    for analysis in (part.analysis for part in parts):
        if analysis.counts.arms != first.counts.arms or set(analysis.rows.names) != set(
            first.rows.names
        ):
            raise MethodError(
                'layout="arms" needs the same comparisons in every result, not '
                f"{listing(first.rows.names[:per_group])} "
                f'and {listing(dict.fromkeys(analysis.rows.names))}. Use layout="comparisons".'
            )
    sizes, same_denominators = _arm_sizes(parts)
    header = [_stub(parts, "Endpoint" if names[0] or not first.counts.formula.by else "", "")]
    counts = _common_text(
        [part.count_heading(not same_denominators) for part in parts],
        "n/N (%) or events/exposure (rate)",
    )
    spans = [""]
    own = _arm_columns(parts)
    arms = first.counts.printed_arms()
    comparisons = first.rows.printed_in_group()
    for i in arms:
        arm = first.counts.arms[i]
        arm_heading = f"{arm}" if sizes is None else f"{arm} (N={sizes[i]:.0f})"
        if own:
            header += [counts, *own.values()]
            spans += [arm_heading] * (1 + len(own))
        else:
            header.append(arm_heading)
            spans.append("")
    estimate, pvalue = _common_headings(parts)
    for comparison in (first.rows.names[i] for i in comparisons):
        header.append(estimate)
        spans.append(comparison)
        if with_pvalue:
            header.append(pvalue)
            spans.append(comparison if per_group > 1 else "")
    entries = []
    for part, name in zip(parts, names, strict=True):
        paths = label_rows(part.analysis.counts.groups)
        for group in part.analysis.counts.printed_groups():
            cells = []
            for arm in arms:
                cells.append(part.count(group, arm, not same_denominators))
                cells += part.arm_cells(group, arm, own)
            for row in group * per_group + comparisons:
                cells += part.outcome(row, with_pvalue)
            entries.append(([*name, *paths[group]] or [_outcome(part.analysis)], cells))
    total = (
        ""
        if same_denominators or sizes is None
        else " N in a heading is the number of subjects in the arm."
    )
    return Grid(header, nest(entries), spans=spans), [f"Arm columns show {counts}.{total}"]


def _names(parts: Sequence[Cells], labels: Sequence[str] | None) -> list[list[str]]:
    """A heading for each result, with its measure wherever the column's heading cannot say it."""
    if labels is None and len(parts) == 1:
        return [[]]
    given = [labels] if isinstance(labels, str) else labels
    names = [_outcome(part.analysis) for part in parts] if given is None else list(map(str, given))
    if len(names) != len(parts):
        raise MethodError(f"labels has {len(names)} names for {len(parts)} results. Give one each.")
    headings = [wording.heading(part.analysis, part.scale) for part in parts]
    if len(set(headings)) > 1:
        names = [f"{name}: {heading}" for name, heading in zip(names, headings, strict=True)]
    return [
        [name if names.count(name) == 1 else f"{name} ({i})"] for i, name in enumerate(names, 1)
    ]


def build_table(
    parts: Sequence[Cells], layout: str, labels: Sequence[str] | None, style: Style
) -> Table:
    """Arrange the results in the named layout, and return the finished table."""
    layouts = {"comparisons": _comparisons_layout, "arms": _arms_layout}
    arrange = layouts[choose("layout", layout, layouts)]
    names = _names(parts, labels)
    with_pvalue = style.pvalues and any(part.analysis.plan.nulls for part in parts)
    grid, remarks = arrange(parts, names, with_pvalue)
    notes = [cell_notes(part, with_pvalue) for part in parts]
    return style.finished(grid, [*remarks, *owned_notes(["".join(name) for name in names], notes)])
