"""One analysis's numbers as the text of cells, for tables and plots."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrtable.analysis.analyse import Analysis
from rrtable.analysis.significance import Finding
from rrtable.methods.contingency import Tables
from rrtable.numerics.arrays import Array
from rrtable.report import numerals
from rrtable.report.footnotes import analysis_notes, data_notes, method_note, row_footnotes


@dataclass(frozen=True)
class Cells:
    """Formats an analysis's counts, intervals and p-values, at a table's digits and scale."""

    analysis: Analysis
    digits: int | None
    scale: float = 1
    test: Finding | None = None
    """The test whose p-values are shown, if not the method's own."""
    arms: Analysis | None = None
    """Each arm's own interval, if it is shown."""

    @cached_property
    def events(self) -> Array:
        """The events by group and arm, summed over any strata."""
        return self.analysis.counts.events.sum(axis=2)

    @cached_property
    def n(self) -> Array:
        """The subjects or the exposure by group and arm, summed over any strata."""
        return self.analysis.counts.n.sum(axis=2)

    @cached_property
    def _decimals(self) -> int:
        """The number of decimals for a risk, a rate or their difference."""
        typical = self.events.sum() / max(self.n.sum(), 1e-300)
        default = numerals.default_digits(self.analysis.measure.binomial, typical, self.scale)
        return default if self.digits is None else self.digits

    def count_heading(self, with_n: bool = True) -> str:
        """The heading of a column of counts, such as "n/N (%)"."""
        if self.analysis.measure.binomial:
            return "n/N (%)" if with_n else "n (%)"
        per = "" if self.scale == 1 else f" per {self.scale:,.12g}"
        return f"Events/exposure (rate{per})"

    def count(self, group: int, arm: int, with_n: bool = True) -> str:
        """One arm's count in one group, such as "12/60 (20.0)"."""
        return self.share(self.events[group, arm], self.n[group, arm], with_n)

    def share(self, x: float, n: float, with_n: bool = True) -> str:
        """Format `x` events of `n` with their percentage or rate. `with_n` also shows `n`."""
        text = self._risk(x / n if n else np.nan)
        return f"{numerals.fraction(x, n) if with_n else numerals.count(x)} ({text})"

    @cached_property
    def _totals(self) -> Tables:
        return self.analysis.tables.summed()

    def fractions(self, row: int) -> list[str]:
        """A comparison's n/N in its arm and, unless the measure is of one arm, in its control."""
        totals = self._totals
        both = [
            numerals.fraction(totals.x1[row], totals.n1[row]),
            numerals.fraction(totals.x0[row], totals.n0[row]),
        ]
        return both[: 1 if self.analysis.measure.one_arm else 2]

    def interval(self, *values: float) -> str:
        """Format an estimate and its two limits, as "1.91 (0.95, 4.26)"."""
        analysis = self.analysis
        measure = self.analysis.measure
        digits = self._decimals
        open_side = None
        if analysis.is_open:
            open_side = 2 if analysis.plan.alternative == "larger" else 1
        if self.digits is None and measure.is_ratio:
            digits = 2
        elif self.digits is None and measure.basis.is_ratio:  # vaccine efficacy
            digits = 3 if self.scale == 1 else 1
        if measure.is_ratio:
            return numerals.interval(
                values, lambda value: numerals.positive(value, digits), open_side
            )
        scaled = [self.scale * value for value in values]
        if measure.one_arm or measure.basis.is_ratio:
            whole = self.scale * measure.high
            return numerals.interval(
                scaled, lambda value: numerals.share(value, digits, whole), open_side
            )
        # A difference may round to 0, but not together with a limit: that would read as no doubt.
        vanishes = sum(abs(value) < 0.5 * 10.0**-digits for value in scaled) > 1
        write = numerals.signed if vanishes else numerals.fixed
        return numerals.interval(scaled, lambda value: write(value, digits), open_side)

    @cached_property
    def _adjusted(self) -> Array | None:
        """The covariate-adjusted risks or rates by group and arm, if the design has them."""
        return self.analysis.plan.design.adjusted(self.analysis)

    def arm_columns(self) -> dict[str, str]:
        """The headings of the columns that follow an arm's count, by kind."""
        unit = "%" if self.analysis.measure.binomial else "rate"
        headings = {}
        if self.arms is not None:
            kind = "CrI" if self.arms.plan.method.is_bayesian else "CI"
            headings["interval"] = f"{numerals.level(self.arms.error_rate)} {kind} of {unit}"
        if self._adjusted is not None:
            headings["adjusted"] = f"Adjusted {unit}"
        return headings

    def closed(self) -> "Cells":
        """A copy that shows both limits of a one-sided interval."""
        return replace(self, analysis=self.analysis.with_both_limits())

    def like(self, analysis: Analysis) -> "Cells":
        """A copy for another analysis, with the same decimals, so that they can share columns."""
        other = replace(self, analysis=analysis)
        # Fill the cached property, which a frozen dataclass does not let us assign.
        vars(other)["_decimals"] = self._decimals
        return other

    def arm_cells(self, group: int, arm: int, kinds: Iterable[str]) -> list[str]:
        """An arm's cells in these kinds of `arm_columns`. A kind that it lacks is blank."""
        cells = {}
        if self.arms is not None:
            row = group * self.arms.rows.size + arm
            cells["interval"] = (
                f"({self._risk(self.arms.lower[row])}, {self._risk(self.arms.upper[row])})"
            )
        if self._adjusted is not None:
            cells["adjusted"] = self._risk(self._adjusted[group, arm])
        return [cells.get(kind, "") for kind in kinds]

    def _risk(self, value: float) -> str:
        """Format a risk as a percentage, or a rate at the table's scale."""
        if self.analysis.measure.binomial:
            return numerals.share(100 * value, 0 if self.digits == 0 else 1, 100)
        return numerals.positive(self.scale * value, self._decimals)

    def outcome(self, row: int, with_pvalue: bool) -> list[str]:
        """A comparison's estimate with its interval and, if asked for, its p-value."""
        analysis = self.analysis
        pvalue = (
            "" if not analysis.plan.nulls else numerals.pvalue((self.test or analysis).pvalue[row])
        )
        interval = self.interval(analysis.estimate[row], analysis.lower[row], analysis.upper[row])
        return [interval, pvalue] if with_pvalue else [interval]


def cell_notes(cells: Cells, with_pvalues: bool) -> list[str]:
    """All the automatic footnotes for these cells: on the data, the analysis and single rows."""
    analysis = cells.analysis
    test = cells.test if with_pvalues else None
    arms = cells.arms
    notes = analysis_notes(analysis, cells.scale, with_pvalues and test is None)
    about = [(analysis, analysis.rows.full_names)]
    if test:
        towards = {"larger": ", for a higher risk", "smaller": ", for a lower risk"}
        sides = analysis.plan.sidedness
        notes.insert(
            1, f"P-values: {sides} {test.title}{towards.get(analysis.plan.risk_alternative, '')}."
        )
        about.append((replace(analysis, remarks=test.remarks), analysis.rows.full_names))
    if arms:
        notes.insert(1, method_note(arms, f"{arms.measure.name} in each arm, not adjusted"))
        about.append((arms, arms.rows.full_names))
    return [*data_notes(analysis), *notes, *row_footnotes(about)]
