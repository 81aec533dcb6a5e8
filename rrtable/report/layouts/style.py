"""The options that every table has."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rrtable.errors import MethodError, real
from rrtable.methods.measures import Measure
from rrtable.report import numerals
from rrtable.report.grid import Grid, as_lines
from rrtable.report.table import Table


class Style(NamedTuple):
    """The checked options of a table. `rrtable.table` describes each."""

    digits: int | None
    scale: float
    title: str | None
    footnotes: tuple[str, ...]
    pvalues: bool
    notes: bool

    def finished(self, grid: Grid, automatic: Iterable[str]) -> Table:
        """Make a `Table` of the grid, with the user's footnotes before the automatic ones."""
        notes = list(dict.fromkeys(automatic))
        if any(
            numerals.NOT_ESTIMABLE in cell for row in grid.rows for cell in row.cells[grid.labels :]
        ):
            notes.append(f"{numerals.NOT_ESTIMABLE}: not estimable.")
        return Table(grid, self.title, (*self.footnotes, *(notes if self.notes else ())))


def checked_style(
    measures: Iterable[Measure],
    digits: int | None = None,
    scale: float = 1,
    title: str | Sequence[str] | None = None,
    footnotes: str | Sequence[str] = (),
    pvalues: bool = True,
    notes: bool = True,
) -> Style:
    """Check the options of a table that shows these measures, and return them as a `Style`."""
    if real("scale", scale) <= 0:
        raise MethodError(
            f"scale={scale} is not above 0. Give 100 for percent, or 100 or 1000 for rates."
        )
    if scale != 1 and all(measure.is_ratio and measure.binomial for measure in measures):
        raise MethodError("A risk ratio or an odds ratio has no unit to scale. Leave scale= out.")
    user_footnotes = [footnotes] if isinstance(footnotes, str) else map(str, footnotes or ())
    return Style(
        numerals.checked_digits(digits),
        scale,
        as_lines(title),
        tuple(user_footnotes),
        bool(pvalues),
        bool(notes),
    )
