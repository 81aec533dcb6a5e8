"""The number needed to treat, in Altman's (1998) form."""

import math

import pandas as pd

from rrtable.analysis.analyse import Analysis
from rrtable.errors import choose
from rrtable.report import numerals, wording

# What a positive number means, and a negative one.
_MEANINGS = {
    None: ("for one more event", "for one fewer event"),
    "good": ("for benefit", "for harm"),
    "bad": ("for harm", "for benefit"),
}


def with_text(a: Analysis, frame: pd.DataFrame, event_is: str | None) -> pd.DataFrame:
    meanings = _MEANINGS[
        None if event_is is None else choose("event_is", event_is, ("good", "bad"))
    ]

    def number(value: float) -> str:
        meaning = f" {meanings[value < 0]}" if math.isfinite(value) else ""
        return numerals.fixed(abs(value), 1) + meaning

    def text(estimate: float, lower: float, upper: float, through_infinity: bool) -> str:
        if math.isnan(lower) or math.isnan(upper):
            return f"{number(estimate)} (no interval)"
        ends = sorted([lower, upper], key=abs)
        if not through_infinity:
            return (
                f"{number(estimate)} ({numerals.fixed(abs(ends[0]), 1)} to "
                f"{numerals.fixed(abs(ends[1]), 1)})"
            )
        return (
            f"{number(estimate)} "
            f"({' to '.join(dict.fromkeys([number(ends[0]), '∞', number(ends[1])]))})"
        )

    rows = frame.iloc[:, -4:].itertuples(index=False)
    frame = frame.assign(text=[text(*row) for row in rows])
    frame.attrs["footnotes"] = [
        "Number needed to treat: the reciprocal of the risk difference and of its "
        f"{wording.level(a)} limits."
    ]
    return frame
