"""The number needed to treat, in Altman's (1998) form."""

import math

import numpy as np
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


def nnt_texts(
    frame: pd.DataFrame,
    event_is: str | None,
    option: str = "event_is",
    beside: Analysis | None = None,
) -> list[str]:
    """The text for each row of a frame of numbers needed to treat.

    `beside` a one-sided interval, only the reciprocal of its one limit is shown.
    """
    meaning = None if event_is is None else choose(option, event_is, ("good", "bad"))
    if_positive, if_negative = _MEANINGS[meaning]

    def number(value: float) -> str:
        size = numerals.fixed(abs(value), 1)
        if not math.isfinite(value):
            return size
        return f"{size} {if_negative if value < 0 else if_positive}"

    def text(estimate: float, lower: float, upper: float, through_infinity: bool) -> str:
        if math.isnan(lower) or math.isnan(upper):
            return f"{number(estimate)} (no interval)"
        nearer, farther = sorted([lower, upper], key=abs)
        if through_infinity:
            # A limit may itself be infinite, and ∞ is then written once.
            ends = list(dict.fromkeys([number(nearer), "∞", number(farther)]))
        else:
            ends = [numerals.fixed(abs(nearer), 1), numerals.fixed(abs(farther), 1)]
        return f"{number(estimate)} ({' to '.join(ends)})"

    if beside is not None and beside.is_open:
        with np.errstate(divide="ignore"):
            limits = 1 / (beside.lower if beside.plan.alternative == "larger" else beside.upper)
        pairs = zip(frame.iloc[:, -4], limits, strict=True)
        return [f"{number(estimate)} (limit: {number(limit)})" for estimate, limit in pairs]
    return [text(*row) for row in frame.iloc[:, -4:].itertuples(index=False)]


def nnt_heading(analysis: Analysis) -> str:
    return f"Number needed to treat ({wording.interval_name(analysis)})"


def nnt_note(analysis: Analysis) -> str:
    return (
        "Number needed to treat: the reciprocal of the risk difference and of its "
        f"{wording.level(analysis)} limits."
    )


def with_nnt_text(analysis: Analysis, frame: pd.DataFrame, event_is: str | None) -> pd.DataFrame:
    """Add to a frame of numbers needed to treat a `text` column, and the footnote for it."""
    frame = frame.assign(text=nnt_texts(frame, event_is))
    frame.attrs["footnotes"] = [nnt_note(analysis)]
    return frame
