"""population=, any() and count(), on studies small enough to count by hand."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rrtable as rr
from rrtable.cli import main

SUBJECTS = pd.DataFrame(
    {
        "USUBJID": list("abcdefgh"),
        "ARM": list("PPPPDDDD"),
        "SEX": list("FMFMFMFM"),
        "DIED": list("NNNNNNNY"),
        "DAYS": [10, 20, 30, 40] * 2,
    }
)
# d, g and h left before week 2, and h has no record at all.
RECORDS = pd.DataFrame(
    {
        "USUBJID": [*"abcdefg", *"abcef"],
        "AVISIT": ["Week 1"] * 7 + ["Week 2"] * 5,
        "AVAL": [1, 9, 1, 1, 9, 1, np.nan, 9, 1, 1, 9, 9],
        "BASE": [5, 5, 5, 8, 8, 8, 8, 5, 5, 5, 8, 8],
    }
)
WEEK_2 = 'I(AVAL > 5) ~ ARM | control("P") + where(AVISIT == "Week 2")'


def counts(formula, records=RECORDS, population=SUBJECTS, **options):
    options.setdefault("measure", "RD")
    found = rr.fit(formula, records, population=population, **options).counts
    return {row.arm: (row.events, row.n) for row in found.itertuples()}


def test_a_subject_without_a_record_follows_missing():
    assert counts(WEEK_2, missing="no_event") == {"P": (1, 4), "D": (2, 4)}
    assert counts(WEEK_2, missing={"P": "event", "D": "no_event"}) == {"P": (2, 4), "D": (2, 4)}
    with pytest.warns(rr.RRTableWarning, match=r'3 subjects .* \(P: 1, D: 2\).*"no_event"'):
        assert counts(WEEK_2) == {"P": (1, 3), "D": (2, 2)}
    with pytest.raises(rr.DataError, match=r"no record \(P: 1, D: 2\)"):
        counts(WEEK_2, missing="raise")


@pytest.mark.filterwarnings("ignore:3 subjects")
def test_a_tipping_point_varies_the_subjects_without_a_record():
    result = pickle.loads(pickle.dumps(rr.risk_difference(WEEK_2, RECORDS, population=SUBJECTS)))
    cells = result.tipping_point().to_frame()
    assert len(cells) == 3 * 2
    expected = (2 + cells.imputed_events) / 4 - (1 + cells.imputed_control_events) / 4
    assert cells.estimate.tolist() == expected.tolist()


def test_the_summary_and_the_footnotes_say_which_part_did_what():
    formula = WEEK_2.replace("where(", 'where((SEX == "F" and DAYS > 0) and ')
    result = rr.risk_difference(formula, RECORDS, population=SUBJECTS, missing="no_event")
    summary = " ".join(str(result).split())
    assert 'Population: 4 subjects with SEX == "F" and DAYS > 0 (left out 4)' in summary
    assert 'Records: AVISIT == "Week 2" (left out 4 records)' in summary


@pytest.mark.filterwarnings("ignore::rrtable.RRTableWarning")
@pytest.mark.parametrize(
    ("outcome", "missing", "expected"),
    [
        ("any(AVAL > 5)", "drop", {"P": (2, 4), "D": (2, 2)}),
        ("any(AVAL > 5)", "no_event", {"P": (2, 4), "D": (2, 4)}),
        ("any()", "no_event", {"P": (4, 4), "D": (3, 4)}),
        ('any(AVAL > 5 or DIED == "Y")', "no_event", {"P": (2, 4), "D": (3, 4)}),
        ('any(DIED == "Y")', "drop", {"P": (0, 4), "D": (1, 4)}),
        ("DIED", "drop", {"P": (0, 4), "D": (1, 4)}),
    ],
)
def test_outcomes_over_all_records(outcome, missing, expected):
    assert counts(f'{outcome} ~ ARM | control("P")', missing=missing) == expected


def test_any_reads_a_flag_of_y_and_blanks():
    records = RECORDS.assign(FL=np.where(RECORDS.AVAL > 5, "Y", ""))
    with pytest.warns(rr.RRTableWarning, match="1 subject without"):
        assert counts('any(FL == "Y") ~ ARM | control("P")', records) == {"P": (2, 4), "D": (2, 3)}


def test_any_without_a_population_says_what_its_denominator_is():
    with pytest.warns(rr.RRTableWarning, match="subjects who have a record"):
        found = counts('any(BASE > 5) ~ ARM | control("P")', RECORDS.merge(SUBJECTS), None)
    assert found == {"P": (1, 4), "D": (3, 3)}


def test_count_gives_0_to_a_subject_without_records():
    people = SUBJECTS.assign(DAYS=pd.to_timedelta(SUBJECTS.DAYS, "D"))
    formula = 'count(BASE > 5) ~ ARM | control("P") + exposure(DAYS)'
    assert counts(formula, population=people, measure="IRR") == {"P": (1, 100), "D": (5, 100)}


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("I(AVAL > 5) ~ ARM", {}, r'"a", "b".* several records.*where\(\).*by\(\).*any\(\)'),
        ("any() ~ AVISIT", {}, 'different values of "AVISIT"'),
        ("any() ~ BASE", {"missing": "no_event"}, 'Add "BASE" to the population'),
        ("AVAL/BASE ~ ARM", {}, "rows of counts"),
        ("DIED ~ ARM | freq(BASE)", {}, r"freq\(\)"),
        ("any(AVAL > 5) ~ ARM", {"event": "Y"}, "Leave event= out"),
        ("any(AVAL > ANRHI) ~ ARM", {}, '"ANRHI" in the data or population'),
        ("any() ~ ARM", {"population": SUBJECTS.drop(columns="USUBJID")}, r"subject\(\)"),
        ("any() ~ ARM", {"population": SUBJECTS.assign(USUBJID=range(8))}, "is in population"),
        ("count() ~ ARM | exposure(DAYS)", {"population": None, "measure": "rate"}, "population="),
        ("DIED ~ ARM | pairwise() + paired(SEX)", {"measure": "RD"}, r"paired\(\)"),
        ("DIED ~ ARM | pairwise() + inverse_sampling()", {"measure": "RR"}, "inverse_sampling"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(rr.RRTableError, match=message):
        counts(formula, **{"measure": "risk"} | options)


@pytest.mark.filterwarnings("ignore:3 subjects")
def test_a_stratum_of_the_records_serves_until_the_absent_are_counted():
    formula = f"{WEEK_2} + strata(BASE)"
    records = RECORDS.assign(BASE=1)
    result = rr.risk_difference(formula, records, population=SUBJECTS)
    assert result.counts.n.tolist() == [3, 2]
    with pytest.raises(rr.DataError, match='Add "BASE"'):
        result.tipping_point()
    with pytest.raises(rr.DataError, match='Add "BASE"'):
        rr.subgroups(WEEK_2, RECORDS, "BASE", population=SUBJECTS, missing="no_event")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("by(BASE)", r'"BASE" in by\(\) looks like a baseline'),
        ("where(BASE >= 8)", r'"BASE" in where\(\) looks like a baseline'),
        ('where(SEX == "F" or AVISIT == "Week 1")', "Write the parts apart"),
    ],
)
def test_a_selection_of_records_that_was_meant_for_subjects_warns(terms, message):
    with pytest.warns(rr.RRTableWarning, match=message):
        counts(f'any(AVAL > 5) ~ ARM | control("P") + {terms}', missing="no_event")


def test_strangers_warn_and_unselected_subjects_do_not():
    formula = 'any() ~ ARM | control("P") + where(SEX == "F")'
    assert counts(formula, missing="no_event") == {"P": (2, 2), "D": (2, 2)}
    with pytest.warns(rr.RRTableWarning, match='2 rows .* not in population: "b"'):
        counts(formula, population=SUBJECTS[SUBJECTS.USUBJID != "b"], missing="no_event")


def test_the_population_wins_over_a_slip_in_a_repeated_column():
    records = RECORDS.merge(SUBJECTS[["USUBJID", "ARM"]])
    records.loc[0, "ARM"] = "D"
    with pytest.warns(rr.RRTableWarning, match='"ARM" of data disagrees with population in 1 row'):
        assert counts(WEEK_2, records, missing="no_event") == {"P": (1, 4), "D": (2, 4)}


@pytest.mark.parametrize("terms", ["by(AVISIT)", 'where(AVISIT == "Week 2")'])
def test_imputing_without_a_population_warns_of_those_without_a_row(terms):
    rows = RECORDS.merge(SUBJECTS)
    with pytest.warns(rr.RRTableWarning, match="2 of the subjects.*population="):
        rr.risk(f"I(AVAL > 5) ~ ARM | {terms}", rows, missing="no_event")


def test_imputing_after_a_filter_on_subjects_does_not_warn():
    formula = 'I(AVAL > 5) ~ ARM | by(AVISIT, SEX) + where(DAYS < 30 and AVISIT != "Week 9")'
    with pytest.warns(rr.RRTableWarning, match="does not occur") as caught:
        assert rr.risk(formula, RECORDS.merge(SUBJECTS), missing="no_event").nobs == 8
    assert len(caught) == 1


def test_the_command_line_takes_a_population(tmp_path, capsys):
    RECORDS.to_csv(tmp_path / "records.csv", index=False)
    SUBJECTS.to_csv(tmp_path / "subjects.csv", index=False)
    files = [str(tmp_path / "records.csv"), WEEK_2, "--population", str(tmp_path / "subjects.csv")]
    assert main([*files, "--missing", "no_event", "--format", "csv"]) == 0
    assert "D,P,2,4,1,4," in capsys.readouterr().out
    assert main([*files, "--missing", "no_event", "--subgroup", "SEX", "--format", "csv"]) == 0
    assert "SEX,F,D,P,1,2,1,2," in capsys.readouterr().out


def test_a_blank_flag_in_a_condition_is_never_misread_in_silence():
    people = SUBJECTS.assign(DIED=SUBJECTS.DIED.replace("N", ""))
    alive = WEEK_2.replace("AVAL > 5", 'AVAL > 5 and DIED != "Y"')
    with pytest.warns(rr.RRTableWarning, match="DIED is missing"):
        counts(alive, population=people, missing="no_event")
    with pytest.raises(rr.DataError, match="DIED is not missing"):
        counts(WEEK_2.replace("AVAL > 5", 'AVAL > 5 or DIED == "Y"'), population=people)
    with pytest.warns(rr.RRTableWarning, match="DIED is missing"):
        rr.describe('I(DIED == "Y") ~ ARM', people, missing="drop")
    as_advised = alive.replace('!= "Y"', "is missing")
    assert counts(as_advised, population=people, missing="no_event") == {"P": (1, 4), "D": (2, 4)}
    assert rr.risk('I(DIED == "Y") ~ 1', people, missing="no_event").counts.events.item() == 1


def test_a_baseline_value_is_known_at_one_visit_and_in_a_tipping_point():
    with pytest.warns(rr.RRTableWarning, match="baseline"):
        counts(f"{WEEK_2} + by(BASE)", RECORDS[RECORDS.AVISIT == "Week 2"], missing="no_event")
    with pytest.warns(rr.RRTableWarning, match="without a record"):
        result = rr.risk_difference(f"{WEEK_2} + where(BASE < 9)", RECORDS, population=SUBJECTS)
    with pytest.warns(rr.RRTableWarning, match="baseline"):
        assert "whatever their BASE" in str(result.tipping_point())


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_missing_date_differs_from_no_date():
    records = {"USUBJID": list("abc"), "DT": pd.to_datetime(["2024-01-01", "2024-02-01", None])}
    found = counts('any(DT != "2024-01-01") ~ ARM', records, SUBJECTS[:3], measure="risk")
    assert found == {"P": (1, 2)}


@pytest.mark.parametrize("term", ["by(AVISIT)", 'where(AVISIT == "Week 2")'])
def test_terms_about_records_warn_if_no_record_is_read(term):
    with pytest.warns(rr.RRTableWarning, match="every subject is counted"):
        counts(f"DIED ~ ARM | {term}", measure="risk")
    assert rr.describe(f"SEX + AVAL ~ ARM | {term}", RECORDS, population=SUBJECTS).notes == ()


def test_events_in_no_time_warn():
    people = SUBJECTS.assign(DAYS=[0, 20, 30, 40] * 2)
    with pytest.warns(rr.RRTableWarning, match='2 subjects with no exposure.*"a", "e"'):
        counts("count() ~ ARM | exposure(DAYS)", population=people, measure="rate")


def test_a_column_that_the_population_has_twice_is_an_error():
    people = pd.concat([SUBJECTS, SUBJECTS.ARM], axis=1)
    with pytest.raises(rr.DataError, match="several columns of population"):
        counts("any() ~ ARM", RECORDS.merge(SUBJECTS), people, measure="risk")


@pytest.mark.filterwarnings("ignore:The counts vary")
def test_equal_records_each_count_on_every_engine(convert):
    records = convert(pa.table({"USUBJID": list("aaaae")}))
    found = counts("count() ~ ARM | exposure(DAYS)", records, measure="rate")
    assert found == {"P": (4, 100), "D": (1, 100)}


def test_a_subject_without_a_record_has_a_missing_value():
    formula = 'I(AVAL is missing) ~ ARM | where(AVISIT == "Week 1")'
    assert counts(formula, measure="risk") == {"P": (0, 4), "D": (2, 4)}


def test_strangers_whose_records_are_not_selected_need_no_warning():
    people = SUBJECTS[SUBJECTS.USUBJID != "d"]
    assert counts(WEEK_2, population=people, missing="no_event") == {"P": (1, 3), "D": (2, 4)}


def test_imputing_in_one_arm_needs_the_arm_of_the_absent():
    records = RECORDS.merge(SUBJECTS[["USUBJID", "ARM"]])
    with pytest.raises(rr.DataError, match='Add "ARM"'):
        counts(WEEK_2, records, SUBJECTS[["USUBJID"]], missing={"D": "no_event"})
