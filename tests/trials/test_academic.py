"""A simulated academic trial, from an untidy spreadsheet with coded arms to the document.

Every count is compared with plain pandas on the tidy data from which the spreadsheet was made.
"""

from types import SimpleNamespace

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import rrtable as rr

ARMS = {1: "Usual care", 2: "Honey dressing", 3: "Silver dressing"}


def simulate(n=150):
    rng = np.random.default_rng(2903)
    patients = pd.DataFrame({"id": range(1001, 1001 + n), "group": rng.choice(list(ARMS), n)})
    patients["centre"] = rng.choice(["Leeds", "York", "Hull"], n, p=[0.55, 0.4, 0.05])
    patients["age"] = rng.integers(40, 90, n).astype(float)
    patients.loc[[7, 70], "age"] = np.nan
    patients["sex"] = rng.choice(["Female", "Male"], n)
    patients["diabetes"] = rng.choice(["Yes", "No", None], n, p=[0.3, 0.65, 0.05])
    healed = rng.random(n) < patients.group.map({1: 0.35, 2: 0.65, 3: 0.45})
    patients["healed"] = pd.Series(np.where(healed, "Yes", "No")).mask(rng.random(n) < 0.08)
    patients["infection"] = (rng.random(n) < patients.group.map({1: 0.25, 2: 0.1, 3: 0})).astype(
        int
    )
    patients["pain"] = rng.choice(["None", "Mild", "Moderate", "Severe"], n)
    return patients


def write_untidily(patients, path):
    """A title, an empty row, stray spaces and capitals, numbers as text, and N/A."""
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active.append(["Simulated data. Group 1 is usual care, 2 honey and 3 silver."])
    sheet = book.create_sheet("Data")
    sheet.append(["Leg ulcer trial (simulated)"])
    sheet.append([])
    sheet.append(
        [
            "Patient no.",
            "Group",
            "Centre ",
            "Age (years)",
            "Sex",
            "Diabetes?",
            "Healed at 12 weeks",
            "Wound infection",
            "Pain",
        ]
    )
    for number, patient in enumerate(patients.itertuples(index=False)):
        group = str(patient.group) if number % 9 == 0 else patient.group
        centre = patient.centre + " " if number % 7 == 0 else patient.centre
        age = "N/A" if pd.isna(patient.age) else patient.age
        sex = patient.sex.lower() if number % 11 == 0 else patient.sex
        diabetes = None if pd.isna(patient.diabetes) else patient.diabetes
        healed = "N/A" if pd.isna(patient.healed) else patient.healed
        if number % 5 == 0 and healed != "N/A":
            healed = healed.upper()
        sheet.append(
            [patient.id, group, centre, age, sex, diabetes, healed, patient.infection, patient.pain]
        )
        if number == 74:
            sheet.append([])
    book.save(path)


@pytest.fixture(scope="module")
def patients():
    return simulate()


@pytest.fixture(scope="module")
def results(patients, tmp_path_factory):
    path = tmp_path_factory.mktemp("academic") / "ulcers.xlsx"
    write_untidily(patients, path)
    with pytest.warns(rr.RRTableWarning, match='Read sheet "Data"'):
        data = rr.read(path)

    healing = "`Healed at 12 weeks` ~ Group | control(1)"
    with pytest.warns(rr.RRTableWarning, match="differ only in case"):
        baseline = rr.describe("`Age (years)` + Sex + Centre + `Diabetes?` + Pain ~ Group", data)
    with pytest.warns(rr.RRTableWarning, match="Left out"):
        healed = rr.risk_ratio(healing, data)
    with pytest.warns(rr.RRTableWarning, match="Left out"):
        subgroups = rr.subgroups(healing, data, ["Centre", "Diabetes?"])
    return SimpleNamespace(
        baseline=baseline,
        healed=healed,
        subgroups=subgroups,
        worst_case=rr.risk_ratio(healing, data, missing={1: "event", 2: "no_event", 3: "no_event"}),
        infection=rr.risk_ratio("`Wound infection` ~ Group | control(1) + strata(Centre)", data),
    )


def healed_among(patients, group):
    """The number healed in a group, and the number whose outcome is known."""
    outcomes = patients.healed[patients.group == group].dropna()
    return (outcomes == "Yes").sum(), len(outcomes)


@pytest.mark.parametrize(
    ("heading", "column"),
    [("Sex", "sex"), ("Centre", "centre"), ("Diabetes?", "diabetes"), ("Pain", "pain")],
)
def test_baseline_counts_survive_spaces_capitals_and_none(patients, results, heading, column):
    frame = results.baseline.to_frame()
    counts = frame[(frame.variable == heading) & (frame.statistic == "n") & (frame.value > 0)]
    expected = patients.groupby([patients[column].fillna("(missing)"), "group"]).size()
    assert counts.set_index(["level", "arm"]).value.to_dict() == expected.to_dict()


def test_age_is_a_number_despite_its_missing_values(patients, results):
    frame = results.baseline.to_frame().query("variable == 'Age (years)'")
    found = frame.pivot(index="arm", columns="statistic", values="value")
    expected = patients.groupby("group").age.agg(
        n="count", mean="mean", sd="std", median="median", min="min", max="max"
    )
    np.testing.assert_allclose(found[expected.columns], expected)


def test_healing_leaves_out_unknown_outcomes_and_says_so(patients, results):
    counts = results.healed.counts
    assert list(counts.arm) == list(ARMS)
    for row in counts.itertuples():
        assert (row.events, row.n) == healed_among(patients, row.arm)

    unknown = patients.healed.isna().groupby(patients.group).sum()
    by_arm = ", ".join(f"{name}: {unknown[code]}" for code, name in ARMS.items())
    footnotes = results.healed.table().relabel(ARMS).footnotes
    assert (
        f"Left out {unknown.sum()} subjects with Healed at 12 weeks missing ({by_arm})."
        in footnotes
    )
    assert "Adjusted for multiplicity: Dunnett for 2 comparisons." in footnotes


def test_the_worst_case_favours_usual_care(patients, results):
    outcomes = patients.healed.fillna(patients.group.map({1: "Yes", 2: "No", 3: "No"}))
    expected = (outcomes == "Yes").groupby(patients.group).agg(["sum", "size"])
    np.testing.assert_array_equal(results.worst_case.counts[["events", "n"]], expected)


def test_healing_by_subgroup(patients, results):
    columns = {"Centre": patients.centre, "Diabetes?": patients.diabetes.fillna("(missing)")}
    frame = results.subgroups.to_frame()
    assert len(frame) == 2 * (1 + sum(column.nunique() for column in columns.values()))
    for row in frame.itertuples():
        own = patients if row.factor == "Overall" else patients[columns[row.factor] == row.level]
        assert (row.events, row.n) == healed_among(own, row.arm)
        assert (row.control_events, row.control_n) == healed_among(own, 1)


def test_infection_by_centre_with_an_arm_that_had_none(patients, results):
    expected = patients.groupby(["centre", "group"]).infection.agg(["sum", "size"])
    counts = results.infection.counts.set_index(["Centre", "arm"]).sort_index()
    np.testing.assert_array_equal(counts[["events", "n"]], expected)
    assert results.infection.params["3 vs 1"] == 0

    # The outcome's code 1 must not be taken for the arm's.
    footnotes = results.infection.table().relabel(ARMS).footnotes
    assert "Event: Wound infection = 1 (no event: 0)." in footnotes
    assert "Stratified by Centre." in footnotes


def test_the_document(patients, results, tmp_path):
    measures = (results.healed, results.healed.refit(measure="RD"))
    document = rr.report(
        results.baseline.table(title="Baseline").relabel(ARMS),
        rr.table(*measures, layout="columns", scale=100, nnt="good", title="Healing").relabel(ARMS),
        results.worst_case.table(title="Healing in the worst case").relabel(ARMS),
        results.subgroups.table(title="Healing by subgroup").relabel(ARMS),
        results.healed.plot(xlim=(0.5, 5), favours=("usual care", "dressing"), title="Risk ratios"),
        results.infection.table(title="Wound infection").relabel(ARMS),
        header="Leg ulcer trial (simulated)",
        contents=True,
        record=True,
        body_titles=True,
    )
    document.save(tmp_path / "report.docx")
    document.save(tmp_path / "report.rtf")

    word = "".join(docx.Document(tmp_path / "report.docx").element.xpath("//w:t/text()"))
    events, n = healed_among(patients, 2)
    for text in (word, (tmp_path / "report.rtf").read_text()):
        for part in ("Contents", "Honey dressing vs Usual care", f"{events}/{n}"):
            assert part in text

    risks = (patients.healed.dropna() == "Yes").groupby(patients.group).mean()
    numbers = document.to_frame().query("title == 'Healing' and statistic == 'nnt'")
    assert list(numbers.value.dropna()) == pytest.approx(list(1 / (risks[[2, 3]] - risks[1])))
