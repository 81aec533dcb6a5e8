"""How the frames of `test()`, `trend()` and `nnt()` are printed in a report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rrtable.analysis.analyse import Analysis
from rrtable.report.footnotes import data_notes
from rrtable.report.frames import for_page
from rrtable.report.origin import analysis_record


def result_frame(
    frame: pd.DataFrame,
    analysis: Analysis,
    call: str,
    headings: Mapping[str, str | None] | None = None,
    compares_arms: bool = True,
) -> pd.DataFrame:
    """The frame, with the footnotes on its data, its record, and its rows' order on the page.

    With `compares_arms`, a frame of the result's own length has a row for each comparison.
    """
    counts = analysis.counts
    if compares_arms and len(frame) == len(analysis.rows):
        order = analysis.rows.printed()
    else:
        size = len(frame) // len(counts.groups)
        order = (counts.printed_groups()[:, None] * size + np.arange(size)).ravel()
    labels = {name: counts.label(name) for name in counts.formula.by if counts.label(name) != name}
    record = [*analysis_record(analysis), ("Call", call)]
    return for_page(frame, data_notes(analysis), record, order, {**labels, **(headings or {})})
