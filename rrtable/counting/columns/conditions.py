"""The truth of a condition, in three values: 1, 0, and ½ for unknown.

With those values "and" is the least of its parts, "or" the greatest, and "not" one minus it.
"""

import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rrtable.counting.columns.coded import Coded, level_numbers
from rrtable.counting.columns.cutoffs import value_holds
from rrtable.errors import DataError, did_you_mean, listing
from rrtable.files.labels import as_number, clean_value, folded
from rrtable.formula.conditions import Check, Condition, Node
from rrtable.numerics.arrays import Array

UNKNOWN = 0.5
Keys: TypeAlias = Mapping[str | Check, Coded]


class Verdict(NamedTuple):
    truth: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def stored_key(column: str) -> str:
    """The key that holds a column's values, for checks that no engine judged row by row."""
    return f"column {column}"


def _equal(stored: Any, label: Any, wanted: Any) -> bool:
    if folded(label) == folded(wanted):
        return True
    texts = [value for value in (label, wanted) if isinstance(value, str)]
    is_code = len(texts) == 2 and any(re.match(r"0[0-9]", text) for text in texts)
    numeric = as_number(label) is not None and as_number(wanted) is not None
    return numeric and not is_code and value_holds(stored, "==", wanted)


class _Judge:
    def __init__(self, keys: Keys, where: Array | None, is_filter: bool) -> None:
        self.keys = keys
        self.where = where
        self.is_filter = is_filter
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def node(self, node: Node) -> Array:
        if isinstance(node, Check):
            if node in self.keys:
                return self.keys[node].spread(self.keys[node].levels, UNKNOWN)
            return self.stored(node, self.keys[stored_key(node.column)])
        parts = [self.node(part) for part in node.parts]
        if node.word == "not":
            return 1 - parts[0]
        return reduce(np.maximum if node.word == "or" else np.minimum, parts)

    def stored(self, check: Check, column: Coded) -> Array:
        labels = column.cleaned(self.where)
        pairs = list(zip(column.levels, labels.levels, strict=True))
        known = [(i, stored, label) for i, (stored, label) in enumerate(pairs) if label is not None]
        truths = np.zeros(len(pairs))
        blank = UNKNOWN
        if check.sign == "missing":
            blank = 1.0
        elif check.sign == "==":
            wanted = [clean_value(literal) for literal in check.literals]
            blank = self.blank(check, wanted, labels)
            found = {
                w: [i for i, stored, label in known if _equal(stored, label, w)]
                for w in wanted
                if w is not None
            }
            truths[[i for hits in found.values() for i in hits]] = 1
            self.unmatched(
                [w for w, hits in found.items() if not hits], truths.any(), labels, check
            )
        else:
            level_numbers(labels, check.column)
            for i, stored, _ in known:
                truths[i] = value_holds(stored, check.sign, check.literals[0])
        truths[[label is None for label in labels.levels]] = blank
        return column.spread(truths, blank)

    def blank(self, check: Check, wanted: list[Any], labels: Coded) -> float:
        """Whether a missing value equals one of those wanted."""
        if None in wanted and not self.is_filter:
            raise DataError(
                f'I() compares column "{check.column}" with a blank, but blanks are missing and '
                'stay so. Write "is missing", or name the event and use missing="no_event".'
            )
        is_text = any(as_number(value) is None for value in wanted) or any(
            isinstance(label, str) for label in labels.levels
        )
        return float(None in wanted) if self.is_filter and is_text else UNKNOWN

    def unmatched(self, absent: list[Any], any_match: Any, labels: Coded, check: Check) -> None:
        if self.is_filter:
            absent = [value for value in absent if isinstance(value, str)]
        if absent:
            values = labels.occurring()
            hint = did_you_mean(absent[0], values[:10_000]) if isinstance(absent[0], str) else ""
            # With no match at all among several values, a misspelling is likely.
            doubtful = self.is_filter or hint or (not any_match and len(values) > 1)
            text = not_found(absent, values, check.column) + hint
            (self.warnings if doubtful else self.notes).append(text)


def not_found(absent: Sequence[Any], values: Sequence[Any], name: str) -> str:
    held = listing(values) or "no values"
    return f'{listing(absent)} does not occur in column "{name}", which holds {held}.'


def judge(
    condition: Condition, keys: Keys, where: Array | None = None, *, is_filter: bool
) -> Verdict:
    """A condition's truth in each row. In a filter, blank text differs from every label."""
    reader = _Judge(keys, where, is_filter)
    truth = reader.node(condition.root)
    return Verdict(truth, tuple(dict.fromkeys(reader.notes)), tuple(dict.fromkeys(reader.warnings)))
