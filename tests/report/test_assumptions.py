"""A warning about an assumption reaches the reader as a footnote, in the reader's words."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import rrtable as rr
from rrtable.phrases import Assumption
from rrtable.results.result import Result

DOUBT = Assumption("The rows disagree. Use other=.", footnote="Too narrow. If so, beware.")
DATA = {"sex": list("FFMM"), "arm": ["P", "D"] * 2, "x": [3, 9, 4, 8], "n": [40] * 4}
FORMULA = 'x/n ~ arm | control("P")'


class Doubtful(rr.Score):
    def notes(self, measure, tables, lower, upper):
        yield np.ones(len(tables), dtype=bool), DOUBT


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_assumption_keeps_its_footnote(clone):
    assert clone(DOUBT) == DOUBT
    assert clone(DOUBT).footnote == DOUBT.footnote


def test_an_assumption_of_the_counts_is_a_footnote():
    analysis = rr.risk_ratio(FORMULA, DATA)._analysis  # noqa: SLF001
    counts = replace(analysis.counts, notes=(DOUBT,))
    result = Result(replace(analysis, rows=replace(analysis.rows, counts=counts)))
    assert "Too narrow. If so, beware." in result.table().footnotes


def test_an_assumption_of_a_method_warns_and_is_a_footnote():
    with pytest.warns(rr.RRTableWarning, match="Use other="):
        result = rr.risk_ratio(FORMULA, DATA, method=Doubtful())
    assert "[a] Too narrow. If so, beware." in result.table().footnotes
    with pytest.warns(rr.RRTableWarning, match="Use other="):
        study = rr.subgroups(FORMULA, DATA, ["sex"], method=Doubtful())
    assert "Too narrow. If so, beware." in study.table().footnotes[-1]
