"""The result of an analysis, as users meet it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rrtable.analysis.analyse import Analysis, analyse
from rrtable.analysis.nnt import number_needed
from rrtable.analysis.plan import Plan, check_option_names
from rrtable.analysis.significance import beside_intervals, each_arm, tests_frame
from rrtable.analysis.trend import trend_frame
from rrtable.counting.counts import Counts
from rrtable.designs.design import no_strata
from rrtable.errors import MethodError
from rrtable.evaluation.evaluate import Evaluation
from rrtable.evaluation.fitted import evaluate_fitted
from rrtable.methods.estimator import Estimator
from rrtable.report.layouts.cells import Cells
from rrtable.report.layouts.nnt import with_text
from rrtable.report.layouts.results import build_table
from rrtable.report.layouts.style import checked_style
from rrtable.report.plots.kinds import plot
from rrtable.report.table import Table
from rrtable.results.tipping_point import TippingPoint
from rrtable.studies.tipping_point import study_tipping

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

# Unless they are named, methods that take seconds on arms larger than this are not compared.
_QUICK_ARM = 200


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Estimates and intervals, with the counts and settings behind them. It never changes."""

    _analysis: Analysis

    def to_frame(self) -> pd.DataFrame:
        """One unrounded row for each comparison, after any by() columns."""
        return self._analysis.to_frame()

    def _index(self) -> "pd.Index[Any]":
        a = self._analysis
        if not a.counts.formula.by:
            return pd.Index(a.rows.names, name="comparison")
        groups = a.counts.groups.iloc[a.rows.group]
        levels: list[Any] = [*(groups[name] for name in groups), a.rows.names]
        return pd.MultiIndex.from_arrays(levels, names=[*groups.columns, "comparison"])

    @property
    def params(self) -> "pd.Series[float]":
        """The estimates, by comparison."""
        return pd.Series(self._analysis.estimate, self._index(), name="estimate", copy=True)

    @property
    def pvalues(self) -> "pd.Series[float]":
        """The p-values that match the intervals, so adjusted for multiplicity."""
        return pd.Series(self._analysis.pvalue, self._index(), name="pvalue", copy=True)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The limits in columns 0 and 1, at the result's own level or at another."""
        a = self._analysis
        a = a if alpha is None else analyse(a.counts, a.plan.changed(alpha=alpha))
        return pd.DataFrame({0: a.lower, 1: a.upper}, index=self._index())

    @property
    def nobs(self) -> int:
        """The subjects that were counted; for rates the rows, and for pairs the pairs."""
        return int(self._analysis.plan.design.size(self._analysis.counts)[1])

    @property
    def counts(self) -> pd.DataFrame:
        """Events and n, by group, stratum and arm."""
        return self._analysis.plan.design.counts_frame(self._analysis.counts)

    @property
    def critical_value(self) -> "float | pd.Series[float]":
        """The quantile that was used; a Series where it varies between groups or comparisons."""
        values = pd.Series(
            self._analysis.critical_values, self._index(), name="critical_value", copy=True
        )
        if values.nunique() <= 1:
            return float(values.max())
        if depth := len(self._analysis.counts.formula.by):
            groups = values.groupby(level=list(range(depth)) if depth > 1 else 0, sort=False)
            if groups.nunique().max() == 1:
                return groups.max()
        return values

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader should know: about the rows, then about single comparisons."""
        return self._analysis.notes()

    @property
    def strata(self) -> pd.DataFrame:
        """With strata(): each stratum's counts, own interval and percent weight."""
        found = self._analysis.plan.design.breakdown(self._analysis)
        if found is None:
            raise no_strata()
        return found.frame

    @property
    def heterogeneity(self) -> pd.DataFrame:
        """With strata(): the tests of whether the strata agree, and the CMH test."""
        return self._analysis.plan.design.heterogeneity(self._analysis)

    def test(self, name: str, *, overall: bool = False, adjust: str | None = None) -> pd.DataFrame:
        """A named test of no effect, which follows the result's `alternative`.

        Parameters
        ----------
        name
            "chi-square", "fisher" or "cmh"; for pairs "mcnemar", "mcnemar-exact" or
            "mcnemar-mid-p".
        overall
            Test all the arms at once, in one row a group.
        adjust
            "holm", "hochberg" or "bonferroni" within each group, or "benjamini-hochberg" across the
            groups. By default, none.

        Examples
        --------
        >>> import rrtable as rr
        >>> data = {"arm": ["a", "b"], "x": [6, 12], "n": [18, 17]}
        >>> rr.risk_ratio('x/n ~ arm | control("b")', data).test("fisher").pvalue.round(4).item()
        0.0437
        """
        return tests_frame(self._analysis, name, bool(overall), adjust)

    def trend(
        self, doses: Mapping[Any, float] | None = None, *, method: str = "cochran-armitage"
    ) -> pd.DataFrame:
        """A test of trend over the arms, or with "williams" contrasts of the highest doses.

        `doses` maps each arm to its score. Without it the scores are 0, 1, 2 and so on, and the
        order must come from numbers, a Categorical or order().
        """
        return trend_frame(self._analysis, doses, method)

    def nnt(self, event_is: str | None = None) -> pd.DataFrame:
        """For a risk difference, the number needed to treat (Altman 1998).

        With `event_is` "good" or "bad", the text speaks of benefit and harm.
        """
        return with_text(self._analysis, number_needed(self._analysis), event_is)

    def tipping_point(self) -> TippingPoint:
        """The analysis for every number of events among the missing outcomes that were dropped."""
        return TippingPoint(study_tipping(self._analysis))

    def refit(self, **options: Any) -> "Result":
        """Another analysis of the same counts, with some of the options of `fit` changed."""
        check_option_names(options)
        return result_of(self._analysis.counts, self._analysis.plan.changed(**options))

    def _can_use(self, method: Estimator) -> bool:
        try:
            self._analysis.plan.changed(method=method)
        except MethodError:
            return False
        return True

    def compare_methods(
        self, methods: Iterable[str | Estimator] | str | Estimator | None = None
    ) -> pd.DataFrame:
        """The frame of `to_frame()` for several methods; by default, all that fit these options.

        The exact unconditional methods are slow, and beyond 200 an arm they run only if named.
        """
        a = self._analysis
        if methods is None:
            able = [m for m in a.plan.design.serving(a.basis) if self._can_use(m)]
            work = np.sum(np.maximum(a.tables.n1, a.tables.n0) ** 1.5)
            quick = a.counts.n.max() <= _QUICK_ARM and work <= 10 * _QUICK_ARM**1.5
            methods = [m for m in able if quick or not m.is_slow]
        chosen = [methods] if isinstance(methods, str | Estimator) else list(methods)
        if not chosen:
            raise MethodError("methods is empty. Name at least one, or leave it out for all.")
        frames = [analyse(a.counts, a.plan.changed(method=m)).to_frame() for m in chosen]
        return pd.concat(frames, ignore_index=True)

    def summary(self) -> "Summary":
        """What was counted and computed, as a statsmodels summary."""
        from rrtable.report.summary import summarise

        return summarise(self._analysis)

    def table(self, layout: str = "comparisons", **options: Any) -> Table:
        """A table for a report. The options are those of `rrtable.table`."""
        return table(self, layout=layout, **options)

    def plot(
        self,
        kind: str = "forest",
        *,
        ax: "Axes | None" = None,
        digits: int | None = None,
        scale: float = 1,
        title: str | Sequence[str] | None = None,
    ) -> "Axes":
        """A "forest" plot, or with strata a "galbraith" plot. Save it with `ax.figure.savefig`."""
        return plot(
            self._analysis, kind, ax, checked_style([self._analysis.measure], digits, scale, title)
        )

    def evaluate(self, **options: Any) -> Evaluation:
        """How the method performs at this trial's sizes and observed risks.

        It takes `method`, `boundary`, `exact`, `runs` and `seed` as `rrtable.evaluate` does, and
        any option of `refit`.
        """
        return evaluate_fitted(self._analysis, options)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def result_of(counts: Counts, plan: Plan) -> Result:
    return Result(analyse(counts, plan).give_warnings())


def table(
    *results: Result,
    layout: str = "comparisons",
    digits: int | None = None,
    scale: float = 1,
    title: str | Sequence[str] | None = None,
    footnotes: str | Sequence[str] = (),
    labels: Sequence[str] | None = None,
    pvalues: bool = True,
    notes: bool = True,
    arm_ci: str | Estimator | None = None,
    test: str | None = None,
    both_limits: bool = False,
) -> Table:
    """One table for a report from one or more results: several endpoints, or several measures.

    Parameters
    ----------
    layout
        "comparisons" has a row for each arm; "arms" has arms as columns and a row for each by()
        group.
    digits
        Decimals of the estimates and limits.
    scale
        100 shows risks and their differences in percent; 100 or 1000 shows rates per that many
        units of exposure. Ratios are never scaled.
    title, footnotes
        Your own text, or lists of lines.
    labels
        A name for each result, in place of its outcome.
    pvalues
        Whether to show p-values.
    notes
        Whether footnotes on the data and the method follow yours.
    arm_ci
        A one-arm method, such as "exact", for each arm's own interval.
    test
        A named test, such as "cmh", to give the p-values, with the result's own adjustment.
    both_limits
        Show a one-sided analysis with its two-sided interval at 1 − 2·alpha.

    Examples
    --------
    >>> import rrtable as rr
    >>> ratio = rr.risk_ratio('event ~ arm | control("placebo")', rr.datasets.load("nausea"))
    >>> rr.table(ratio, ratio.refit(measure="RD"), scale=100).to_frame().shape
    (10, 4)
    """
    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = tuple(results[0])
    if not results or not all(isinstance(result, Result) for result in results):
        raise MethodError("table takes one or more results, such as risk_ratio returns.")
    analyses = [result._analysis for result in results]
    style = checked_style(
        [a.measure for a in analyses], digits, scale, title, footnotes, pvalues, notes
    )
    if test is not None and not pvalues:
        raise MethodError(
            "test= chooses the p-values, and pvalues=False hides them. Leave one out."
        )
    parts = [
        Cells(
            a.with_both_limits() if both_limits else a,
            style.digits,
            style.scale,
            None if test is None else beside_intervals(a, test),
            None if arm_ci is None else each_arm(a, arm_ci),
        )
        for a in analyses
    ]
    return build_table(parts, layout, labels, style)
