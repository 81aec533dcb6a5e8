"""Transport files, with pyreadstat as the second opinion."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrtable as rr
from rrtable.files import isolation


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("transport") / "a.xpt"


def written(path, columns, version=5, **options):
    pyreadstat.write_xport(pd.DataFrame(columns), str(path), file_format_version=version, **options)
    return path.read_bytes()


def read(path: Path, content, **options):
    path.write_bytes(content)
    return rr.read(path, **options)


NUMBERS = st.floats(1e-70, 1e70) | st.floats(-1e70, -1e-70) | st.sampled_from([0.0, np.nan])
TEXTS = st.text("ab é≥", max_size=20)


@settings(max_examples=100)
@given(st.lists(st.tuples(TEXTS, NUMBERS, TEXTS), max_size=12), st.sampled_from([5, 8]))
def test_pyreadstat_agrees(path, rows, version):
    written(path, pd.DataFrame([("x", 1.0, ""), *rows], columns=["A", "X", "B"]), version)
    ours = rr.read(path).fillna({"A": "", "B": ""})
    pd.testing.assert_frame_equal(ours, pyreadstat.read_xport(str(path))[0], check_exact=True)


def test_long_names_labels_and_formats(path):
    label = "A label of more than forty bytes, with ≥ in it"
    columns = {"a_name_of_more_than_eight": [0.0], "other": [0.0]}
    for display in ("DATE9.", "NLDATEMDL12."):
        written(path, columns, 8, column_labels=[None, label], variable_format={"other": display})
        frame = rr.read(path)
        assert list(frame) == list(columns) and frame.attrs["labels"] == {"other": label}
        assert str(frame.other[0]) == "1960-01-01"


def test_special_missing_values(path):
    head = written(path, {"X": [0.0] * 10})[:-80]
    rows = [bytes([code]) + bytes(7) for code in b"._AZ\0"] + [b"A\x10" + bytes(6)]
    frame = read(path, head + b"".join(rows).ljust(80))
    np.testing.assert_array_equal(frame.X, [np.nan] * 4 + [0, 1])


def test_blank_rows_that_cannot_be_padding_are_kept(path):
    written(path, {"A": ["x" * 100, "", ""]})
    assert rr.read(path).A.isna().tolist() == [False, True, True]
    written(path, {"A": ["x", "", ""]}, 8)
    assert rr.read(path).A.isna().tolist() == [False, True, True]


def test_a_file_without_rows(path):
    head = written(path, {"A": ["x"], "X": [1.0]})[:-80]
    assert read(path, head).shape == (0, 2)


def test_text_is_decoded_alike_whichever_columns_are_read(path):
    content = written(path, {"TERM": ["Céphalée"], "NOTE": ["QQQQ"]})
    cut = content.replace(b"QQQQ", "aigü".encode()[:4])
    for columns in (None, ["NOTE"]):
        with pytest.warns(rr.RRTableWarning, match='"NOTE".*part of a letter'):
            assert read(path, cut, columns=columns).NOTE[0] == "aig"
    with pytest.warns(rr.RRTableWarning, match='"NOTE".*Windows-1252'):
        mixed = read(path, content.replace(b"QQQQ", "µg/l".encode("cp1252")))
    assert mixed.iloc[0].tolist() == ["Céphalée", "µg/l"]
    western = written(path, {"A": ["QQQQ"], "B": ["x"]})
    assert read(path, western.replace(b"QQQQ", "Café".encode("cp1252"))).A[0] == "Café"
    japanese = western.replace(b"QQQQ", "、頭".encode("shift-jis"))
    with pytest.warns(rr.RRTableWarning, match='"A" was left out.*encoding='):
        assert list(read(path, japanese)) == ["B"]
    assert read(path, japanese, encoding="shift-jis").A[0] == "、頭"


def test_no_extra_and_no_second_process(path, monkeypatch):
    written(path, {"X": [1.0]})
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    monkeypatch.setattr(isolation, "_ready", None)
    assert rr.read(path).X.tolist() == [1]
