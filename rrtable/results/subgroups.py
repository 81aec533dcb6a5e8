"""A subgroup analysis, as users meet it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from rrtable.errors import column_names
from rrtable.report.layouts.style import checked_style
from rrtable.report.layouts.subgroups import factor_table
from rrtable.report.plots.subgroups import factor_plot
from rrtable.report.table import Table, Tabular
from rrtable.studies.subgroups import ByFactor, study_factors

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Subgroups(Tabular):
    """An analysis overall, and within each level of each factor. It never changes."""

    _study: ByFactor

    def to_frame(self) -> pd.DataFrame:
        """`factor`, `level`, the columns of a result, and `interaction_pvalue`."""
        return self._study.to_frame()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know."""
        return self._study.notes()

    def table(
        self,
        *,
        digits: int | None = None,
        scale: float = 1,
        title: str | Sequence[str] | None = None,
        footnotes: str | Sequence[str] = (),
        pvalues: bool = False,
        notes: bool = True,
    ) -> Table:
        """The table for a report. `pvalues` adds each level's own to those of the interactions."""
        style = checked_style(
            [self._study.overall.measure], digits, scale, title, footnotes, pvalues, notes
        )
        return factor_table(self._study, style)

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        digits: int | None = None,
        scale: float = 1,
        title: str | Sequence[str] | None = None,
    ) -> "Axes":
        """The forest plot. A square's area follows the size of its subgroup."""
        return factor_plot(
            self._study, checked_style([self._study.overall.measure], digits, scale, title), ax
        )


def subgroups(
    formula: str, data: Any, factors: str | Sequence[str], *, measure: str = "RR", **options: Any
) -> Subgroups:
    """The analysis overall, then within each level of each factor, with tests of interaction.

    A factor is left out of strata() and covariates() within its own levels. Subjects with a
    missing level get a row of their own, which is no part of the test. The options are those
    of `fit`.

    Examples
    --------
    >>> import rrtable as rr
    >>> formula, subjects = 'response ~ arm | control("Placebo")', rr.datasets.load("subjects")
    >>> rr.subgroups(formula, subjects, ["sex"], missing="no_event").to_frame().level.tolist()
    ['Overall', 'Overall', 'F', 'F', 'M', 'M']
    """
    names = column_names("factors", factors)
    return Subgroups(study_factors(formula, data, names, options | {"measure": measure}))
