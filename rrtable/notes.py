"""What the reader should know about each comparison. No NaN goes without a note."""

import numpy as np

from rrtable import inference
from rrtable.counting.counts import Counts, joined
from rrtable.methods.base import INDEPENDENT, STRATIFIED, Limits, Notes
from rrtable.methods.strata import Pooled, exclusions, usable, used
from rrtable.plan import Plan
from rrtable.tables import Array, Tables


class _Notebook:
    def __init__(self, length: int) -> None:
        self.text = np.full(length, "", dtype=object)

    def add(self, rows: Array, note: str) -> None:
        if len(rows):
            self.text[rows] = [f"{old} {note}" if old else note for old in self.text[rows]]


def stratum_remarks(plan: Plan, tables: Tables) -> Notes:
    """Masks over the strata that are left out or adjusted, with the words for it."""
    for mask, reason in exclusions(plan.measure, tables):
        yield mask, f"Left out ({reason})"
    if isinstance(plan.method, Pooled):
        adjusted = plan.method._adjusted(plan.measure, usable(plan.measure, tables))
        yield adjusted, f"Adjusted ({plan.method._adjustment(plan.measure)})"


def _name_strata(
    notebook: _Notebook, counts: Counts, plan: Plan, tables: Tables, paired: Array
) -> None:
    slots = counts.slots.repeat(len(tables) // len(counts.slots), axis=0)
    names: list[str] = []
    for mask, remark in stratum_remarks(plan, tables):
        mask = mask & (slots >= 0) & paired[:, None]
        for row in np.flatnonzero(mask.any(axis=1)):
            names = names or joined(counts.strata)
            listed = "; ".join(names[slot] for slot in slots[row, mask[row]])
            notebook.add(np.array([row]), f"{remark}: {', '.join(counts.formula.strata)} {listed}.")


def _general(plan: Plan, t: Tables, estimate: Array, limits: Limits, pvalue: Array) -> Notes:
    measure = plan.measure
    if plan.design == INDEPENDENT:
        text = f"so the {measure.title.lower()} cannot be estimated."
        yield np.isnan(estimate) & (t.events == 0), f"Neither arm has an event, {text}"
        yield np.isnan(estimate) & (t.events > 0), f"Both arms are all events, {text}"
    lower, upper = inference.opened(plan, *limits)
    if measure.is_ratio:
        open_ended = (lower == 0) & (plan.alternative != "smaller")
        open_ended |= np.isinf(upper) & (plan.alternative != "larger")
        yield (
            open_ended & (estimate > 0) & np.isfinite(estimate),
            "The data are too few for this method to bound the ratio at this level.",
        )
    interior = measure.interior(estimate)
    yield (
        interior & ((estimate < lower) | (estimate > upper)) & (lower < upper),
        "The estimate lies outside the interval, which this method shifts for sparse counts.",
    )
    if plan.null is not None:
        outside = (plan.null < lower) | (plan.null > upper)
        yield (
            np.where(outside, pvalue > plan.alpha * 1.000001, pvalue < plan.alpha * 0.999999),
            "The p-value and the interval disagree about the null: this method's p-value does not "
            "fall steadily away from the estimate.",
        )


def row_notes(
    counts: Counts, plan: Plan, tables: Tables, estimate: Array, limits: Limits, pvalue: Array
) -> Array:
    """One text for each table, empty where there is nothing to say."""
    notebook = _Notebook(len(tables))
    summed = tables._summed()
    has_arm, has_control = summed.n1 > 0, summed.n0 > 0
    lacking = "exposure" if counts.formula.exposure else "subjects"
    notebook.add(np.flatnonzero(~has_arm), f"The arm has no {lacking} here.")
    if not plan.measure.one_arm:
        notebook.add(np.flatnonzero(~has_control), f"The control has no {lacking} here.")
    valid = has_arm & has_control
    with np.errstate(all="ignore"):
        if plan.design == STRATIFIED:
            _name_strata(notebook, counts, plan, tables, valid)
            tables = usable(plan.measure, tables)
            informative = used(tables).any(axis=1)
            notebook.add(np.flatnonzero(valid & ~informative), "No usable stratum is left.")
            valid &= informative
        rows = np.flatnonzero(valid)
        part, lower, upper = tables[rows], limits[0][rows], limits[1][rows]
        general = _general(plan, part, estimate[rows], (lower, upper), pvalue[rows])
        for mask, text in (*general, *plan.method.notes(plan.measure, part, lower, upper)):
            notebook.add(rows[np.broadcast_to(mask, rows.shape)], text)
    unexplained = (np.isnan(limits[0]) | np.isnan(limits[1])) & (notebook.text == "")
    notebook.add(
        np.flatnonzero(unexplained),
        f'Method "{plan.method.name}" gives no interval for these counts. Try the default method.',
    )
    return notebook.text
