"""The order of a column of grades, which is never guessed."""

from collections.abc import Sequence
from typing import Any

from rrtable.counting.columns.coded import Coded
from rrtable.counting.columns.levels import in_adam_order
from rrtable.counting.engines.source import Collapsed
from rrtable.counting.subjects.population import tidied
from rrtable.errors import DataError, MethodError, listing, quoted
from rrtable.files.labels import as_number, clean, folded, matches

_USUAL = ("mild", "moderate", "severe")


def _in_order(column: Coded, grades: Sequence[Any], name: str) -> Coded:
    """A tidy column with `grades` as its levels."""
    levels = [clean(grade) for grade in grades]
    if None in levels or len({folded(level) for level in levels}) < len(levels):
        raise MethodError(
            "grades= must name each grade once, from the least to the worst, not "
            f"{listing(grades)}."
        )
    places = []
    for label in column.levels:
        place = next((i for i, level in enumerate(levels) if matches(label, level)), None)
        if place is None:
            raise DataError(
                f'Column "{name}" holds the grade {quoted(label)}, which is not among '
                f"{listing(levels)}. Correct it, or list every grade in grades=."
            )
        levels[place] = label
        places.append(place)
    return Coded(column.spread(places, -1).astype(int), levels, True)


def read_grades(
    found: Collapsed, name: str, grades: Sequence[Any] | None, warnings: list[str]
) -> Coded:
    """The role "grade", with its levels from the least to the worst."""
    stored = found.keys["grade"]
    column = tidied(stored, name, warnings, found.rows)
    if grades is not None:
        return _in_order(column, [grades] if isinstance(grades, str) else list(grades), name)
    if stored.declared:
        return _in_order(column, [v for v in stored.levels if clean(v) is not None], name)
    if all(as_number(level) is not None for level in column.levels):
        return column
    if all(folded(level) in _USUAL for level in column.levels):
        return _in_order(
            column, [grade for grade in _USUAL if grade in map(folded, column.levels)], name
        )
    column = in_adam_order(column, found.keys.get("adam grade"))
    if not column.declared:
        raise DataError(
            f'The order of the grades in column "{name}" is not known: it holds '
            f"{listing(column.levels)}. List them in grades=, from the least to the worst."
        )
    return column
