"""Every function that counts, on every engine, against the plain model in tests/plain.py."""

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rrtable as rr
from tests import plain

pytestmark = pytest.mark.filterwarnings("ignore::rrtable.RRTableWarning")
SEEDS = st.integers(0, 10**6)
FIGURES = ["events", "n", "control_events", "control_n", "estimate", "lower", "upper", "pvalue"]
POOL = {"Both": plain.ARMS[1:]}


def some_of(choices, most=2):
    return st.lists(st.sampled_from(list(choices)), unique=True, max_size=most)


@st.composite
def questions(draw):
    """The arguments of `plain.counts`, and whether the arms are ordered."""
    kind = draw(st.sampled_from(["I", "any", "count"]))
    conditions = [*plain.CONDITIONS] if kind == "I" else [*plain.CONDITIONS, ""]
    groups = ["PARAMCD", "AVISIT"] if kind == "I" else draw(some_of(["PARAMCD", "AVISIT"]))
    asked = {
        "kind": kind,
        "condition": draw(st.sampled_from(conditions)),
        "by": draw(st.permutations([*groups, *draw(some_of(["SEX"]))])),
        "strata": draw(some_of(["SITE"])),
        "filters": draw(some_of([*plain.SUBJECT_FILTERS, *plain.RECORD_FILTERS], 3)),
        "missing": "drop"
        if kind == "count"
        else draw(st.sampled_from(["drop", "no_event", "event"])),
    }
    return asked, draw(st.booleans())


def formula_of(asked, is_ordered=False):
    terms = ['control("placebo")']
    terms += [f"{term}({', '.join(asked[term])})" for term in ("by", "strata") if asked[term]]
    if asked["filters"]:
        terms.append(f"where({' and '.join(asked['filters'])})")
    if asked["kind"] == "count":
        terms.append("exposure(DAYS)")
    if is_ordered:
        terms.append("order(DOSE)")
    return f"{asked['kind']}({asked['condition']}) ~ ARM | {' + '.join(terms)}"


def options_of(asked):
    measure = "IRD" if asked["kind"] == "count" else "RD"
    return {"measure": measure, "missing": asked["missing"], "adjust": "none"}


def as_dict(counts):
    rows = counts[counts.n > 0].itertuples(index=False)
    return {tuple(row[:-2]): tuple(row[-2:]) for row in rows}


def check_fit(seed, question, given_as):
    asked, is_ordered = question
    subjects, records, _ = plain.study(seed)
    result = rr.fit(
        formula_of(asked, is_ordered),
        given_as(records),
        population=given_as(subjects),
        **options_of(asked),
    )
    assert as_dict(result.counts) == plain.counts(subjects, records, **asked)
    if is_ordered:
        assert list(dict.fromkeys(result.to_frame().arm)) == plain.ARMS[1:]


def check_subgroups(seed, question, given_as):
    asked = question[0] | {"by": [name for name in question[0]["by"] if name != "SEX"]}
    subjects, records, _ = plain.study(seed)
    frames = given_as(records), given_as(subjects)
    found = rr.subgroups(
        formula_of(asked), frames[0], "SEX", population=frames[1], **options_of(asked)
    ).to_frame()
    subjects = subjects.fillna({"SEX": "(missing)"})
    split = asked | {"by": [*asked["by"], "SEX"], "strata": []}
    levels = found[found.factor == "SEX"][[*asked["by"], "level", "arm", "events", "n"]]
    expected = plain.counts(subjects, records, **split)
    assert as_dict(levels) == {
        key: value for key, value in expected.items() if key[-1] != "Placebo"
    }


def check_adverse_events(seed, filters, by, given_as):
    subjects, _, events = plain.study(seed)
    subjects = subjects.fillna({"SEX": "(missing)"})
    of_subjects = [part for part in filters if part in plain.SUBJECT_FILTERS]
    of_records = [part for part in filters if part in plain.RECORD_FILTERS]
    found = rr.adverse_events(
        given_as(events),
        given_as(subjects),
        arm="ARM",
        by=by,
        where=" and ".join(of_records) or None,
        population_where=" and ".join(of_subjects) or None,
        pool=POOL,
    ).to_frame()
    pooled = subjects[subjects.ARM != "Placebo"].assign(ARM="Both")
    for level in range(3):
        terms = ["AEBODSYS", "AEDECOD"][:level]
        asked = {"by": [*by, *terms], "filters": filters, "missing": "no_event"}
        rows = found[found.level == level][[*by, *terms, "arm", "events", "n"]]
        expected = plain.counts(subjects, events, "any", "", **asked)
        assert as_dict(rows[rows.arm != "Both"]) == expected
        in_pool = plain.counts(pooled, events, "any", "", **asked)
        assert as_dict(rows[rows.arm == "Both"]).items() >= in_pool.items()
    counted = rr.count_subjects(
        given_as(events), given_as(subjects), subject="USUBJID", arm="ARM", by=["AEDECOD", *by]
    )
    expected = plain.counts(subjects, events, "any", "", ["AEDECOD", *by], missing="no_event")
    assert as_dict(counted) == expected


def check_describe(seed, filters, by, drops, given_as):
    subjects, records, _ = plain.study(seed)
    by = ["PARAMCD", *by, "AVISIT"]
    where = f" + where({' and '.join(filters)})" if filters else ""
    frame = rr.describe(
        f"AGE + SEX + AVAL + any(AVAL > 5) ~ ARM | by({', '.join(by)}){where}",
        given_as(records),
        population=given_as(subjects),
        missing="drop" if drops else "level",
        total=True,
    ).to_frame()
    found = {row[:-1]: row[-1] for row in frame.drop(columns="parent").itertuples(index=False)}
    expected = plain.description(subjects, records, by, filters, drops)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-12, nan_ok=True)
    assert not any(n for key, n in found.items() if key not in expected and key[-1] == "n")


FILTERS = some_of([*plain.SUBJECT_FILTERS, "ADY > 3", "ADY <= DAYS"], 3)


def as_it_is(frame):
    return frame


@settings(max_examples=60)
@given(SEEDS, questions())
def test_fit(seed, question):
    check_fit(seed, question, as_it_is)


@settings(max_examples=20)
@given(SEEDS, questions())
def test_subgroups(seed, question):
    check_subgroups(seed, question, as_it_is)


@settings(max_examples=15)
@given(SEEDS, FILTERS, some_of(["SEX", "SITE"]))
def test_adverse_events_and_count_subjects(seed, filters, by):
    check_adverse_events(seed, filters, by, as_it_is)


@settings(max_examples=15)
@given(SEEDS, FILTERS, some_of(["SITE"]), st.booleans())
def test_describe(seed, filters, by, drops):
    check_describe(seed, filters, by, drops, as_it_is)


def check_everything(convert, seed, question, filters, by):
    def given_as(frame):
        return convert(pa.Table.from_pandas(frame, preserve_index=False))

    check_fit(seed, question, given_as)
    check_subgroups(seed, question, given_as)
    check_adverse_events(seed, filters, by, given_as)
    check_describe(seed, filters, [], question[1], given_as)


@pytest.mark.parametrize("convert", ["arrow", "polars", "polars-lazy", "duckdb"], indirect=True)
@settings(max_examples=3, suppress_health_check=[HealthCheck.differing_executors])
@given(seed=SEEDS, question=questions(), filters=FILTERS, by=some_of(["SEX"]))
def test_other_engines(convert, seed, question, filters, by):
    check_everything(convert, seed, question, filters, by)


@pytest.mark.parametrize("convert", ["dask"], indirect=True)
def test_dask(convert):
    """One study, since Dask takes a second or so to plan each query."""
    asked = {"kind": "any", "condition": "AVAL >= 2 * ANRHI", "by": ["PARAMCD"], "strata": ["SITE"]}
    asked |= {"filters": ["ADY <= DAYS"], "missing": "no_event"}
    check_everything(convert, 1, (asked, True), [], [])


def same_figures(found, expected):
    pd.testing.assert_frame_equal(
        found[FIGURES].reset_index(drop=True), expected[FIGURES], check_dtype=False, rtol=1e-9
    )


@settings(max_examples=20)
@given(SEEDS, st.sampled_from(["drop", "no_event"]), some_of(["SITE"]))
def test_a_group_and_a_level_equal_a_fit_on_their_rows(seed, missing, strata):
    subjects, records, _ = plain.study(seed)
    asked = {"kind": "any", "condition": "AVAL > 5", "by": [], "strata": strata, "filters": []}
    options = {"population": subjects, "missing": missing, "measure": "RD"}
    women = subjects[subjects.SEX == "F"]
    if women.ARM.nunique() < 3:
        return
    alone = rr.fit(
        formula_of(asked), records[records.PARAMCD == "K"], **options | {"population": women}
    ).to_frame()
    groups = rr.fit(formula_of(asked | {"by": ["PARAMCD", "SEX"]}), records, **options).to_frame()
    same_figures(groups.query("PARAMCD == 'K' and SEX == 'F'"), alone)
    levels = rr.subgroups(formula_of(asked | {"by": ["PARAMCD"]}), records, "SEX", **options)
    same_figures(levels.to_frame().query("PARAMCD == 'K' and level == 'F'"), alone)


@settings(max_examples=20)
@given(SEEDS, st.sampled_from(["crude", "strata", "recurrent"]))
def test_an_adverse_event_row_equals_a_fit_on_its_rows(seed, how):
    subjects, _, events = plain.study(seed)
    term = events.AEDECOD[0]
    had = subjects.USUBJID.map(events[term == events.AEDECOD].USUBJID.value_counts()).fillna(0)
    rows = subjects.assign(y=had > 0, times=had, years=subjects.DAYS / 365.25)
    options, formula, measure = {
        "crude": ({}, 'y ~ ARM | control("Placebo")', "RD"),
        "strata": ({"strata": "SITE"}, 'y ~ ARM | control("Placebo") + strata(SITE)', "RD"),
        "recurrent": (
            {"recurrent": True, "exposure": "DAYS"},
            'times ~ ARM | control("Placebo") + exposure(years) + cluster(USUBJID)',
            "IRD",
        ),
    }[how]
    table = rr.adverse_events(events, subjects, arm="ARM", control="Placebo", pool=POOL, **options)
    found = table.to_frame().query("AEDECOD == @term")
    for arms, data in ((plain.ARMS, rows), (POOL, rows.replace(plain.ARMS[1:], "Both"))):
        expected = rr.fit(formula, data, measure=measure, adjust="none").to_frame()
        same_figures(found[found.arm.isin(list(arms))], expected)
