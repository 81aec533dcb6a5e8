"""Small simulated studies, and their counts in plain pandas. Nothing here uses rrtable."""

from typing import NamedTuple

import numpy as np
import pandas as pd

ARMS = ["Placebo", 'Low "5"', "High | 10"]
TERMS = {"Rash": "Skin", "Itch": "Skin", "3.1": "Gut", "3.10": "Gut"}
# Each part of a filter as rrtable reads it, and as pandas does.
SUBJECT_FILTERS = {
    'ITTFL == "Y"': lambda d: d.ITTFL == "Y",
    "AGE >= 35": lambda d: d.AGE >= 35,
    '(SEX == "F" or AGE < 70)': lambda d: (d.SEX == "F") | (d.AGE < 70),
}
RECORD_FILTERS = {
    'ANL01FL == "Y"': lambda d: d.ANL01FL == "Y",
    "ADY > 3": lambda d: d.ADY > 3,
    "ADY <= DAYS": lambda d: d.ADY <= d.DAYS,
}


def _known(truth, *columns):
    return truth.astype(float).where(pd.concat(columns, axis=1).notna().all(axis=1))


# Each condition's truth as 1 or 0, and NaN where it is not known.
CONDITIONS = {
    "AVAL > 5": lambda d: _known(d.AVAL > 5, d.AVAL),
    "AVAL >= 2 * ANRHI": lambda d: _known(d.AVAL >= 2 * d.ANRHI, d.AVAL, d.ANRHI),
    "AVAL < LIMIT": lambda d: _known(d.AVAL < d.LIMIT, d.AVAL),
}


class Study(NamedTuple):
    subjects: pd.DataFrame
    records: pd.DataFrame
    events: pd.DataFrame


def _with_gaps(rng, values, share):
    return pd.Series(values).where(rng.random(len(values)) >= share)


def study(seed):
    """Subjects with dropouts; records that repeat some of their columns; and adverse events."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(24, 45))
    dose = np.arange(size) % 3
    subjects = pd.DataFrame(
        {
            "USUBJID": [f"{i:03d}" for i in rng.permutation(size)],
            "ARM": np.take(ARMS, dose),
            "DOSE": 5 * dose,
            "SEX": _with_gaps(rng, rng.choice(["F", "M"], size), 0.05),
            "SITE": rng.choice(["01", "1", "1.0"], size),
            "AGE": np.r_[[50] * 6, rng.integers(20, 80, size - 6)],
            "ITTFL": np.r_[["Y"] * 6, rng.choice(["Y", "Y", "Y", "N", ""], size - 6)],
            "DAYS": rng.integers(20, 40, size),
            "LIMIT": rng.integers(2, 8, size),
        }
    )
    visits = pd.DataFrame(
        [(test, visit) for test in ("ALT", "K") for visit in ("3.1", "3.10", "End")],
        columns=["PARAMCD", "AVISIT"],
    )
    records = subjects[["USUBJID", "ARM", "SEX"]].merge(visits, how="cross")
    stays = records.USUBJID.isin(subjects.USUBJID[rng.random(size) < 0.9])
    records = records[stays & (rng.random(len(records)) < 0.75)].reset_index(drop=True)
    rows = len(records)
    records["AVAL"] = _with_gaps(rng, rng.integers(0, 11, rows).astype(float), 0.1)
    records["ANRHI"] = _with_gaps(rng, rng.integers(2, 5, rows).astype(float), 0.05)
    records["ADY"] = rng.integers(1, 40, rows)
    records["ANL01FL"] = rng.choice(["Y", "Y", "Y", ""], rows)
    records.loc[rng.random(rows) < 0.02, "USUBJID"] = "stranger"
    terms = rng.choice(list(TERMS), 2 * size)
    events = pd.DataFrame(
        {
            "USUBJID": rng.choice(subjects.USUBJID, 2 * size),
            "AEBODSYS": [TERMS[term] for term in terms],
            "AEDECOD": terms,
            "GRADE": rng.integers(1, 5, 2 * size),
            "ADY": rng.integers(1, 40, 2 * size),
        }
    )
    return Study(subjects, records.sample(frac=1, random_state=seed), events)


def selected(subjects, records, filters):
    """The subjects whom a filter selects, and their selected records with the subjects' columns."""
    for part in set(filters) & set(SUBJECT_FILTERS):
        subjects = subjects[SUBJECT_FILTERS[part](subjects)]
    own = [name for name in records if name not in subjects or name == "USUBJID"]
    records = records[own].merge(subjects, on="USUBJID")
    for part in set(filters) & set(RECORD_FILTERS):
        records = records[RECORD_FILTERS[part](records)]
    return subjects, records


def everyone(subjects, records, by, values):
    """Every subject in every group that the records make, with `values` where they have one."""
    own = [name for name in by if name not in subjects]
    rows = subjects.merge(records[own].drop_duplicates(), how="cross") if own else subjects
    return rows.merge(values.reset_index(), on=["USUBJID", *own], how="left")


def counts(subjects, records, kind, condition, by=(), strata=(), filters=(), missing="drop"):
    """Events and n by group, stratum and arm, for the outcome I(), any() or count()."""
    subjects, records = selected(subjects, records, filters)
    records = records.assign(y=CONDITIONS[condition](records) if condition else 1.0)
    cases = records.groupby(["USUBJID", *(name for name in by if name not in subjects)]).y
    rows = everyone(subjects, records, by, cases.sum() if kind == "count" else cases.max())
    if kind == "count":
        rows["y"] = rows.y.fillna(0)
    else:
        rows["y"] = rows.y.fillna({"drop": np.nan, "no_event": 0, "event": 1}[missing])
    rows = rows.dropna(subset=["y", *by, *strata])
    rows["n"] = rows.DAYS if kind == "count" else 1
    sums = rows.groupby([*by, *strata, "ARM"])[["y", "n"]].sum().reset_index()
    return {tuple(row[:-2]): tuple(row[-2:]) for row in sums.itertuples(index=False)}


def _summary(values):
    known = values.dropna().to_numpy()
    figures = {"n": len(known), "missing": values.isna().sum(), "sd": values.std()}
    shares = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}
    for name, share in shares.items():
        figures[name] = (
            np.quantile(known, share, method="averaged_inverted_cdf") if len(known) else np.nan
        )
    return figures | {"mean": values.mean()}


def description(subjects, records, by, filters, drops):
    """The statistics of AGE, SEX, AVAL and any(AVAL > 5), by group, variable, level and arm."""
    subjects, records = selected(subjects, records, filters)
    records = records.assign(high=CONDITIONS["AVAL > 5"](records).map({1: "Y", 0: "no"}))
    values = records.set_index(["USUBJID", "PARAMCD", "AVISIT"])[["AVAL", "high"]]
    rows = everyone(subjects, records, by, values).rename(columns={"high": "any(AVAL > 5)"})
    rows = pd.concat([rows, rows.assign(ARM="Total")])
    found = {}
    for (*group, arm), own in rows.groupby([*by, "ARM"]):
        for name in ("AGE", "AVAL"):
            found |= {(*group, name, None, arm, k): v for k, v in _summary(own[name]).items()}
        for name in ("SEX", "any(AVAL > 5)"):
            column = own[name].dropna() if drops else own[name].fillna("(missing)")
            for level, n in column.value_counts().drop("no", errors="ignore").items():
                figures = {"n": n, "N": len(column), "percent": 100 * n / len(column)}
                found |= {(*group, name, level, arm, k): v for k, v in figures.items()}
    return found
