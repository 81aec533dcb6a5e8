"""Descriptive tables, on data small enough to work out by hand."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrtable as rr
from rrtable.cli import main

PEOPLE = pd.DataFrame(
    {
        "arm": list("PPPPDD"),
        "weight": [50.5, 60.0, 70.0, 81.5, 90.0, np.nan],
        "sex": ["F", "F", "M", None, "F", "F"],
        "DTHFL": ["Y", "", "", "", "Y", "Y"],
        "cause": ["Stroke", "", "", "", "Fall", ""],
    }
)


def cells(formula, data=PEOPLE, across=None, **options):
    table = rr.describe(formula, data, **options).table(across=across)
    return table.to_frame().to_numpy().tolist()


def test_a_number_prints_with_the_decimals_of_its_data():
    assert cells("weight ~ arm") == [
        ["n", "1", "4"],
        ["Mean (SD)", "90.00 (NE)", "65.50 (13.310)"],
        ["Median", "90.00", "65.00"],
        ["Q1, Q3", "90.00, 90.00", "55.25, 75.75"],
        ["Min, Max", "90.0, 90.0", "50.5, 81.5"],
    ]


@pytest.mark.parametrize(
    ("values", "extremes"),
    [
        ([5.3 - 5.1, 0.3 - 0.1 - 0.2], "0.0, 0.2"),
        (np.float32([0.1, 2.25]), "0.10, 2.25"),
        ([70 / 1.7**2, 90 / 1.7**2], "24.2, 31.1"),
        ([12345678.5, 1], "1.0, 12345678.5"),
    ],
)
def test_decimals_ignore_rounding_error(values, extremes):
    assert cells("x ~ 1", {"x": values})[-1] == ["Min, Max", extremes]


def test_missing_values_are_a_level_or_leave_the_denominator():
    assert cells("sex ~ arm")[-1] == ["(missing)", "0 (0.0)", "1 (25.0)"]
    assert cells("sex ~ arm", missing="drop")[:2] == [
        ["n", "2", "3"],
        ["F", "2 (100.0)", "2 (66.7)"],
    ]
    assert cells("I(weight > 65) ~ arm", missing="drop") == [
        ["weight > 65", "1/1 (100.0)", "2/4 (50.0)"]
    ]


def test_deaths_by_cause():
    assert cells("nest(DTHFL, cause) ~ arm", total=True) == [
        ["DTHFL", "2 (100.0)", "1 (25.0)", "3 (50.0)"],
        ["Fall", "1 (50.0)", "0 (0.0)", "1 (16.7)"],
        ["Stroke", "0 (0.0)", "1 (25.0)", "1 (16.7)"],
        ["(missing)", "1 (50.0)", "0 (0.0)", "1 (16.7)"],
    ]
    assert cells("DTHFL ~ arm", PEOPLE.assign(DTHFL=np.nan)) == [["DTHFL", "0 (0.0)", "0 (0.0)"]]


def test_declared_levels_and_usual_scales_keep_their_order():
    declared = PEOPLE.assign(sex=pd.Categorical(PEOPLE.sex, ["M", "X", "F"]))
    assert [row[:2] for row in cells("sex ~ arm", declared)[:2]] == [
        ["M", "0 (0.0)"],
        ["X", "0 (0.0)"],
    ]
    grades = {"grade": ["LIFE-THREATENING", "SEVERE", "NONE"]}
    assert [row[0] for row in cells("grade ~ 1", grades)] == ["NONE", "SEVERE", "LIFE-THREATENING"]
    best = {"best": ["SD", "NE", "CR", "PD", "PR"]}
    assert [row[0] for row in cells("best ~ 1", best)] == ["CR", "PR", "SD", "PD", "NE"]


@pytest.mark.filterwarnings("ignore:Left out")
def test_an_empty_column_of_a_shift_table_is_no_zero_percent():
    assert cells("DTHFL ~ arm | by(sex)", across="sex") == [
        ["DTHFL", "2/2 (100.0)", "–", "1/2 (50.0)", "0/1 (0.0)"]
    ]


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.floats(-1e6, 1e6).map(lambda x: round(x, 3)), st.integers(0, 4)), max_size=12
    )
)
def test_frequencies_repeat_rows(pairs):
    values, counts = zip(*[(1e9, 2), *pairs], strict=True)
    frame = rr.describe("x ~ 1 | freq(k)", {"x": values, "k": counts}).to_frame()
    every = np.repeat(values, counts)
    quartiles = np.quantile(every, [0.5, 0.25, 0.75, 0, 1], method="averaged_inverted_cdf")
    expected = [len(every), 0, every.mean(), every.std(ddof=1), *quartiles]
    assert frame.value.tolist() == pytest.approx(expected, rel=1e-12)


def test_other_engines_without_a_population(convert):
    formula = "weight + sex + nest(DTHFL, cause) + C(stage) + old ~ arm"
    data = PEOPLE.assign(stage=[1, 2, 2, 3, 1, 1], old=PEOPLE.weight > 65)
    found = rr.describe(formula, convert(pa.Table.from_pandas(data)))
    expected = pickle.loads(pickle.dumps(rr.describe(formula, data)))
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("wieght ~ arm", {}, 'Did you mean "weight"'),
        ("seen ~ arm", {}, "dates"),
        ("remark ~ arm", {}, "300 different values"),
        ("sex ~ total", {"total": True}, 'already has an arm named "Total"'),
        ("sex ~ arm", {"missing": "no_event"}, '"level", "drop"'),
        ('sex ~ arm | control("P")', {}, "not a term"),
        ("sex ~ arm + weight", {}, "Only the arm"),
        ("sex + ~ arm", {}, r"joined by \+"),
        ("log(weight) ~ arm", {}, "new column"),
        ("nest(sex) ~ arm", {}, "wrong number"),
        ("sex + SEX ~ arm", {}, "twice"),
    ],
)
def test_refusals(formula, options, message):
    data = pd.concat([PEOPLE] * 50).assign(
        seen=pd.Timestamp("2024-01-01"), remark=[f"Note {i}" for i in range(300)], total="TOTAL"
    )
    with pytest.raises(rr.RRTableError, match=message):
        rr.describe(formula, data, **options)


def test_repeated_subjects_warn():
    with pytest.warns(rr.RRTableWarning, match="records, not of subjects"):
        assert "N=" not in str(rr.describe("sex ~ arm", PEOPLE.assign(USUBJID=list("aabcde"))))


def test_the_command_line(tmp_path, capsys):
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    command = [str(tmp_path / "people.csv"), "DTHFL ~ arm", "--describe", "--total"]
    assert main([*command, "--format", "csv"]) == 0
    assert "DTHFL,,Y,Total,percent,50.0" in capsys.readouterr().out


def test_what_a_table_hides_or_misreads_warns():
    with pytest.warns(rr.RRTableWarning, match='value of "cause" and a blank "DTHFL"'):
        rr.describe("nest(DTHFL, cause) ~ arm", PEOPLE.assign(DTHFL=["", "", "", "", "Y", "Y"]))
    with pytest.warns(rr.RRTableWarning, match="numbers as text"):
        rr.describe("x ~ 1", {"x": ["70.5", "80", "."]})


def test_each_outer_level_shows_only_its_own_inner_levels():
    data = {"system": ["Gut", "Gut", "Skin"], "term": ["Ache", "Nausea", "Rash"]}
    rows = cells("nest(system, term) ~ 1", data)
    assert [row[0] for row in rows] == ["Gut", "Ache", "Nausea", "Skin", "Rash"]
