"""Where a table or a plot came from: the numbers behind it, and the call that made it."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rrtable.analysis.analyse import Analysis
from rrtable.counting.counts import label_rows
from rrtable.errors import as_typed
from rrtable.methods.estimator import Estimator

NUMBER_COLUMNS = ["row", "statistic", "value"]


class Origin(NamedTuple):
    numbers: Callable[[], pd.DataFrame] | None = None
    """Gives a frame with the `NUMBER_COLUMNS`. Few reports ask for it, so it is made on demand."""
    record: Sequence[tuple[str, str]] = ()
    """The lines of the item's record, such as its formula."""


def row_names(labels: pd.DataFrame) -> list[str]:
    """Each row's labels as one text, without those that are missing."""
    known = labels.notna().to_numpy()
    return [
        " / ".join(label for label, is_known in zip(row, own, strict=True) if is_known)
        for row, own in zip(label_rows(labels), known, strict=True)
    ]


def label_count(frame: pd.DataFrame) -> int:
    """How many of a frame's first columns say what each row is."""
    names = list(frame.columns)
    for last in ("imputed_control_events", "control"):
        if last in names:
            return names.index(last) + 1
    is_text = [dtype.kind not in "fiu" for dtype in frame.dtypes]
    start = is_text.index(True) if any(is_text) else 0
    return next((i for i in range(start, len(names)) if not is_text[i]), len(names))


def long_numbers(frame: pd.DataFrame, name: str = "", labels: int | None = None) -> pd.DataFrame:
    """A frame of results with a row for each of its numbers. `name` leads each row's labels."""
    labels = label_count(frame) if labels is None else labels
    rows = [" / ".join(filter(None, [name, row])) for row in row_names(frame.iloc[:, :labels])]
    figures = [
        (str(column), values.to_numpy(float, na_value=np.nan))
        for column, values in frame.iloc[:, labels:].items()
        if values.dtype.kind in "fiub"
    ]
    figures = [(column, values) for column, values in figures if not np.isnan(values).all()]
    return pd.DataFrame(
        {
            "row": np.repeat(np.array(rows, dtype=object), len(figures)),
            "statistic": [column for column, _ in figures] * len(frame),
            "value": np.array([values for _, values in figures], dtype=float).T.ravel(),
        }
    )


def numbers_of(to_frame: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    return long_numbers(to_frame())


def options_text(options: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f"{name}={value}" for name, value in options)


def plan_options(analysis: Analysis) -> dict[str, str]:
    """The options of an analysis as text, with the defaults that it took filled in."""
    plan = analysis.plan
    method = plan.options["method"]
    is_object = isinstance(method, Estimator) and type(method).__repr__ is not object.__repr__
    options = {
        "measure": as_typed(plan.measure.name),
        "method": repr(method) if is_object else as_typed(plan.method.name),
        "alpha": as_typed(plan.alpha),
        "alternative": as_typed(plan.alternative),
        "adjust": as_typed(plan.adjust if analysis.family_size.max() > 1 else "none"),
    }
    for name in ("null", "cc", "weights"):
        value = plan.options[name]
        if value is not None and not (name == "cc" and value == 0):
            options[name] = as_typed(value)
    return options


def analysis_record(analysis: Analysis) -> list[tuple[str, str]]:
    """The formula, the options and the number of subjects of one fit."""
    counts = analysis.counts
    provenance = counts.provenance
    options = plan_options(analysis) | dict(provenance.options or {})
    what, size = analysis.plan.design.size(counts)
    what = what.removesuffix(" counted")
    lines = [("Formula", counts.formula.text), ("Options", options_text(options.items()))]
    if provenance.population:
        lines.append(("Subjects in the population", f"{provenance.population.subjects:,}"))
    if len(counts.groups) > 1:
        return [
            *lines,
            (f"{what} analysed", f"{size:,.0f}, adding up {len(counts.groups):,} groups"),
        ]
    return [*lines, (f"{what} analysed", f"{size:,.0f}")]
