"""From a formula and any supported frame to `Counts`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrtable.counting import missing as gaps
from rrtable.counting.arms import read_arms
from rrtable.counting.cells import Cells, Coded, add_up, collapse
from rrtable.counting.counts import Counts
from rrtable.counting.engines import collapse_in_engine, open_frame
from rrtable.counting.labels import find_column
from rrtable.counting.levels import cross, tidy
from rrtable.counting.outcomes import Outcome, read_flag, read_outcome
from rrtable.errors import DataError, MethodError, choose, warn
from rrtable.formula import Formula
from rrtable.tables import MAX_COUNT, Array

MAX_TABLES = 20_000_000


def _collapse(formula: Formula, data: Any) -> tuple[Formula, Cells]:
    """The formula with the data's own column names, and the rows collapsed."""
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise DataError(
                f"data does not make a table: {error}. Give columns of one length."
            ) from None
    frame: Any = data if isinstance(data, pd.DataFrame) else open_frame(data)
    columns = list(data.columns) if frame is data else frame.collect_schema().names()
    formula = formula.renamed(lambda name: str(columns[find_column(name, columns)]))
    if not isinstance(data, pd.DataFrame):
        return formula, collapse_in_engine(formula, frame)
    roles = formula.keys | formula.numbers
    chosen = {role: data[columns[find_column(name, columns)]] for role, name in roles.items()}
    return formula, collapse(formula, chosen)


def _is_blank(cells: Cells, role: str) -> Array:
    key = cells.keys[f"no {role}"]
    return np.array(key.levels, dtype=bool)[key.codes]


def _subjects(cells: Cells) -> Array:
    sums = cells.sums
    if "others" in sums:
        return sums["events"] + sums["others"]
    return sums.get("n", sums.get("freq", cells.rows))


def _events(formula: Formula, cells: Cells, subjects: Array, event: Any, policy: str) -> Outcome:
    """The events in each cell, NaN where the outcome is missing."""
    if formula.has_counts:
        values = np.where(_is_blank(cells, "events"), np.nan, cells.sums["events"])
        return Outcome(values, f"{formula.response} (rows of counts)")
    outcome = read_outcome(cells.keys["outcome"], subjects > 0, formula, event, cells.compared)
    if policy == "drop" and not outcome.is_count:
        gaps.refuse_blank_flag(outcome.values[subjects > 0], formula.outcome)
    return outcome._replace(values=np.where(subjects > 0, outcome.values * subjects, 0.0))


def _received(formula: Formula, cells: Cells, arm: Coded, subjects: Array) -> Array:
    """Who took the treatment: 1, 0, or NaN where that is unknown and matters."""
    assert formula.received is not None
    fix = "Recode it to say whether each subject took the experimental treatment."
    took = read_flag(cells.keys["received"], subjects > 0, formula.received, fix).values
    crossed = subjects[(arm.codes == 0) & (took == 1)].sum()
    if crossed and formula.control is not None:
        raise DataError(
            f'Column "{formula.received}" says that {crossed:,.0f} in the control arm '
            f'"{arm.levels[0]}" took the treatment, which a simple compliance trial rules out. '
            "Correct the column, or leave received() out for the intention-to-treat ratio."
        )
    return np.where((arm.codes == 0) | (subjects == 0), 0.0, took)


def _slots(group: Array, stratum: Array, groups: int, strata: int) -> tuple[Array, Array]:
    """Number the strata within each group, so that a group holds only its own."""
    pairs, which = np.unique(group * strata + stratum, return_inverse=True)
    owner = pairs // strata
    slot = np.arange(len(pairs)) - np.searchsorted(owner, owner)
    check_size(groups * (int(slot.max()) + 1))
    slots = np.full((groups, slot.max() + 1), -1)
    slots[owner, slot] = pairs % strata
    return slot[which], slots


def check_size(tables: int) -> None:
    if tables > MAX_TABLES:
        raise DataError(
            f"The arms, by() groups and strata make {tables:,} tables, and the limit is "
            f"{MAX_TABLES:,}. Analyse the groups in several calls."
        )


def count(formula: Formula, data: Any, event: Any = None, missing: str = "drop") -> Counts:
    """Count the events and subjects that a formula describes. `data` is not changed."""
    policy = choose("missing", missing, gaps.POLICIES)
    if event is not None and (formula.has_counts or formula.conditions):
        raise MethodError(f"{formula.response} already says what the events are. Leave event= out.")
    formula, cells = _collapse(formula, data)
    if not len(cells.rows):
        raise DataError("The data has no rows. Check the filter or the file that it came from.")
    subjects = _subjects(cells)
    # A dropped row is reported as the rows that it stands for, where that is known.
    rows = np.where(_is_blank(cells, "freq"), cells.rows, subjects) if formula.freq else cells.rows

    arm, warnings, notes = read_arms(formula, cells, subjects)
    keys = {}
    for role, name in formula.keys.items():
        if role.startswith(("by", "strata")):
            keys[name], merges = tidy(cells.keys[role], subjects, name)
            warnings += merges
    outcome = _events(formula, cells, subjects, event, policy)
    notes += outcome.notes
    warnings += outcome.warnings
    took = _received(formula, cells, arm, subjects) if formula.received else None

    no_outcome = np.isnan(outcome.values)
    absent = {} if policy == "no_event" else {formula.outcome: no_outcome}
    absent |= {
        name: _is_blank(cells, role) for role, name in formula.numbers.items() if role != "events"
    }
    absent |= {name: key.codes < 0 for name, key in ({formula.arm or "": arm} | keys).items()}
    if took is not None:
        absent[str(formula.received)] = np.isnan(took)
    dropped, causes = gaps.left_out(absent, rows, policy)
    kept = ~dropped
    if not subjects[kept].any():
        reason = f"{causes} is missing in every row" if causes else "every count is 0"
        raise DataError(f"There is nothing to count: {reason}. Check the data and the formula.")
    lost = gaps.by_arm(arm.codes, rows * dropped, arm.levels)
    filled = gaps.by_arm(arm.codes, rows * (kept & no_outcome), arm.levels)
    warnings += gaps.report("Left out", lost, arm.levels, f"{causes} missing")
    notes += gaps.report("Counted", filled, arm.levels, f'"{formula.outcome}" missing as no event')

    by = {name: keys[name] for name in formula.by}
    group, groups = cross(
        by, np.logical_and.reduce([key.codes >= 0 for key in (arm, *by.values())])
    )
    stratum, strata = cross({name: keys[name] for name in formula.strata}, kept)
    slot, slots = _slots(group[kept], stratum[kept], len(groups), len(strata))
    shape = (len(groups), len(arm.levels), slots.shape[1])
    check_size(int(np.prod(shape)))
    place = np.ravel_multi_index((group[kept], arm.codes[kept], slot), shape)

    def total(values: Array) -> Array:
        return add_up(place, np.nan_to_num(values[kept]), int(np.prod(shape))).reshape(shape)

    counts = Counts(
        formula=formula,
        arms=tuple(arm.levels),
        groups=groups,
        strata=strata,
        slots=slots if formula.strata else np.zeros_like(slots),
        events=total(outcome.values),
        n=total(cells.sums.get("exposure", subjects)),
        subjects=total(subjects),
        compliers=None if took is None else total(took * subjects),
        complier_events=None if took is None else total(took * outcome.values),
        dropped=lost,
        event=outcome.description,
        notes=(*warnings, *notes),
    )
    _check_totals(counts)
    for message in warnings:
        warn(message)
    return counts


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
