"""A tipping-point analysis, as users meet it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rrtable.report.grid import as_lines
from rrtable.report.layouts.style import checked_style
from rrtable.report.layouts.tipping_point import tipping_table
from rrtable.report.plots.tipping_point import tipping_plot
from rrtable.report.table import Table, Tabular
from rrtable.studies.tipping_point import Tipping

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TippingPoint(Tabular):
    """A comparison for every number of events among the missing outcomes. It never changes."""

    _study: Tipping

    def to_frame(self) -> pd.DataFrame:
        """One unrounded row for each comparison and each pair of imputed counts."""
        return self._study.to_frame()

    @property
    def notes(self) -> tuple[str, ...]:
        """For each comparison, how often the null is rejected, and where there is no interval."""
        notes = []
        for name, one in zip(self._study.analysis.rows.full_names, self._study.maps, strict=True):
            absent = int((np.isnan(one.lower) | np.isnan(one.upper)).sum())
            text = (
                f"{name}: The null is rejected in {one.rejects.sum():,} of "
                f"{one.rejects.size:,} cells."
            )
            notes.append(text + f" In {absent:,} the method gives no interval." * bool(absent))
        return tuple(notes)

    def table(
        self,
        *,
        scale: float = 1,
        title: str | Sequence[str] | None = None,
        footnotes: str | Sequence[str] = (),
        notes: bool = True,
    ) -> Table:
        """For each count imputed in the control, the counts in the arm that reject the null."""
        style = checked_style(
            [self._study.analysis.measure], None, scale, title, footnotes, True, notes
        )
        return tipping_table(self._study, style)

    def plot(self, *, title: str | Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """A map of where the conclusion turns, with a panel for each comparison."""
        return tipping_plot(self._study, as_lines(title), ax)
