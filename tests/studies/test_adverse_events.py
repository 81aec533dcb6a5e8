"""The adverse-event table against plain pandas."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rrtable as rr
from tests.helpers import SAFETY, adam_pair

LISTING, POPULATION = adam_pair()
LEVELS = ["AEBODSYS", "AEDECOD"]


def safety(listing=LISTING, population=POPULATION, **options):
    return rr.adverse_events(listing, population, **SAFETY | options)


def plainly(row, listing, population, arm):
    """The subjects of a row's arm, and their records in that row."""
    people = population[(population.SAFFL == "Y") & population.TRT.isin(arm)]
    people = people[row["SEX"] == people.SEX] if "SEX" in row else people
    records = listing[(listing.TRTEMFL == "Y") & listing.USUBJID.isin(people.USUBJID)]
    for name in LEVELS[: row["level"]]:
        records = records[records[name] == row[name]]
    return people, records


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("by", [(), "SEX"])
def test_every_level_with_pools_and_subgroups(seed, by):
    listing, population = adam_pair(seed, records=90)
    frame = safety(listing, population, by=by, pool={"Both": ["Low", "High"]}).to_frame()
    assert frame.arm[:3].tolist() == ["Low", "High", "Both"] and set(frame.level) == {0, 1, 2}
    for row in frame.to_dict("records"):
        for arm, prefix in (
            (["Low", "High"] if row["arm"] == "Both" else [row["arm"]], ""),
            (["Placebo"], "control_"),
        ):
            people, records = plainly(row, listing, population, arm)
            found = [row[prefix + name] for name in ("events", "n", "records")]
            assert found == [records.USUBJID.nunique(), len(people), len(records)]
    counts = frame[["events", "n", "control_events", "control_n"]].to_numpy().T
    np.testing.assert_array_equal(frame.lower, rr.confint(*counts, measure="RD").lower)


def test_worst_grade():
    frame, order = safety(grade="AESEV").to_frame(), ["", "MILD", "MODERATE", "SEVERE"]
    assert "(missing)" in set(frame.AESEV)
    for row in frame.dropna(subset="AESEV").to_dict("records"):
        records = plainly(row, LISTING, POPULATION, [row["arm"]])[1]
        worst = records.AESEV.map(order.index).groupby(records.USUBJID).max()
        assert row["events"] == (worst == order.index(row["AESEV"].replace("(missing)", ""))).sum()


def test_time_at_risk():
    listing = LISTING.assign(DAY=LISTING.DAY.where(LISTING.index % 9 > 0).replace(50, 500))
    result = safety(listing, exposure="DAYS", onset="DAY")
    assert "without an onset" in result.notes[0] and "after the exposure" in result.notes[1]
    for row in result.to_frame().to_dict("records"):
        people, records = plainly(row, listing, POPULATION, [row["arm"]])
        days = people.USUBJID.map(records.groupby("USUBJID").DAY.min()).fillna(people.DAYS)
        assert (row["measure"], row["n"]) == ("IRD", pytest.approx(days.sum() / 365.25))


def test_overview_keeps_its_order_and_counts_alone_need_no_control():
    categories = {
        "Severe": 'AESEV == "SEVERE"',
        "Early": "DAY < 1",
        "Any grade": "AESEV is not missing",
    }
    cells = safety(categories=categories, control=None).table(total=True).to_frame()
    assert cells.iloc[:, 0].tolist() == ["Any adverse event", *categories] and cells.shape[1] == 5
    people, records = plainly({"level": 0}, LISTING, POPULATION, ["Placebo", "Low", "High"])
    severe = records[records.AESEV == "SEVERE"].USUBJID.nunique()
    assert cells.iloc[1:3, 4].tolist() == [
        f"{severe} ({100 * severe / len(people):.1f})",
        "0 (0.0)",
    ]


def test_threshold_and_order():
    result = safety()
    terms = (
        result.to_frame()
        .query("level == 2")
        .eval("top = 100 * events / n")
        .eval("own = 100 * control_events / control_n")
    )
    rows = result.table(min_percent=30).to_frame().iloc[:, 0]
    assert set(rows[rows.str.startswith("TERM")]) == set(
        terms.query("top >= 30 or own >= 30").AEDECOD
    )
    cells = result.table(total=True).to_frame()
    totals = (
        cells[cells.iloc[:, 0].str.startswith("SYSTEM")].iloc[:, 4].str.split().str[0].astype(int)
    )
    assert totals.is_monotonic_decreasing
    assert result.table(sort="alphabetical").to_frame().iloc[1:3, 0].tolist() == [
        "SYSTEM 0",
        "TERM 0.0",
    ]


def test_every_engine(convert):
    options = {"grade": "AESEV", "by": "SEX"}
    frames = (convert(pa.Table.from_pandas(frame)) for frame in (LISTING, POPULATION))
    pd.testing.assert_frame_equal(
        safety(*frames, **options).to_frame(), safety(**options).to_frame()
    )


def test_a_filter_that_leaves_no_events_gives_zeros_and_no_filter_warns():
    assert safety(where="DAY > 999").table().to_frame().iloc[:, 1].tolist() == ["0 (0.0)"]
    for option, flag in (("where", "TRTEMFL"), ("population_where", "SAFFL")):
        with pytest.warns(rr.RRTableWarning, match=f'"{flag}" is not "Y"'):
            safety(**{option: None})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"population": pd.concat([POPULATION, POPULATION[:1].assign(TRT="Low")])},
            "different arms",
        ),
        ({"grade": "AESEV", "grades": ["MILD", "SEVERE"]}, '"MODERATE", which is not among'),
        ({"grade": "AEDECOD", "terms": "AEBODSYS"}, "order of the grades"),
        (
            {"listing": LISTING.eval("DAY = DAY - 5"), "exposure": "DAYS", "onset": "DAY"},
            "start at 1",
        ),
        ({"pool": {"All": ["Medium"]}}, '"Medium" is not in'),
        ({"pool": {"All": []}}, "names no arm"),
        ({"population_where": "DAYS > 999"}, "leaves no subjects"),
        ({"grade": "AESEV", "exposure": "DAYS"}, "not defined"),
        ({"measure": "IRR"}, "exposure="),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(rr.RRTableError, match=words):
        safety(**options)


def test_plots_and_footnotes_for_a_reader():
    listing = LISTING.copy()
    listing.attrs["labels"] = {"TRTEMFL": "Treatment emergent", "AEDECOD": "Preferred term"}
    result = safety(
        listing.assign(AEDECOD=LISTING.AEDECOD + LISTING.USUBJID), measure="RR", method="wald"
    )
    text = result.table().to_text()
    assert (
        "Events: Treatment-emergent." in text
        and "Preferred term" in text
        and "Use method" not in text
    )
    assert len(result.table().footnotes) < 9 and result.table(
        notes=False, footnotes="Mine"
    ).footnotes == ("Mine",)
    risks = safety().plot(title="Dots").figure.axes[0]
    assert len(risks.lines) == 3 and len(risks.get_yticklabels()) == 20
    volcano, terms = (
        safety().plot("volcano"),
        safety().to_frame().query("level == 2 and arm == 'Low'"),
    )
    np.testing.assert_allclose(
        next(line for line in volcano.lines if len(line.get_xdata()) == 20).get_xdata(),
        100 * terms.estimate,
    )
