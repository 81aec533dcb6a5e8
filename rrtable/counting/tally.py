"""From a formula and any supported frame to `Counts`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rrtable.counting.arms import read_arms
from rrtable.counting.columns.coded import add_up
from rrtable.counting.columns.levels import (
    cross,
    identifiers,
    in_adam_order,
    tidy,
    with_missing_level,
)
from rrtable.counting.columns.missing import (
    DROP,
    EVENT,
    NO_EVENT,
    by_arm,
    checked_missing,
    left_out,
    policy_by_arm,
    refuse_blank_flag,
    report_rows,
)
from rrtable.counting.columns.outcomes import Outcome, read_outcome
from rrtable.counting.columns.rules import MAX_COUNT
from rrtable.counting.counts import Counts, Provenance, check_size
from rrtable.counting.engines.source import Collapsed, Request, Source
from rrtable.counting.rows import Reader, Rows
from rrtable.counting.subjects.repeats import count_distinct_subjects, count_subjects_by_usual_id
from rrtable.errors import DataError, MethodError, quoted
from rrtable.formula.terms import Formula
from rrtable.numerics.arrays import Array, ranked


def _request(formula: Formula, source: Source, adam: bool) -> Request:
    keys = formula.keys | {
        role: getattr(formula, role) for role in ("subject", "order") if getattr(formula, role)
    }
    if adam:
        ordered = {role: name for role, name in keys.items() if role.startswith(("arm", "by"))}
        keys |= source.adam_orders(ordered)
    return Request(
        keys, formula.numbers, formula.where, [formula.condition] if formula.condition else []
    )


def _outcome(
    formula: Formula, found: Collapsed, subjects: Array, event: Any, policy: Array
) -> Outcome:
    """The events in each row, NaN where the outcome is missing."""
    if formula.has_counts:
        values = np.where(found.is_blank("events"), np.nan, found.sums["events"])
        outcome = Outcome(
            values, f"{formula.response} (rows of counts)", is_count=formula.n is None
        )
    else:
        outcome = read_outcome(found.keys, subjects > 0, formula, event)
        if not outcome.is_count:
            unfilled = (policy == DROP) | ~np.isnan(outcome.values)
            refuse_blank_flag(outcome.values[(subjects > 0) & unfilled], formula.outcome)
        outcome = outcome._replace(values=np.where(subjects > 0, outcome.values * subjects, 0.0))
    if outcome.is_count and (np.isnan(outcome.values) & (policy == EVENT)).any():
        raise MethodError(
            f'missing="event" cannot say how many events a blank in column "{formula.outcome}" '
            "stands for. Fill it in, or choose another policy."
        )
    return outcome


def _read(
    formula: Formula, found: Collapsed, event: Any, missing: Any, adam: bool
) -> tuple[Rows, Outcome]:
    """The collapsed rows with their labels and outcomes judged."""
    sums = found.sums
    subjects = (
        sums["events"] + sums["others"]
        if "others" in sums
        else sums.get("n", sums.get("freq", found.rows))
    )
    arm, warnings, notes = read_arms(formula, found, subjects)
    by = {}
    for i, name in enumerate(formula.by):
        by[name], merges = tidy(found.keys[f"by{i}"], subjects, name)
        warnings += merges
        if adam:
            by[name] = with_missing_level(in_adam_order(by[name], found.keys.get(f"adam by{i}")))
    policies = policy_by_arm(missing, arm.levels, formula.arm or "")
    outcome = _outcome(formula, found, subjects, event, policies[arm.codes])
    rows = Rows(
        formula,
        arm,
        by,
        parts={name: found.keys[f"part{i}"] for i, name in enumerate(formula.parts)},
        events=outcome.values,
        n=sums.get("exposure", subjects),
        subjects=subjects,
        # A dropped row is reported as the rows that it stands for, where that is known.
        weight=np.where(found.is_blank("freq"), found.rows, subjects)
        if formula.freq
        else found.rows,
        gaps={
            f'"{name}"': found.is_blank(r) for r, name in formula.numbers.items() if r != "events"
        },
        policies=policies,
        warnings=tuple(warnings),
    )
    return rows, outcome._replace(notes=(*found.notes, *notes, *outcome.notes))


def _distinct(codes: Array, possible: int) -> tuple[Array, Array]:
    """The codes that occur, and each one's place among them."""
    if possible > 4 * len(codes):
        return ranked(codes)
    occurs = np.bincount(codes, minlength=possible) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[codes]


def _slots(group: Array, part: Array, groups: int, parts: int) -> tuple[Array, Array]:
    """Number the parts within each group, so that a group holds only its own."""
    if groups == 1:
        return part, np.arange(parts)[None]
    pairs, which = _distinct(group * parts + part, groups * parts)
    owner = pairs // parts
    slot = np.arange(len(pairs)) - np.searchsorted(owner, owner)
    check_size(groups * (int(slot.max()) + 1))
    slots = np.full((groups, slot.max() + 1), -1)
    slots[owner, slot] = pairs % parts
    return slot[which], slots


def _check_totals(counts: Counts) -> None:
    largest = max(counts.subjects.max(), counts.events.max())
    if largest > MAX_COUNT:
        raise DataError(
            f"The counts of one arm add up to {largest:,.0f}, and the limit is {MAX_COUNT:,}. "
            "Check that the formula names columns of counts."
        )
    impossible = np.argwhere((counts.n == 0) & (counts.events > 0))
    if len(impossible):
        raise DataError(
            f'Arm "{counts.arms[impossible[0][1]]}" has events where column '
            f'"{counts.formula.exposure}" adds up to 0. Correct the exposure.'
        )


def _added(
    rows: Rows, kept: Array, *columns: Array
) -> tuple[pd.DataFrame, pd.DataFrame, Array, list[Array]]:
    """The groups, the parts, each group's slots, and these columns by group, arm and slot."""
    named = np.logical_and.reduce([key.codes >= 0 for key in (rows.arm, *rows.by.values())])
    (group, groups) = cross(rows.by, named)
    (part, parts) = cross(rows.parts, kept)
    slot, slots = _slots(group[kept], part[kept], len(groups), len(parts))
    shape = (len(groups), len(rows.arm.levels), slots.shape[1])
    check_size(size := math.prod(shape))
    place = np.ravel_multi_index((group[kept], rows.arm.codes[kept], slot), shape)
    sums = [add_up(place, np.fmax(c[kept], 0), size).reshape(shape) for c in columns]
    return groups, parts, slots if rows.parts else np.zeros_like(slots), sums


def count(
    formula: Formula, source: Source, reader: Reader, event: Any, missing: Any, adam: bool = False
) -> Counts:
    """Count the events and subjects that a formula describes.

    With `adam`, a column X is ordered by XN, and a missing by() label is a group of its own.
    """
    missing = checked_missing(missing)
    if event is not None and (formula.has_counts or formula.condition):
        raise MethodError(f"{formula.response} already says what the events are. Leave event= out.")
    formula = formula.renamed(source.find)
    formula, (found, filtered, warnings) = reader.collapse(
        formula, source, _request(formula, source, adam)
    )
    if not len(found.rows):
        if formula.where and filtered:
            raise DataError(
                " ".join(
                    [
                        f"where({formula.where.text}) leaves no rows.",
                        *warnings,
                        "Check the condition.",
                    ]
                )
            )
        raise DataError("The data has no rows. Check the filter or the file that it came from.")
    whole, outcome = _read(formula, found, event, missing, adam)
    if formula.subject:
        ids = identifiers(found.keys["subject"])
        whole = replace(whole, ids=ids, gaps=whole.gaps | {f'"{formula.subject}"': ids.codes < 0})
    rows = reader.split(whole)
    arm = rows.arm
    policy = rows.policies[rows.arm.codes]
    blank = np.isnan(rows.events)
    keys = {formula.arm or "": arm} | rows.by | rows.parts
    others = rows.gaps | {f'"{name}"': key.codes < 0 for name, key in keys.items()}
    outcomes = formula.condition.columns if formula.condition else [formula.outcome]
    name = " or ".join(map(quoted, outcomes))
    gaps = {name: blank & (policy < NO_EVENT)}
    gaps |= {cause: gap | gaps.get(cause, False) for cause, gap in others.items()}
    dropped, causes = left_out(gaps, rows.weight, policy)
    kept = ~dropped
    if not rows.subjects[kept].any():
        reason = f"{causes} is missing in every row" if causes else "every count is 0"
        raise DataError(f"There is nothing to count: {reason}. Check the data and the formula.")
    census = (
        count_distinct_subjects(rows.ids, rows, kept)
        if rows.ids
        else count_subjects_by_usual_id(source, rows, kept)
    )

    lost = by_arm(arm.codes, rows.weight * dropped, arm.levels)
    notes = list(outcome.notes)
    warnings += [*rows.warnings, *outcome.warnings, *census.warnings]
    warnings += report_rows("Left out", lost, arm.levels, f"{causes} missing")
    for code, meaning in ((NO_EVENT, "no event"), (EVENT, "an event")):
        filled = by_arm(arm.codes, rows.weight * (kept & blank & (policy == code)), arm.levels)
        notes += report_rows("Counted", filled, arm.levels, f"{name} missing as {meaning}")
    events = np.where(blank & (policy == EVENT), rows.subjects, rows.events)
    groups, parts, slots, sums = _added(rows, kept, events, rows.n, rows.subjects)
    counts = Counts(
        formula,
        tuple(arm.levels),
        groups,
        parts,
        slots,
        sums[0],
        sums[1],
        sums[2],
        Provenance(
            outcome.description,
            lost,
            filtered,
            census.by_arm,
            bool(census.warnings),
            arm.declared,
            source.labels,
        ),
        notes=(*warnings, *notes),
        warnings=tuple(warnings),
    )
    _check_totals(counts)
    unknown = dropped & blank & ~np.logical_or.reduce(list(others.values()))
    if outcome.is_count or not rows.subjects[unknown].any():
        return counts
    _, parts, slots, (events, n, absent) = _added(
        rows, kept | unknown, events, rows.n, rows.subjects * unknown
    )
    return replace(
        counts,
        completed=(
            replace(counts, parts=parts, slots=slots, events=events, n=n, subjects=n),
            absent,
        ),
    )
