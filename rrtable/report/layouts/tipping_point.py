"""Where the conclusion turns, as a table."""

import numpy as np

from rrtable.numerics.arrays import Array
from rrtable.report import wording
from rrtable.report.footnotes import analysis_notes
from rrtable.report.grid import Grid, nest
from rrtable.report.layouts.style import Style
from rrtable.report.table import Table
from rrtable.studies.tipping_point import Tipping


def _ranges(rejects: Array) -> str:
    edges = np.flatnonzero(np.diff(np.r_[False, rejects, False])).reshape(-1, 2)
    return ", ".join(f"{a}" if a == b - 1 else f"{a} to {b - 1}" for a, b in edges) or "none"


def tipping_table(study: Tipping, style: Style) -> Table:
    a, entries = study.analysis, []
    for name, one in zip(a.rows.full_names, study.maps, strict=True):
        treated, control = (size - 1 for size in one.rejects.shape)
        heading = f"{name} (outcomes missing: {treated} and {control})"
        turns = np.flatnonzero(np.diff(one.rejects, axis=1).any(axis=0)) + 1
        for same in np.split(np.arange(control + 1), turns):
            label = f"{same[0]}" if len(same) == 1 else f"{same[0]} to {same[-1]}"
            entries.append(
                (
                    [heading, label],
                    [_ranges(one.rejects[:, same[0]]), _ranges(~one.rejects[:, same[0]])],
                )
            )
    header = ["Events imputed in the control", "Null rejected", "Null not rejected"]
    grid = Grid(header, nest(entries), labels=3, spans=["", *["Events imputed in the arm"] * 2])
    level = f"The null is rejected where the {wording.level(a)} interval rules it out."
    return style.finished(grid, [level, *analysis_notes(a.with_both_limits(), style.scale, True)])
