"""Which rows are left out or imputed for a missing value, and the words that say so."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rrtable.counting.columns.missing import (
    DROP,
    EVENT,
    NO_EVENT,
    RAISE,
    by_arm,
    each_arm,
    left_out,
    report_rows,
)
from rrtable.counting.engines.source import PopulationUse
from rrtable.counting.rows import Rows
from rrtable.errors import Assumption, DataError, quoted
from rrtable.numerics.arrays import Array


class Exclusions(NamedTuple):
    dropped: Array
    unknown: Array
    """The rows that are dropped only for want of an outcome."""
    imputed: Array
    """The policy of each row whose missing outcome is counted, and DROP elsewhere."""
    lost: Array
    """The dropped rows by arm; last, those without an arm."""
    warnings: list[str]
    notes: list[str]


def lacking_error(names: Sequence[str], purpose: str) -> DataError:
    """The error for subjects without a record, when only the records say where they belong."""
    columns = " and ".join(map(quoted, names))
    return DataError(
        f"Subjects without a record cannot be {purpose}, since only the records have {columns}. "
        f"Add {columns} to the population."
    )


def _absent_text(totals: Array, arms: Sequence[Any], use: PopulationUse, done: str) -> str:
    """A sentence on what was done with the subjects who have no record."""
    total = totals.sum()
    if use.groups > 1:
        times = "once" if total == 1 else f"{total:,.0f} times in all"
        return (
            f"A subject without a record in a group was {done}, {times} ({each_arm(totals, arms)})."
        )
    subjects = "1 subject without a record was" if total == 1 else None
    subjects = subjects or f"{total:,.0f} subjects without a record were"
    return f"{subjects} {done} ({each_arm(totals, arms)})."


def _check_absent(rows: Rows, use: PopulationUse, blank: Array, policy: Array) -> None:
    absent = rows.is_absent
    imputes = policy >= NO_EVENT
    if rows.formula.arm in use.lacks:  # any arm's policy may be theirs
        imputes = np.full(len(policy), (rows.policies >= NO_EVENT).any())
    if use.lacks and (absent & (~blank | imputes)).any():
        raise lacking_error(use.lacks, "counted")
    if (refused := absent & blank & (policy == RAISE)).any():
        totals = by_arm(rows.arm.codes, rows.weight * refused, rows.arm.levels)
        raise DataError(
            f"Some subjects have no record ({each_arm(totals, rows.arm.levels)}), so their outcome "
            'is missing. Use missing="drop" to leave them out, or missing="no_event" to count '
            "them as no event."
        )


def exclusions_of(rows: Rows, use: PopulationUse | None) -> Exclusions:
    """Apply each arm's policy for missing values."""
    formula = rows.formula
    arms = rows.arm.levels
    policy = rows.policies[rows.arm.codes]
    blank = np.isnan(rows.events)
    absent = rows.is_absent & blank
    if use:
        _check_absent(rows, use, blank, policy)
    keys = {formula.arm or "": rows.arm} | rows.by | rows.parts
    others = rows.gaps | {f'"{name}"': key.codes < 0 for name, key in keys.items()}
    outcome = " or ".join(
        map(quoted, formula.condition.columns if formula.condition else [formula.outcome])
    )
    unfilled = blank & (policy < NO_EVENT)
    # Those who are left out for having no record are reported apart.
    unrecorded = absent & unfilled
    if use and formula.arm not in use.lacks:
        unrecorded &= rows.arm.codes >= 0
    gaps = {outcome: unfilled & ~absent}
    gaps |= {cause: (gap & ~unrecorded) | gaps.get(cause, False) for cause, gap in others.items()}
    incomplete, causes = left_out(gaps, rows.weight, policy)
    dropped = incomplete | unrecorded
    if not rows.subjects[~dropped].any():
        reason = f"{causes} is missing in every row" if causes else "every count is 0"
        if unrecorded.any():
            reason = "no subject has a selected record with an outcome"
        raise DataError(f"There is nothing to count: {reason}. Check the data and the formula.")

    def totals(which: Array) -> Array:
        return by_arm(rows.arm.codes, rows.weight * which, arms)

    # With a population and one group, a row is a subject, unless it is a record without a group.
    are_subjects = (
        use and use.groups == 1 and all((key.codes >= 0).all() for key in rows.by.values())
    )
    unit = "subject" if are_subjects else "row"
    warnings = report_rows("Left out", totals(incomplete), arms, f"{causes} missing", unit)
    if use and unrecorded.any():
        text = _absent_text(totals(unrecorded), arms, use, "left out")
        warnings.append(Assumption(f'{text} To count them, use missing="no_event".', text))
    imputed = np.where(blank & ~dropped, policy, DROP)
    notes = []
    for code, meaning in ((NO_EVENT, "no event"), (EVENT, "an event")):
        filled = imputed == code
        cause = f"{outcome} missing as {meaning}"
        notes += report_rows("Counted", totals(filled & ~absent), arms, cause, unit)
        if use and (filled & absent).any():
            notes.append(_absent_text(totals(filled & absent), arms, use, f"counted as {meaning}"))
    unknown = dropped & blank & ~np.logical_or.reduce(list(others.values()))
    return Exclusions(dropped, unknown, imputed, totals(dropped), warnings, notes)
