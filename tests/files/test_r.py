"""Each class of column, in a file that R wrote with samples/classes.R."""

import warnings
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pandas as pd
import pytest

import rrtable as rr

PATH = Path(__file__).parent / "samples" / "classes.rda"
DAYS = [date(2020, 2, 29), None, date(1959, 12, 31)]
MOMENTS = [datetime(2020, 1, 1, 10), None, datetime(2020, 7, 1, 23, 59, 59, 250_000)]
WEEKS = [timedelta(7), None, timedelta(3.5)]
EXPECTED = {
    "text": ["10 µg", None, None],
    "latin": ["café", None, None],
    "sequence": [1, 2, 3],
    "deferred": ["0.3", None, "1e+05"],
    "deferred_whole": ["7", None, "12"],
    "whole": [1, None, 3],
    "flag": [True, None, False],
    "with_na": ["Y", None, "N"],
    "grade": ["severe", None, "mild"],
    "day": DAYS,
    "never": [date(1970, 1, 1), None, None],
    "whole_day": DAYS,
    "utc": MOMENTS,
    "zoned": MOMENTS,
    "clock": [time(1), None, time(0, 0, 0, 500_000)],
    "whole_clock": [time(1), None, time(0)],
    "stay": [timedelta(hours=5), None, timedelta(hours=30)],
    "weeks": WEEKS,
    "span": WEEKS,
    "small": [1, None, -3],
    "large": [2**53 + 1, None, 2**53],
    "score": [1, None, None],
    "arm": ["D", None, "P"],
    "status": ["Dead", None, "Alive"],
    "scaled": [-1, 0, 1],
    "as_is": [1, None, 3],
}
LEFT_OUT = ["period", "interval", "matrix", "list", "nested", "parts", "complex"]


def test_each_class_is_read_truly_or_left_out_by_name():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = rr.read(PATH, sheet="classes")
    assert [str(w.message).split('"')[1] for w in caught] == LEFT_OUT
    found = {name: [None if pd.isna(v) else v for v in frame[name]] for name in frame}
    assert found == EXPECTED
    assert frame.grade.cat.ordered and frame.arm.cat.categories.tolist() == ["P", "D"]
    assert frame.attrs["labels"] == {"arm": "Arm"}


def test_codes_stay_missing_where_they_are_declared_so():
    frame = rr.read(PATH, sheet=0, columns=["arm", "score"], codes=True)
    assert frame.fillna(0).to_dict("list") == {"arm": [2, 0, 1], "score": [1, 0, 0]}


def test_a_workspace_of_several_frames_asks_which(tmp_path):
    with pytest.raises(rr.DataError, match='2 data frames: "classes", "visits".*sheet='):
        rr.read(PATH)
    (tmp_path / "a.RData").write_bytes(PATH.read_bytes())
    with PATH.open("rb") as file:
        for source in (tmp_path / "a.RData", file):
            assert rr.read(source, sheet="visits").visit.tolist() == [1, 2]
