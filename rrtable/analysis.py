"""Run a plan on counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rrtable import inference
from rrtable.comparisons import pairs, tables_of
from rrtable.counting.counts import Counts, joined, labelled
from rrtable.methods.base import COMPLIANCE
from rrtable.notes import row_notes
from rrtable.plan import Plan
from rrtable.tables import Array, Tables

# A note on more rows than this gives their number. The frame still has it on each.
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Analysis:
    """The numbers of a result. Each array has one element for each group and comparison."""

    counts: Counts
    plan: Plan
    tables: Tables
    group: Array
    arm: Array
    control: Array
    family_size: Array
    tail: Array
    estimate: Array
    lower: Array
    upper: Array
    statistic: Array
    pvalue: Array
    pvalue_unadjusted: Array
    note: Array

    @cached_property
    def comparisons(self) -> list[str]:
        """Each row's name within its group."""
        arms = [str(arm) for arm in self.counts.arms]
        if self.plan.measure.one_arm:
            return [arms[a] for a in self.arm]
        return [f"{arms[a]} vs {arms[c]}" for a, c in zip(self.arm, self.control, strict=True)]

    @cached_property
    def row_names(self) -> list[str]:
        """Each row's name, with its group."""
        if not self.counts.formula.by:
            return self.comparisons
        groups = joined(self.counts.groups)
        return [
            f"{groups[g]}: {name}" for g, name in zip(self.group, self.comparisons, strict=True)
        ]

    @cached_property
    def critical_values(self) -> Array:
        return inference.critical_values(self.plan, self.tables, self.tail)

    def notes(self) -> tuple[str, ...]:
        """The notes on the counts, then those on the rows, each said once with its rows."""
        rows: dict[str, list[str]] = {}
        for i in np.flatnonzero(self.note != ""):
            rows.setdefault(self.note[i], []).append(self.row_names[i])
        notes = list(self.counts.notes)
        for text, names in rows.items():
            which = (
                "; ".join(names) if len(names) <= _MOST_NAMED else f"In {len(names):,} comparisons"
            )
            notes.append(f"{which}: {text}")
        if (
            self.plan.design == COMPLIANCE
            and self.plan.adjust == "dunnett"
            and self.family_size.max() > 1
        ):
            notes.append(
                'Dunnett assumes a correlation of 0.5, which complier ratios lack. Prefer "sidak".'
            )
        return tuple(notes)

    def frame(
        self, rows: Array, columns: dict[str, Any], inner: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        """A frame of `columns`, led by the by() labels, arm and control of these rows."""
        one_arm = self.plan.measure.one_arm
        arms = {
            "arm": self.counts.arm_labels(self.arm[rows]),
            "control": np.full(len(rows), None)
            if one_arm
            else self.counts.arm_labels(self.control[rows]),
        }
        rest = arms | (inner or {}) | columns
        return pd.DataFrame(labelled(self.counts.groups, self.group[rows], rest) | rest)

    def count_columns(self, t: Tables) -> dict[str, Any]:
        control = {"control_events": t.x0.astype(np.int64), "control_n": self.counts.sizes(t.n0)}
        if self.plan.measure.one_arm:
            control = dict.fromkeys(control, np.full(len(t), np.nan))
        return {"events": t.x1.astype(np.int64), "n": self.counts.sizes(t.n1)} | control

    def to_frame(self) -> pd.DataFrame:
        summed = self.tables._summed()
        figures = ("estimate", "lower", "upper", "statistic", "pvalue", "pvalue_unadjusted")
        columns = self.count_columns(summed) | {name: getattr(self, name) for name in figures}
        columns |= {
            "measure": self.plan.measure.name,
            "method": self.plan.method.name,
            "note": self.note,
        }
        return self.frame(np.arange(len(summed)), columns)


def analyse(counts: Counts, plan: Plan) -> Analysis:
    tables = tables_of(counts, plan)
    arm, control = pairs(plan, len(counts.arms))
    groups, size = len(counts.groups), len(arm)
    families = inference.families(plan, tables, size)
    tail = families.tails(plan.alpha).repeat(size)
    estimate = inference.estimates(plan, tables)
    both = inference.two_sided_limits(plan, tables, tail)
    lower, upper = inference.opened(plan, *both)
    # An interval that does not exist has no p-value to match it.
    null = np.where(
        np.isnan(lower) | np.isnan(upper), np.nan, np.nan if plan.null is None else plan.null
    )
    statistic, unadjusted = inference.tests(plan, tables, null, tail)
    pvalue = families.adjusted(unadjusted.reshape(groups, size)).reshape(-1)
    note = row_notes(counts, plan, tables, estimate, both, pvalue)
    return Analysis(
        counts,
        plan,
        tables,
        np.arange(groups).repeat(size),
        np.tile(arm, groups),
        np.tile(control, groups),
        families.sizes.repeat(size),
        tail,
        estimate,
        lower,
        upper,
        statistic,
        pvalue,
        unadjusted,
        note,
    )
