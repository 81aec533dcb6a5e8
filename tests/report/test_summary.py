import csv
import io

from statsmodels.iolib.summary import Summary

import rrtable as rr
from tests.helpers import CONTROL, count_rows


def test_says_what_was_computed_in_80_columns(nausea, cisapride):
    assert isinstance(nausea.summary(), Summary) and repr(nausea) == str(nausea.summary())
    for words in (
        "event = 1",
        "arm / placebo",
        "scas",
        "95% two-sided",
        "Dunnett",
        "2.3490",
        "3.0349",
        rr.__version__,
    ):
        assert words in repr(nausea)
    odds = cisapride.refit(measure="OR", method="mn")
    for words in ("SAS and statsmodels", "weight %", "84.6459", "44.5346", "44.2284"):
        assert words in " ".join(repr(odds).split())
    assert max(len(line) for result in (nausea, odds) for line in repr(result).splitlines()) <= 80


def test_labels_stay_text():
    label = "<5 mg, A&B_1"
    summary = rr.risk_ratio(
        CONTROL, count_rows(0, 9, 0, 9).replace({"arm": {"t": label}})
    ).summary()
    assert "&lt;5 mg, A&amp;B_1" in summary.as_html() and "<5" not in summary.as_html()
    assert "<5" not in summary.tables[1].as_html()
    assert r"\textless{}5 mg, A\&B\_1" in summary.as_latex() and "A&B" not in summary.as_latex()
    assert [label, "0", "9", "0.0000"] in list(csv.reader(io.StringIO(summary.as_csv())))


def test_groups_are_indented_by_a_valid_length():
    summary = rr.risk_ratio(f"{CONTROL} + by(k)", count_rows([1, 2], 9, 3, 9)).summary()
    assert '<div style="margin-left: 1em">t vs c</div>' in summary.as_html()
    assert r"\hspace*{1em}t vs c" in summary.as_latex()
