"""The table of a tipping-point analysis."""

from functools import partial

import numpy as np

from rrtable.counting.counts import joined
from rrtable.numerics.arrays import Array
from rrtable.phrases import Name, Phrase
from rrtable.report import wording
from rrtable.report.footnotes import analysis_notes, assumption_notes, definition_notes, for_reader
from rrtable.report.grid import Grid, nest
from rrtable.report.layouts.style import Style
from rrtable.report.origin import Origin, analysis_record, numbers_of
from rrtable.report.table import Table
from rrtable.studies.tipping_point import Tipping


def _from_to(first: int, last: int) -> str:
    return f"{first}" if first == last else f"{first} to {last}"


def _ranges(rejects: Array) -> str:
    """The positions that are True, as text such as "0 to 2, 5", or "none"."""
    edges = np.flatnonzero(np.diff(np.r_[False, rejects, False])).reshape(-1, 2)
    runs = [_from_to(start, stop - 1) for start, stop in edges]
    return ", ".join(runs) or "none"


def tipping_point_table(study: Tipping, style: Style) -> Table:
    """The table of which imputed counts reject the null.

    Successive counts in the control share a row where their conclusions are the same.
    """
    analysis = study.analysis
    entries = []
    groups = joined(analysis.counts.groups)
    for row in analysis.rows.printed():
        cells = study.maps[row]
        group = groups[analysis.rows.group[row]]
        name = Phrase(Name(group), ": " if group else "", wording.comparison(analysis, row))
        treated, control = (size - 1 for size in cells.rejects.shape)
        heading = Phrase(name, f" (outcomes missing: {treated} and {control})")
        turns = np.flatnonzero(np.diff(cells.rejects, axis=1).any(axis=0)) + 1
        for control_counts in np.split(np.arange(control + 1), turns):
            label = _from_to(control_counts[0], control_counts[-1])
            rejects = cells.rejects[:, control_counts[0]]
            entries.append(([heading, label], [_ranges(rejects), _ranges(~rejects)]))
    header = ["Events imputed in the control", "Null rejected", "Null not rejected"]
    grid = Grid(header, nest(entries), labels=3, spans=["", *["Events imputed in the arm"] * 2])
    style = style._replace(origin=tipping_point_origin(study))
    return style.finished(grid, tipping_point_notes(study, style))


def tipping_point_origin(study: Tipping) -> Origin:
    record = [*analysis_record(study.analysis), ("Analysis", "Tipping point")]
    return Origin(partial(numbers_of, study.to_frame), record)


def tipping_point_notes(study: Tipping, style: Style) -> list[str]:
    """The automatic footnotes of the table and of the map."""
    analysis = study.analysis
    return [
        *definition_notes(analysis),
        *assumption_notes(analysis),
        *for_reader(study.warnings, analysis.counts.provenance.labels),
        f"The null is rejected where the {wording.level(analysis)} interval rules it out.",
        *analysis_notes(analysis.with_both_limits(), style.scale, True),
    ]
