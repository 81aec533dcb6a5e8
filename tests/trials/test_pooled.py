"""Two simulated studies, pooled, from their CSV files to the document.

Events recur, and the studies differ in length, rate and allocation. Every count is compared with
plain pandas on the data as it was before it was written.
"""

from types import SimpleNamespace

import docx
import numpy as np
import pandas as pd
import pytest

import rrtable as rr

ARMS = ["Placebo", "50 mg", "150 mg"]
TERMS = {
    "Nasopharyngitis": "Infections",
    "Pneumonia": "Infections",
    "Headache": "Nervous system disorders",
    "Injection site pain": "General disorders",
}


def simulate_study(rng, study, sizes, yearly_rate, days):
    """One study's subjects, exacerbations and adverse events."""
    adsl = pd.DataFrame({"STUDYID": study, "TRT01P": np.repeat(ARMS, sizes)})
    n = len(adsl)
    adsl["USUBJID"] = [f"{study}-{number:03}" for number in range(n)]
    adsl["TRT01PN"] = adsl.TRT01P.map(ARMS.index)
    adsl["SAFFL"] = rng.choice(["Y", "N"], n, p=[0.98, 0.02])
    adsl["AGE"] = rng.integers(18, 80, n)
    adsl["SEX"] = rng.choice(["F", "M"], n)
    adsl["TRTDURD"] = np.minimum(days, rng.integers(20, 4 * days, n))
    adsl["YEARS"] = adsl.TRTDURD / 365.25

    frailty = rng.gamma(1.5, 1 / 1.5, n)
    counts = rng.poisson(yearly_rate * 0.7**adsl.TRT01PN * frailty * adsl.YEARS)
    adce = adsl.loc[adsl.index.repeat(counts), ["STUDYID", "USUBJID"]]
    adce["SEVERITY"] = rng.choice(["Moderate", "Severe"], len(adce), p=[0.75, 0.25])

    records = adsl.loc[adsl.index.repeat(rng.poisson(2 * adsl.YEARS) * (adsl.SAFFL == "Y"))]
    adae = records[["STUDYID", "USUBJID"]].copy()
    adae["AEDECOD"] = rng.choice(list(TERMS), len(adae), p=[0.45, 0.03, 0.32, 0.2])
    adae["AEBODSYS"] = adae.AEDECOD.map(TERMS)
    adae["ASTDY"] = rng.integers(1, records.TRTDURD + 1)
    return {"adsl": adsl, "adce": adce, "adae": adae}


@pytest.fixture(scope="module")
def studies():
    """The short study has no low dose, and three times as many on the high dose as on placebo."""
    rng = np.random.default_rng(2902)
    return {
        "A301": simulate_study(rng, "A301", (90, 90, 90), yearly_rate=1.2, days=364),
        "A302": simulate_study(rng, "A302", (50, 0, 150), yearly_rate=2.8, days=168),
    }


@pytest.fixture(scope="module")
def results(studies, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pooled")
    for study, frames in studies.items():
        for name, frame in frames.items():
            frame.to_csv(folder / f"{study}-{name}.csv", index=False)
    adsl, adce, adae = (
        pd.concat(rr.read(folder / f"{study}-{name}.csv") for study in studies)
        for name in ("adsl", "adce", "adae")
    )
    rate = 'count() ~ TRT01P | control("Placebo") + exposure(YEARS)'
    severe = 'any(SEVERITY == "Severe") ~ TRT01P | control("Placebo") + strata(STUDYID)'
    safety = {"arm": "TRT01P", "control": "Placebo", "population_where": 'SAFFL == "Y"'}
    with pytest.warns(rr.RRTableWarning, match="Poisson"):
        stratified = rr.rate_ratio(f"{rate} + strata(STUDYID)", adce, population=adsl)
    with pytest.warns(rr.RRTableWarning, match="allocate differently"):
        recurrent = rr.adverse_events(adae, adsl, exposure="TRTDURD", recurrent=True, **safety)
    return SimpleNamespace(
        baseline=rr.describe("SEX ~ TRT01P | by(STUDYID)", adsl),
        by_study=rr.rate_ratio(f"{rate} + cluster(USUBJID) + by(STUDYID)", adce, population=adsl),
        adjusted=rr.rate_ratio(f"{rate} + covariates(STUDYID)", adce, population=adsl),
        stratified=stratified,
        severe=rr.risk_difference(severe, adce, population=adsl, missing="no_event"),
        safety=rr.adverse_events(
            adae, adsl, strata="STUDYID", pool={"All doses": ARMS[1:]}, **safety
        ),
        recurrent=recurrent,
        first=rr.adverse_events(
            adae, adsl, exposure="TRTDURD", onset="ASTDY", strata="STUDYID", **safety
        ),
    )


def stack(studies, name):
    return pd.concat([frames[name] for frames in studies.values()], ignore_index=True)


@pytest.fixture(scope="module")
def subjects(studies):
    """A row for each subject, with the number of exacerbations and whether any was severe."""
    adsl = stack(studies, "adsl")
    adce = stack(studies, "adce")
    adsl["events"] = adsl.USUBJID.map(adce.USUBJID.value_counts()).fillna(0)
    adsl["severe"] = adsl.USUBJID.isin(adce.USUBJID[adce.SEVERITY == "Severe"])
    return adsl


def treated_with(arms, row, studies):
    """The treated subjects of these arms, with their records and first onset in a table's row."""
    records = stack(studies, "adae")
    for term in ["AEBODSYS", "AEDECOD"][: row.level]:
        records = records[records[term] == getattr(row, term)]
    adsl = stack(studies, "adsl").set_index("USUBJID")
    adsl["records"] = records.groupby("USUBJID").size()
    adsl["onset"] = records.groupby("USUBJID").ASTDY.min()
    return adsl[adsl.TRT01P.isin(arms) & (adsl.SAFFL == "Y")]


def both_arms(result):
    """Each row of a result with its arm's counts, and then with its control's."""
    frame = result.to_frame()
    assert len(frame) > 0
    for row in frame.itertuples():
        yield row, row.arm, row.events, row.n
        yield row, row.control, row.control_events, row.control_n


def test_baseline_by_study(results, subjects):
    counts = results.baseline.to_frame().query("statistic == 'n' and value > 0")
    expected = subjects.groupby(["STUDYID", "SEX", "TRT01P"]).size()
    assert counts.set_index(["STUDYID", "level", "arm"]).value.to_dict() == expected.to_dict()


def test_rates_in_each_study(results, subjects):
    for row, arm, events, years in both_arms(results.by_study):
        own = subjects[(subjects.STUDYID == row.STUDYID) & (arm == subjects.TRT01P)]
        assert (events, years) == pytest.approx((own.events.sum(), own.YEARS.sum()))
    assert np.isnan(results.by_study.params["A302", "50 mg vs Placebo"])
    assert "NE: not estimable." in results.by_study.table().footnotes


@pytest.mark.parametrize("analysis", ["adjusted", "stratified"])
def test_pooled_rates_keep_the_time_of_subjects_without_events(results, subjects, analysis):
    for _, arm, events, years in both_arms(getattr(results, analysis)):
        own = subjects[arm == subjects.TRT01P]
        assert (events, years) == pytest.approx((own.events.sum(), own.YEARS.sum()))


def test_the_stratified_rate_ratio_is_that_of_mantel_and_haenszel(results, subjects):
    events = pd.crosstab(subjects.STUDYID, subjects.TRT01P, subjects.events, aggfunc="sum")
    years = pd.crosstab(subjects.STUDYID, subjects.TRT01P, subjects.YEARS, aggfunc="sum")
    for dose in ARMS[1:]:
        total = years[dose] + years.Placebo  # NaN, and so left out, in a study without the dose
        above = (events[dose] * years.Placebo / total).sum()
        below = (events.Placebo * years[dose] / total).sum()
        assert results.stratified.params[f"{dose} vs Placebo"] == pytest.approx(above / below)

    footnotes = " ".join(results.stratified.table().footnotes)
    assert "Stratified by STUDYID." in footnotes
    assert "overdispersion" in footnotes
    assert "negative-binomial" not in footnotes  # the advice belongs in the warning


def test_subjects_with_a_severe_exacerbation(results, subjects):
    for _, arm, events, n in both_arms(results.severe):
        own = subjects[arm == subjects.TRT01P]
        assert (events, n) == (own.severe.sum(), len(own))

    compared = subjects[subjects.TRT01P.isin(["Placebo", "50 mg"])]
    lost = (compared.STUDYID == "A302").sum()
    footnotes = " ".join(results.severe.table().footnotes)
    assert f"leaves out {lost} of the {len(compared)} subjects" in footnotes
    assert f"{(subjects.events == 0).sum()} subjects without a record" in footnotes


def test_adverse_events_with_pooled_doses(results, studies):
    for row, arm, events, n in both_arms(results.safety):
        own = treated_with(ARMS[1:] if arm == "All doses" else [arm], row, studies)
        assert (events, n) == (own.records.count(), len(own))
    footnotes = results.safety.table().footnotes
    assert "All doses: 50 mg and 150 mg." in footnotes
    assert (
        "The arms' counts are crude totals over the strata. The comparisons are stratified."
        in footnotes
    )


def test_recurrent_adverse_events_count_over_all_exposure(results, studies):
    for row, arm, events, years in both_arms(results.recurrent):
        own = treated_with([arm], row, studies)
        assert (events, years) == pytest.approx((own.records.sum(), own.YEARS.sum()))
    footnotes = " ".join(results.recurrent.table().footnotes)
    assert "Every event counts, repeated ones too." in footnotes
    assert "may be confounded by study" in footnotes


def test_time_at_risk_ends_at_the_first_onset(results, studies):
    for row, arm, events, years in both_arms(results.first):
        own = treated_with([arm], row, studies)
        days = own.onset.fillna(own.TRTDURD).sum()
        assert (events, years) == pytest.approx((own.onset.count(), days / 365.25))


def test_the_document(results, subjects, tmp_path):
    difference = results.stratified.refit(measure="IRD")
    document = rr.report(
        results.baseline.table(title="Sex by study").relabel({"STUDYID": "Study"}),
        results.by_study.table(title="Rates by study"),
        results.adjusted.table(title="Rates adjusted for study"),
        rr.table(results.stratified, difference, layout="columns", title="Stratified rates"),
        results.stratified.plot(xlim=(0.25, 2), favours=("drug", "placebo"), title="Rate ratios"),
        results.severe.table(scale=100, nnt="bad", title="Severe exacerbations"),
        results.safety.table(total=True, title="Adverse events"),
        results.recurrent.table(any_label="All events", title="Recurrent adverse events"),
        results.first.table(pvalues=False, title="First adverse events"),
        header="Studies A301 and A302 (simulated)",
        paper="a4",
        contents=True,
        record=True,
    )
    document.save(tmp_path / "report.docx")
    document.save(tmp_path / "report.rtf")

    word = "".join(docx.Document(tmp_path / "report.docx").element.xpath("//w:t/text()"))
    placebo = subjects[subjects.TRT01P == "Placebo"]
    rate = f"{placebo.events.sum():.0f}/{placebo.YEARS.sum():.1f}"
    for text in (word, (tmp_path / "report.rtf").read_text()):
        for part in ("First adverse events", "All events", "for benefit", rate):
            assert part in text

    numbers = document.to_frame().query("title == 'Stratified rates' and statistic == 'control_n'")
    assert list(numbers.value) == pytest.approx([placebo.YEARS.sum()] * 4)
