"""The warnings for data that contradict a default. The data is simulated."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rrtable as rr

RATES = 'y ~ arm | control("P") + exposure(t)'


def exacerbations(size=400):
    rng = np.random.default_rng(1)
    t = rng.uniform(0.5, 2, size).round(1)
    y = rng.poisson(1.5 * t * rng.gamma(1, 1, size))
    return pd.DataFrame(
        {"arm": np.resize(["P", "D"], size), "y": y, "t": t, "s": rng.integers(0, 3, size)}
    )


def dispersion(rows, cells):
    """Dean and Lawless's ratio, row by row."""
    cell = rows.groupby(cells)
    expected = rows.t * cell.y.transform("sum") / cell.t.transform("sum")
    k = cell.y.transform("size")
    return (k / (k - 1) * (rows.y - expected) ** 2).sum() / rows.y.sum()


@pytest.mark.parametrize(("term", "cells"), [("", []), ("+ strata(s)", ["s"]), ("+ by(s)", ["s"])])
def test_overdispersion_warns_with_its_size_and_is_a_footnote(term, cells):
    rows = exacerbations()
    message = rf"{dispersion(rows, ['arm', *cells]):.2f} times.*negative-binomial.*cluster\(\)"
    with pytest.warns(rr.RRTableWarning, match=message):
        assert "too narrow" in " ".join(str(rr.rate_ratio(f"{RATES} {term}", rows).table()).split())
    with pytest.warns(rr.RRTableWarning, match=message):
        rr.rate_ratio(f"{RATES} {term} + freq(count)", rows.value_counts().reset_index())


def test_overdispersion_on_other_engines_and_from_records(convert):
    rows = exacerbations().assign(USUBJID=range(400))
    message = f"{dispersion(rows, ['arm']):.2f} times"
    with pytest.warns(rr.RRTableWarning, match=message):
        rr.rate_ratio(RATES, convert(pa.Table.from_pandas(rows)))
    records = convert(pa.table({"USUBJID": rows.USUBJID.repeat(rows.y).to_numpy()}))
    with pytest.warns(rr.RRTableWarning, match=message):
        rr.rate_ratio(RATES.replace("y ~", "count() ~"), records, population=rows)


def test_subgroups_warn_of_overdispersion_once():
    with pytest.warns(rr.RRTableWarning, match="Poisson") as caught:
        rr.subgroups(RATES, exacerbations(), "s", measure="IRR")
    assert len(caught) == 1


def test_poisson_counts_yes_and_no_and_clusters_do_not_warn():
    rows = exacerbations()
    poisson = rows.assign(y=np.random.default_rng(2).poisson(rows.t))
    first_events = rows.assign(y=np.minimum(rows.y, 1), t=np.where(rows.y > 0, 0.01, 9))
    assert [rr.rate_ratio(RATES, data).notes for data in (poisson, first_events)] == [(), ()]
    assert rr.rate_ratio(f"{RATES} + cluster(id)", rows.assign(id=range(400))).notes == ()


def test_repeated_subjects_in_a_rate_model_warn():
    rows = exacerbations().assign(USUBJID=np.arange(400) % 200)
    with pytest.warns(rr.RRTableWarning, match='"USUBJID" repeats'):
        rr.rate_ratio(f"{RATES} + covariates(s)", rows)


def pooled(sizes):
    """Two studies, in each of which the arms have equal risks."""
    people = pd.DataFrame(
        {"STUDYID": np.repeat(list("AABB"), sizes), "ARM": np.repeat(list("PDPD"), sizes)}
    )
    risks = [0.05, 0.05, 0.2, 0.2]
    people["y"] = np.concatenate([np.arange(n) < n * p for n, p in zip(sizes, risks, strict=True)])
    people["USUBJID"] = people.index
    return people, people.loc[people.y, ["USUBJID"]]


def test_pooled_studies_warn_until_they_are_strata():
    people, listing = pooled([300, 300, 100, 300])
    safety = {"arm": "ARM", "control": "P", "terms": ()}
    with pytest.warns(rr.RRTableWarning, match=r"50% to 75%.*strata\(STUDYID\)"):
        rr.risk_ratio('y ~ ARM | control("P")', people)
    with pytest.warns(rr.RRTableWarning, match='strata="STUDYID"'):
        rr.adverse_events(listing, people, **safety)
    row = rr.adverse_events(listing, people, strata="STUDYID", **safety).to_frame().iloc[0]
    assert (row.events, row.n, row.estimate) == (75, 600, pytest.approx(0, abs=1e-9))
    assert rr.risk_ratio('y ~ ARM | control("P")', pooled([300, 300, 200, 300])[0]).notes == ()


def test_unequal_follow_up_warns():
    people = pd.DataFrame({"USUBJID": range(8), "ARM": ["P", "D"] * 4})
    safety = {"arm": "ARM", "control": "P", "terms": (), "exposure": "DAYS"}
    listing = {"USUBJID": [0, 1]}
    assert rr.adverse_events(listing, people.assign(DAYS=[100, 125] * 4), **safety).notes == ()
    with pytest.warns(rr.RRTableWarning, match="constant hazard"):
        rr.adverse_events(listing, people.assign(DAYS=[126, 100] * 4), **safety)


PEOPLE = pd.DataFrame(
    {"USUBJID": list("abcd"), "ARM": list("PPDD"), "DTHFL": list("NNYY"), "SEX": list("FMFM")}
)
LISTING = pd.DataFrame({"USUBJID": list("ac"), "AEDECOD": "Rash"})


def test_a_category_of_the_population_is_judged_there():
    def deaths(listing, condition):
        table = rr.adverse_events(listing, PEOPLE, arm="ARM", categories={"Deaths": condition})
        return table.to_frame().query("category == 'Deaths'").events.tolist()

    assert deaths(LISTING, 'DTHFL == "Y"') == [2, 0]
    assert deaths(LISTING, 'DTHFL == "Y" or AEDECOD == "Rash"') == [2, 1]
    assert deaths(LISTING, 'DTHFL == "Y" and AEDECOD == "Rash"') == [1, 0]
    with pytest.warns(rr.RRTableWarning, match="2 subjects meet.*records, 1 do"):
        assert deaths(LISTING.merge(PEOPLE), 'DTHFL == "Y"') == [2, 0]


@pytest.mark.parametrize("listing", [LISTING, LISTING.merge(PEOPLE)])
def test_a_filter_of_events_that_describes_subjects_warns(listing):
    with pytest.warns(rr.RRTableWarning, match="2 subjects.*population_where"):
        rr.adverse_events(listing, PEOPLE, arm="ARM", terms="AEDECOD", where='SEX == "F"')


def test_overdispersion_that_is_significant_and_slight_does_not_warn():
    rng = np.random.default_rng(3)
    y = rng.poisson(rng.gamma(10, 0.1, 20_000))
    rows = pd.DataFrame({"arm": ["P", "D"] * 10_000, "y": y, "t": 1.0})
    assert 1.05 < dispersion(rows, ["arm"]) < 1.2
    assert rr.rate_ratio(RATES, rows).notes == ()


def test_any_arm_that_is_allocated_unevenly_warns():
    data = {"STUDYID": list("AAABBB"), "arm": list("PDXPDX"), "x": 5, "n": [50] * 5 + [150]}
    with pytest.warns(rr.RRTableWarning, match="X has from 50% to 75%"):
        rr.risk_ratio('x/n ~ arm | control("P")', data)


def test_recurrent_events_count_a_death_once_and_only_the_exposed_as_clusters():
    people = pd.DataFrame(
        {"USUBJID": range(9), "ARM": list("PPPPDDDDD"), "DAYS": [365.25] * 8 + [0]}
    )
    people["DTHFL"] = ["Y", "", "", "", "Y", "Y", "", "", ""]
    listing = {"USUBJID": [0, 0, 0, 0, 1, 4, 4, 4, 4, 4, 4]}
    options = {"arm": "ARM", "control": "P", "exposure": "DAYS", "recurrent": True}
    table = rr.adverse_events(listing, people, categories={"Died": 'DTHFL == "Y"'}, **options)
    anything, died = table.to_frame().itertuples()
    assert (died.events, died.control_events) == (2, 1)
    rows = people[:8].assign(y=[4, 1, 0, 0, 6, 0, 0, 0], t=1.0)
    expected = rr.rate_difference('y ~ ARM | control("P") + exposure(t) + cluster(USUBJID)', rows)
    assert anything.lower == pytest.approx(expected.conf_int().iloc[0, 0], rel=1e-9)
    # In each arm, half of the subjects or fewer had an event, though the events outnumber them.
    terms = rr.adverse_events(listing | {"term": "Fall"}, people, terms="term", **options)
    assert [len(terms.table(min_percent=least).to_frame()) for least in (50, 51)] == [2, 1]


def test_one_overdispersed_group_warns_among_many_that_are_not():
    rng = np.random.default_rng(4)
    calm = [exacerbations().assign(g=g, y=lambda d: rng.poisson(4 * d.t)) for g in range(1, 9)]
    rows = pd.concat([exacerbations().assign(g=0), *calm])
    assert dispersion(rows.reset_index(), ["arm", "g"]) < 1.2
    with pytest.warns(rr.RRTableWarning, match=f"{dispersion(exacerbations(), ['arm']):.2f} times"):
        rr.rate_ratio(f"{RATES} + by(g)", rows)


def test_poisson_intervals_for_the_arms_of_a_negative_binomial_fit_warn():
    result = rr.rate_ratio(RATES, exacerbations(), method="negative-binomial")
    with pytest.warns(rr.RRTableWarning, match="own interval assumes Poisson"):
        assert "too narrow" in result.table(arm_ci="scas").footnotes[-1]


def test_a_rate_model_with_few_subjects_for_each_coefficient_warns():
    rows = exacerbations(100).assign(y=lambda d: 20 * d.y + 9, site=np.arange(100) // 5)
    with pytest.warns(rr.RRTableWarning, match="subjects for each coefficient"):
        rr.rate_ratio(f"{RATES} + covariates(C(site))", rows)


def test_an_exposure_that_looks_like_years_warns():
    people = PEOPLE.assign(YEARS=[0.4, 1.5, 0.9, 1])
    with pytest.warns(rr.RRTableWarning, match="in days.*365.25"):
        rr.adverse_events(LISTING, people, arm="ARM", terms="AEDECOD", exposure="YEARS")


@pytest.mark.parametrize("original", [-1, "Original data"])
def test_an_original_that_is_not_numbered_0_is_refused(original):
    rows = {"copy": [original] * 2 + [1, 1, 2, 2], "y": [1, None, 1, 0, 1, 1]}
    with pytest.raises(rr.DataError, match="Number the incomplete original 0"):
        rr.risk("y ~ 1 | imputations(copy)", rows)
