"""The adverse-event table, as users meet it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from rrtable.counting.subjects.adverse_events import Listing
from rrtable.errors import MethodError, choose, column_names, quoted
from rrtable.formula.conditions import condition_option
from rrtable.report.layouts.adverse_events import default_scale, safety_table
from rrtable.report.layouts.style import Style, checked_style
from rrtable.report.plots.adverse_events import dot_plot, volcano_plot
from rrtable.report.table import Table, Tabular
from rrtable.studies.adverse_events import Safety, arranged, study_safety

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class AdverseEvents(Tabular):
    """Subjects with adverse events, by term and arm. It never changes."""

    _safety: Safety

    def to_frame(self) -> pd.DataFrame:
        """One unrounded row for each row of the table and comparison."""
        return self._safety.to_frame()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know."""
        return self._safety.analysis.notes()

    def _style(self, digits: Any, scale: Any, *rest: Any) -> Style:
        a = self._safety.analysis
        return checked_style(
            [a.measure], digits, default_scale(a) if scale is None else scale, *rest
        )

    def table(
        self,
        *,
        min_percent: float = 0,
        sort: str | None = None,
        total: bool = False,
        records: bool = False,
        digits: int | None = None,
        scale: float | None = None,
        title: str | Sequence[str] | None = None,
        footnotes: str | Sequence[str] = (),
        pvalues: bool = True,
        notes: bool = True,
    ) -> Table:
        """The table for a report. The options that are not below are those of `rrtable.table`.

        Parameters
        ----------
        min_percent
            Keep the rows in which some arm reaches this. Subtotals count every event.
        sort
            "frequency" (the default), "alphabetical" or "estimate". By default, categories keep
            your order.
        total
            Add a column for all subjects.
        records
            Add the number of events to each cell.
        scale
            By default 100, for percentage points and rates per 100 years.
        """
        style = self._style(digits, scale, title, footnotes, pvalues, notes)
        order = arranged(self._safety, min_percent, sort)
        return safety_table(self._safety, order, style, min_percent, bool(total), bool(records))

    def plot(
        self,
        kind: str = "dot",
        *,
        min_percent: float = 0,
        sort: str | None = None,
        scale: float | None = None,
        title: str | Sequence[str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """A "dot" plot of risks beside their comparisons, or a "volcano" plot."""
        style, order = (
            self._style(None, scale, title),
            arranged(self._safety, min_percent, sort, flat=True),
        )
        if choose("kind", kind, ("dot", "volcano")) == "volcano":
            return volcano_plot(self._safety, order, style, ax)
        if ax is not None:
            raise MethodError("A dot plot has two panels, and makes its own figure. Leave ax= out.")
        return dot_plot(self._safety, order, style)


_TERMS = ("AEBODSYS", "AEDECOD")


def adverse_events(
    events: Any,
    population: Any,
    *,
    arm: str,
    control: Any = None,
    subject: str = "USUBJID",
    terms: str | Sequence[str] = _TERMS,
    where: str | None = None,
    population_where: str | None = None,
    categories: Mapping[str, str] | None = None,
    by: str | Sequence[str] = (),
    grade: str | None = None,
    grades: Sequence[Any] | None = None,
    exposure: str | None = None,
    onset: str | None = None,
    pool: Mapping[str, Sequence[Any]] | None = None,
    measure: str | None = None,
    **options: Any,
) -> AdverseEvents:
    """The adverse-event table, from a listing such as ADAE and a population such as ADSL.

    There is a row for any event, and one at every level of `terms`. A subject counts once in each.

    Parameters
    ----------
    arm, by
        Columns of `population`, which gives every denominator.
    control
        The arm to compare with. Without it, the table has counts alone.
    subject
        The column that identifies a subject in both frames.
    terms
        Columns of `events`, outermost first.
    where, population_where
        A condition on each frame. Nothing is filtered unasked.
    categories
        A condition for each row of an overview, in place of `terms`.
    grade, grades
        A column by whose worst value subjects are split, and its values in order.
    exposure, onset
        Days on study in `population`, and the day of onset in `events`, for rates.
    pool
        Further columns, such as {"All doses": ["Low", "High"]}.
    measure, **options
        As for `fit`. By default RD, or IRD with `exposure`, and no adjustment.

    Examples
    --------
    >>> import rrtable as rr
    >>> listing, subjects = rr.datasets.load("adverse_events"), rr.datasets.load("subjects")
    >>> safety = rr.adverse_events(listing, subjects, arm="arm", subject="subject", terms="term")
    >>> safety.to_frame().query("level == 0").events.tolist()
    [30, 46, 24]
    """
    conditions = None
    if categories is not None:
        if (
            not isinstance(categories, Mapping)
            or not categories
            or column_names("terms", terms) != _TERMS
        ):
            raise MethodError(
                "categories= takes the place of terms=, and maps each name to a condition, as in "
                """{"Serious": 'AESER == "Y"'}. Give one of the two."""
            )
        conditions = {
            str(k): condition_option(f"Category {quoted(k)}", v) for k, v in categories.items()
        }
    filters = [
        None if text is None else condition_option(f"{option}=", text)
        for option, text in (("where", where), ("population_where", population_where))
    ]
    named = () if conditions else column_names("terms", terms)
    asked = Listing(
        subject,
        arm,
        control,
        column_names("by", by),
        named,
        conditions,
        filters[0],
        filters[1],
        grade,
        grades,
        exposure,
        onset,
    )
    return AdverseEvents(study_safety(events, population, asked, pool, measure, options))
