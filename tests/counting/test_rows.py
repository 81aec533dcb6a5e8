"""Reading pandas rows: outcomes, labels, missing values and counts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrtable as rr
from tests.helpers import CONTROL, count_rows, subject_rows

SUBJECTS = 'event ~ arm | control("c")'


def counted(formula, data, **options):
    return [tuple(row) for row in rr.fit(formula, data, **options).counts.to_numpy()]


@pytest.mark.parametrize(
    "arm_type", ["object", "string", "category", "string[pyarrow]", "large_string[pyarrow]"]
)
@pytest.mark.parametrize(
    "event_type",
    [
        "object",
        "bool",
        "boolean",
        "Int8",
        "uint8",
        "float32",
        "Float64",
        "int64[pyarrow]",
        "bool[pyarrow]",
        "category",
        "str",
    ],
)
def test_every_column_type_and_row_form_agrees(arm_type, event_type):
    rows = subject_rows(t=(7, 20), c=(3, 15)).sample(frac=1, random_state=0)
    rows = rows.astype({"arm": arm_type, "event": event_type})
    tallies = rows.groupby(["arm", "event"], observed=True).size().reset_index(name="count")
    split = (
        count_rows([5, 2], [11, 9], [3, 0], [15, 0])
        .assign(others=lambda d: d.n - d.events)
        .astype({"arm": arm_type})
    )
    expected = rr.risk_ratio(CONTROL, count_rows(7, 20, 3, 15)).to_frame()
    before = rows.copy()
    for formula, data in [
        (SUBJECTS, rows),
        (f"{SUBJECTS} + freq(count)", tallies),
        (CONTROL, split),
        ('cbind(events, others) ~ arm | control("c")', split),
    ]:
        pd.testing.assert_frame_equal(
            rr.risk_ratio(formula, data).to_frame(), expected, check_exact=True
        )
    pd.testing.assert_frame_equal(rows, before)


@pytest.mark.filterwarnings("ignore:The counts vary")
@given(
    st.lists(
        st.tuples(st.sampled_from("ctu"), st.integers(0, 3), st.floats(0.001, 1e4)), max_size=40
    ),
    st.randoms(),
)
def test_row_order_changes_no_bit(rows, random):
    rows = [*rows, ("c", 1, 0.1), ("t", 2, 0.7)]
    frames = (
        pd.DataFrame(r, columns=["arm", "x", "years"])
        for r in (rows, random.sample(rows, len(rows)))
    )
    first, second = (
        rr.rate_ratio('x ~ arm | control("c") + exposure(years)', d).to_frame() for d in frames
    )
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert first.control_n[0] == pytest.approx(sum(years for arm, _, years in rows if arm == "c"))


@pytest.mark.parametrize(
    ("values", "outcome", "options"),
    [
        (["Y", "n", " y ", "Y"], "v", {}),
        ([b"Yes", b"NO", b"yes", b"TRUE"], "v", {}),
        (["1", "0.0", "1.0", 1], "v", {}),
        ([1.0, 5.397605346934028e-79, 1.0, 1.0], "v", {}),
        ([2, 1, 2, 2], "v", {"event": "2"}),
        (["Dead", "Alive", "DEAD", "Lost"], "v", {"event": ["dead", "lost"]}),
        ([True, False, True, True], "v", {"event": "true"}),
        (["Y", "", "Y", "Y"], "v", {"missing": "no_event"}),
        ([5, 4, 4.5, 9], "I(v > 4)", {}),
        (["5", "4", "4.5", " 9"], "I(4 < v)", {}),
        ([1, 5.397605e-79, 2, 3], "I(v > 0)", {}),
        (np.float32([0.2, 0.1, 0.3, 0.4]), "I(v > 0.1)", {}),
        (["CR", "SD", "pr ", "CR"], 'I(v in ["CR", "PR"])', {}),
        ([1, None, 3, 4], "I(v != 2)", {"missing": "no_event"}),
    ],
)
def test_outcomes(values, outcome, options):
    data = pd.DataFrame({"arm": list("cctt"), "v": values})
    assert counted(f'{outcome} ~ arm | control("c")', data, **options) == [("c", 1, 2), ("t", 2, 2)]


@pytest.mark.parametrize(
    ("values", "outcome", "options", "words"),
    [
        ([1, 2, 1, 2], "v", {}, "holds 1, 2.*event="),
        (["Dead", "Alive"] * 2, "v", {}, '"Alive", "Dead".*event='),
        (["Dead", "Alive"] * 2, "v", {"event": "Daed"}, 'Did you mean "Dead"'),
        (["Y", " ", None, "Y"], "v", {}, 'missing="no_event"'),
        (["Y", " ", None, "Y"], 'I(v == "Y")', {}, 'missing="no_event"'),
        ([1, 0, None, 1], "v", {"missing": "raise"}, r'"v" \(1 row\)'),
        (["1", "<5", "2", "3"], "I(v > 1)", {}, '"<5"'),
        ([None] * 4, "v", {}, "nothing to count"),
        ([[1], [0], [1], [0]], "v", {}, "lists"),
    ],
)
def test_doubtful_outcomes_are_refused(values, outcome, options, words):
    with pytest.raises(rr.DataError, match=words):
        rr.fit(
            f'{outcome} ~ arm | control("c")',
            pd.DataFrame({"arm": list("cctt"), "v": values}),
            **options,
        )


def test_an_event_that_never_occurred_is_noted():
    result = rr.fit(SUBJECTS, pd.DataFrame({"arm": list("ct"), "event": "Alive"}), event="Dead")
    assert result.counts.events.tolist() == [0, 0] and '"Dead" does not occur' in result.notes[0]


def test_dropped_rows_warn_at_the_users_line_and_are_counted_by_arm():
    data = pd.DataFrame(
        {
            "arm": [*"cccttt", " ", "t"],
            "event": [1, 0, None, 1, 0, 1, 1, 0],
            "s": [*"aaaaaaa", None],
        }
    )
    with pytest.warns(rr.RRTableWarning, match="3 rows.*c: 1, t: 1, no arm: 1") as caught:
        result = rr.fit(f"{SUBJECTS} + strata(s)", data)
    assert caught[0].filename == __file__
    assert result.nobs == 5 and len(result.strata) == 1 and "Rows dropped:   3" in str(result)


def test_labels_that_differ_in_case_merge_unless_declared():
    data = pd.DataFrame({"arm": ["Placebo", "placebo ", "Placebo", "drug"], "event": [1, 0, 0, 1]})
    with pytest.warns(rr.RRTableWarning, match='"placebo" with "Placebo"'):
        assert counted('event ~ arm | control("PLACEBO")', data) == [
            ("Placebo", 1, 3),
            ("drug", 1, 1),
        ]
    declared = data.astype({"arm": "category"})
    assert len(counted('event ~ arm | control("Placebo")', declared)) == 3
    with pytest.raises(rr.DataError, match="several values"):
        rr.fit('event ~ arm | control("PLACEBO")', declared)


@pytest.mark.parametrize(
    ("arms", "control", "order"),
    [
        (
            ["150 mg", "50 mg", "z", "0.5 mg", "0.25 mg"],
            '"z"',
            ["z", "0.25 mg", "0.5 mg", "50 mg", "150 mg"],
        ),
        ([54.0, 5.397605e-79, 2.5], "0", [0, 2.5, 54]),
        (["10", "0", "9"], "0", ["0", "9", "10"]),
        ([1, 0], '"0"', [0, 1]),
        (["1", "01"], '"01"', ["01", "1"]),
        ([True, False], "False", [False, True]),
        (["é".encode(), "ü".encode("cp1252")], '"ü"', ["ü", "é"]),
        (pd.Categorical(["lo", "hi", "p"], ["lo", "unused", "p", "hi"]), '"p"', ["p", "lo", "hi"]),
    ],
)
def test_arm_order(arms, control, order):
    data = pd.DataFrame({"ARM": arms, "Events": 1, "n": 5})
    assert [row[0] for row in counted(f"events/n ~ arm | control({control})", data)] == order


def test_an_arm_absent_from_a_group_is_a_nan_row_outside_the_family():
    data = pd.DataFrame({"g": list("aaabb"), "arm": list("ctuct"), "events": 2, "n": 9})
    result = rr.fit(f"{CONTROL} + by(g)", data)
    assert result.to_frame().lower.isna().tolist() == [False, False, False, True]
    assert result.notes == ("b: u vs c: The arm has no subjects here.",)
    assert result.critical_value.to_dict() == pytest.approx({"a": 2.21212775, "b": 1.95996398})


def test_a_by_column_may_share_a_name_with_a_result_column():
    frame = rr.fit(
        f"{CONTROL} + by(measure)", count_rows([1, 2], 9, 3, 9, key="measure")
    ).to_frame()
    assert frame.measure_.tolist() == [0, 1] and frame.measure.tolist() == ["RR", "RR"]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (-1, "is -1.*negative"),
        (1.5, "is 1.5.*whole"),
        (11, "is 11.*is 10.*exceed"),
        (np.inf, "finite"),
        ("two", '"two"'),
    ],
)
def test_counts_are_checked_before_they_are_added(events, words):
    data = pd.DataFrame({"arm": list("cctt"), "events": [events, 2, 3, 4], "n": [10, 90, 10, 10]})
    with pytest.raises(rr.DataError, match=words):
        rr.fit(CONTROL, data)


def test_rates_from_rows_frequencies_and_flags():
    data = pd.DataFrame(
        {"arm": list("cct"), "x": [2, 0, 3], "years": [1.5, 2, 0.5], "w": [2, 1, 4]}
    )
    rates = 'arm | control("c") + exposure(years)'
    assert counted(f"x ~ {rates} + freq(w)", data, measure="IRR") == [("c", 4, 5), ("t", 12, 2)]
    assert counted(f"I(years < 2) ~ {rates}", data, measure="IRR") == [("c", 1, 3.5), ("t", 1, 0.5)]
    with pytest.raises(rr.DataError, match="adds up to 0"):
        rr.rate_ratio(f"x ~ {rates}", data.assign(years=[1, 1, 0]))


@pytest.mark.parametrize("size", [60, 600, 200_000])
def test_a_subject_id_is_not_an_arm(size):
    with pytest.raises(rr.DataError, match="subject ID"):
        rr.fit('event ~ id | control("placebo")', pd.DataFrame({"id": np.arange(size), "event": 0}))


def test_many_sparse_keys():
    data = count_rows(np.arange(400) % 5, 9, 3, 9).assign(a=lambda d: -d.k, b=lambda d: d.k * 2)
    assert rr.fit(f"{CONTROL} + by(k, a, b)", data).to_frame().events.tolist() == list(
        np.arange(400) % 5
    )


@pytest.mark.parametrize(
    ("outcome", "options", "words"),
    [('I(v == "Yess")', {}, '"Yess" does not occur'), ("v", {"event": "Y"}, '"Yes".*no event')],
)
def test_a_likely_slip_in_naming_the_event_warns(outcome, options, words):
    data = pd.DataFrame({"arm": list("cctt"), "v": ["Y", "N", "Yes", "N"]})
    with pytest.warns(rr.RRTableWarning, match=words):
        rr.fit(f'{outcome} ~ arm | control("c")', data, **options)
