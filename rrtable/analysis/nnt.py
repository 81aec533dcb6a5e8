"""The number needed to treat."""

import numpy as np
import pandas as pd

from rrtable.analysis.analyse import Analysis
from rrtable.errors import MethodError
from rrtable.methods.measures import RD


def number_needed(a: Analysis) -> pd.DataFrame:
    """The signed reciprocals of each risk difference and its limits, the lower first."""
    if a.measure != RD:
        raise MethodError(
            'The number needed to treat comes from a risk difference. Refit with measure="RD".'
        )
    with np.errstate(divide="ignore"):
        lower, upper = np.sort(
            [1 / np.where(a.lower == 0, -0.0, a.lower), 1 / (a.upper + 0.0)], axis=0
        )
        columns = {"estimate": 1 / (a.estimate + 0.0), "lower": lower, "upper": upper}
    columns["through_infinity"] = (a.lower <= 0) & (a.upper >= 0)
    return a.rows.frame(np.arange(len(a.rows)), columns)
