"""Are the rows subjects, or records of them?"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rrtable.counting.columns.coded import Coded, combine
from rrtable.counting.columns.levels import identifiers, tidy
from rrtable.counting.columns.missing import by_arm
from rrtable.counting.engines.narwhals_source import TooManyKeysError
from rrtable.counting.engines.source import Request, Source
from rrtable.counting.rows import PAIR, Rows
from rrtable.errors import DataError, listing
from rrtable.numerics.arrays import Array

_USUAL_ID = "USUBJID"
# These can show that rows are subjects. They may restart at each site, so a repeat shows nothing.
_OTHER_IDS = ("SUBJID", "subject")


class Census(NamedTuple):
    by_arm: Array | None = None
    """How many different subjects each arm has over all the groups, where IDs show that."""
    warnings: tuple[str, ...] = ()
    """If there are any, the rows are records."""


def _repeated(ids: Coded, by: Iterable[Coded], rows: Array) -> list[str]:
    """The IDs that stand in several rows of one group."""
    combined, _, (codes, *_) = combine([ids, *by], len(rows))
    totals = np.bincount(combined, rows, len(codes))
    return [ids.levels[i] for i in np.unique(codes[(totals > 1) & (codes >= 0)])]


def _different(ids: Coded, rows: Rows, counted: Array) -> Array:
    arm, _ = np.unique([rows.arm.codes[counted], ids.codes[counted]], axis=1)
    return np.bincount(arm, minlength=len(rows.arm.levels))


def count_distinct_subjects(ids: Coded, rows: Rows, counted: Array) -> Census:
    """With subject(): an ID that repeats within a group is an error."""
    if twice := _repeated(ids, [*rows.by.values(), *[rows.arm] * rows.are_matched], rows.subjects):
        raise DataError(
            f'Column "{rows.formula.subject}" has several rows for {listing(twice, 5)}'
            f"{' in one by() group' if rows.by else ''}. Keep one row a subject with where(), or "
            "count a listing with count_subjects or adverse_events."
        )
    return Census(_different(ids, rows, counted))


def count_subjects_by_usual_id(source: Source, rows: Rows, counted: Array) -> Census:
    """Without subject(): look for a usual ID column, and warn if it repeats."""
    formula = rows.formula
    name = source.optional(_USUAL_ID)
    if (
        formula.has_counts
        or formula.freq
        or formula.exposure
        or name in formula.parts
        or (rows.are_matched and formula.parts != (PAIR,))
    ):
        return Census()
    ids = [name] if name else filter(None, map(source.optional, _OTHER_IDS if rows.by else ()))
    if any(not source.has_repeats(one) for one in ids):
        return Census(by_arm(rows.arm.codes, rows.subjects * counted, rows.arm.levels)[:-1])
    if name is None:
        return Census()
    keys = {"id": name} | {f"by{i}": column for i, column in enumerate(formula.by)}
    try:
        found = source.select(Request(keys, where=formula.where))[0]
    except TooManyKeysError:
        return Census(
            None, (f'Column "{name}" repeats, in too many rows to tell if within a group.',)
        )
    by = [tidy(found.keys[role], found.rows, role)[0] for role in list(keys)[1:]]
    who = identifiers(found.keys["id"])
    if twice := _repeated(who, by, found.rows):
        return Census(
            warnings=(
                f'Column "{name}" repeats{" within a by() group" if by else ""} '
                f"({listing(twice, 3)}), so the counts are of records, not of subjects. Keep one "
                "row a subject, or count a listing with count_subjects or adverse_events.",
            )
        )
    if _repeated(who, (), found.rows):  # the groups overlap, so their sizes do not add up
        return Census()
    return Census(by_arm(rows.arm.codes, rows.subjects * counted, rows.arm.levels)[:-1])
