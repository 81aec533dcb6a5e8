"""The ways in which a design's columns split each arm's counts into parts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrtable.counting.columns.coded import Coded
from rrtable.counting.columns.levels import cross, tidy
from rrtable.counting.columns.outcomes import read_flag
from rrtable.counting.counts import joined
from rrtable.counting.engines.source import Request, Selection, Source
from rrtable.errors import DataError, listing
from rrtable.formula.terms import Formula
from rrtable.numerics.arrays import Array

# Stands for the ID of pairs that are on one row. No formula can name such a column.
PAIR = "`pair`"


@dataclass(frozen=True, eq=False)
class Rows:
    """The distinct rows, with arms and outcomes read, on their way to being added up."""

    formula: Formula
    arm: Coded
    by: dict[str, Coded]
    parts: dict[str, Coded]
    """The design's columns: as stored before the split, and with clean levels after it."""
    events: Array
    """NaN where the outcome is missing."""
    n: Array
    """Subjects, or exposure."""
    subjects: Array
    weight: Array
    """How many rows to report for each, if it is left out."""
    gaps: dict[str, Array]
    """Where each of the other things that a row needs is missing."""
    policies: Array
    """What to do about missing values, by arm."""
    ids: Coded | None = None
    """From subject()."""
    are_matched: bool = False
    """A subject may have a row in each arm."""
    warnings: tuple[str, ...] = ()

    def at(self, index: Array) -> "Rows":
        keys: dict[str, Any] = {
            f: {k: c.at(index) for k, c in getattr(self, f).items()} for f in ("by", "parts")
        }
        new: dict[str, Any] = {
            f: getattr(self, f)[index] for f in ("events", "n", "subjects", "weight")
        }
        gaps = {name: gap[index] for name, gap in self.gaps.items()}
        return replace(
            self,
            arm=self.arm.at(index),
            ids=self.ids and self.ids.at(index),
            gaps=gaps,
            **keys | new,
        )


class Reader:
    """What counting asks of a design. By default, its columns are labels."""

    def collapse(
        self, formula: Formula, source: Source, request: Request
    ) -> tuple[Formula, Selection]:
        """The distinct rows that a formula describes, and the formula by which to read them."""
        return formula, source.select(request)

    def split(self, rows: Rows) -> Rows:
        """Read the design's columns into the parts of each arm."""
        return by_labels(rows)


def by_labels(rows: Rows) -> Rows:
    """A part for each combination of labels."""
    parts, warnings = {}, list(rows.warnings)
    for name, column in rows.parts.items():
        parts[name], merges = tidy(column, rows.subjects, name)
        warnings += merges
    return replace(rows, parts=parts, warnings=tuple(warnings))


def by_treatment_taken(rows: Rows) -> Rows:
    """Two parts: those who did not take the experimental treatment, and those who did."""
    [(name, column)], arm, subjects = rows.parts.items(), rows.arm, rows.subjects
    fix = "Recode it to say whether each subject took the experimental treatment."
    took = read_flag(column, subjects > 0, name, fix).values
    crossed = subjects[(arm.codes == 0) & (took == 1)].sum()
    if crossed and rows.formula.control is not None:
        raise DataError(
            f'Column "{name}" says that {crossed:,.0f} in the control arm '
            f'"{arm.levels[0]}" took the treatment, which a simple compliance trial rules out. '
            "Correct the column, or leave received() out for the intention-to-treat ratio."
        )
    took = np.where((arm.codes == 0) | (subjects == 0), 0.0, took)
    return replace(
        rows, parts={name: Coded(np.nan_to_num(took, nan=-1).astype(int), [False, True])}
    )


def by_clusters(rows: Rows) -> Rows:
    """A part for each cluster, which must lie in one arm."""
    rows = by_labels(rows)
    named = [key.codes >= 0 for key in (rows.arm, *rows.by.values(), *rows.parts.values())]
    counted = np.logical_and.reduce([rows.subjects > 0, *named])
    cluster, labels = cross(rows.by | rows.parts, counted)
    split = np.bincount(np.unique([cluster[counted], rows.arm.codes[counted]], axis=1)[0]) > 1
    if split.any():
        names, columns = joined(labels.loc[split, list(rows.parts)]), ", ".join(rows.parts)
        raise DataError(
            f"Cluster {listing(names, 5)} of {columns} holds more than one arm. If subjects were "
            f"randomised within clusters, use strata({columns}). If the IDs restart in each arm, "
            f"write cluster({rows.formula.arm}, {columns})."
        )
    return rows
