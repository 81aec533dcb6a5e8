"""A sample size, as users meet it."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from rrtable.evaluation.sample_size.assumptions import planned_trial
from rrtable.evaluation.sample_size.search import Sizing, size_of
from rrtable.methods.estimator import Estimator
from rrtable.report import protocol
from rrtable.report.grid import as_lines
from rrtable.report.layouts.sample_size import sizes_table
from rrtable.report.layouts.style import checked_style
from rrtable.report.plots.sample_size import sawtooth_plot
from rrtable.report.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize:
    """The size of a trial, and its power. It never changes."""

    _sizing: Sizing

    @property
    def n(self) -> tuple[int, ...]:
        """Each arm's subjects, the control first: the least size from which the power holds."""
        return self._sizing.n

    @property
    def total(self) -> int:
        """The sum of `n`."""
        return sum(self.n)

    @property
    def enrol(self) -> tuple[int, ...]:
        """`n`, raised for dropout."""
        return self._sizing.enrol

    @property
    def power(self) -> float:
        """The power at `n`. With several arms, that of the weakest comparison."""
        return float(self._sizing.powers.min())

    @property
    def first_n(self) -> int:
        """The least size of the control that has the power, though a larger one may not."""
        return self._sizing.first

    @property
    def approximate_n(self) -> float:
        """The control's size by the normal formula, unrounded."""
        return self._sizing.normal

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know, such as that the size is the normal approximation."""
        return tuple(protocol.notes(self._sizing))

    def summary(self) -> str:
        """A paragraph for a protocol."""
        return protocol.paragraph(self._sizing)

    def to_frame(self) -> pd.DataFrame:
        """One unrounded row for each comparison with the control."""
        sizing, trial = self._sizing, self._sizing.trial
        plan, kind = trial.plan, "risk" if trial.plan.measure.binomial else "rate"
        return pd.DataFrame(
            {
                "arm": list(trial.labels[1:]),
                "control": [trial.labels[0]] * len(sizing.powers),
                kind: trial.risks[1:],
                f"control_{kind}": trial.risks[0],
                "measure": plan.measure.name,
                "true_value": trial.truth,
                "method": plan.method.name,
                "n": self.n[1:],
                "control_n": self.n[0],
                "power": sizing.powers,
                "enrol": self.enrol[1:],
                "control_enrol": self.enrol[0],
                "first_n": self.first_n,
                "first_power": sizing.first_powers,
                "approximate_n": self.approximate_n,
                "computation": protocol.route(sizing),
            },
            copy=True,
        )

    def table(
        self,
        *,
        title: str | Sequence[str] | None = None,
        footnotes: str | Sequence[str] = (),
        notes: bool = True,
    ) -> Table:
        """A table with a row for each arm."""
        style = checked_style([], None, 1, title, footnotes, True, notes)
        return sizes_table(self._sizing, style)

    def plot(self, *, title: str | Sequence[str] | None = None, ax: "Axes | None" = None) -> "Axes":
        """Power against size: the exact sawtooth, beside the normal approximation."""
        return sawtooth_plot(self._sizing, as_lines(title), ax)

    def _paragraphs(self) -> list[str]:
        return [self.summary(), *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(p, 96, break_on_hyphens=False) for p in self._paragraphs())

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(p)}</p>" for p in self._paragraphs())


def sample_size(
    risks: Sequence[float] | Mapping[Any, float] | None = None,
    *,
    rates: Sequence[float] | Mapping[Any, float] | None = None,
    follow_up: float = 1,
    measure: str = "RD",
    method: str | Estimator | None = None,
    power: float = 0.8,
    ratio: float | Sequence[float] = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float | tuple[float, float] | None = None,
    adjust: str | None = None,
    dropout: float = 0,
) -> SampleSize:
    """The size at which the planned analysis has the power, by enumeration of its outcomes.

    Parameters
    ----------
    risks, rates
        The true values, the control first: a list, or a mapping from the arms' names.
    follow_up
        For rates, each subject's exposure, in the rates' unit of time.
    measure
        "RD", "RR" or "OR" for risks, "IRR" or "IRD" for rates, or "VE" for either.
    method, alpha, alternative, null, adjust
        The analysis, as in `fit`.
    power
        What every comparison with the control must reach.
    ratio
        An arm's subjects for each of the control's: one number, or one for each other arm.
    dropout
        The share of subjects who will give no outcome.

    Examples
    --------
    >>> import rrtable as rr
    >>> rr.sample_size([0.85, 0.85], null=-0.1, alternative="larger", alpha=0.025, power=0.9).n
    (272, 272)
    """
    trial = planned_trial(
        risks,
        rates,
        follow_up,
        power,
        ratio,
        dropout,
        measure=measure,
        method=method,
        alpha=alpha,
        alternative=alternative,
        null=null,
        adjust=adjust,
    )
    return SampleSize(size_of(trial))
