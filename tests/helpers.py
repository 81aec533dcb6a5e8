"""Small builders that several test modules share."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

CONTROL = 'events/n ~ arm | control("c")'


def sample_space(sizes):
    """Every table with these (n1, n0), as arrays x1, n1, x0, n0."""
    cells = [(a, n1, c, n0) for n1, n0 in sizes for a in range(n1 + 1) for c in range(n0 + 1)]
    return np.array(cells, dtype=float).T


def count_rows(x1, n1, x0, n0, key="k"):
    """Rows of counts for arms "t" and "c", with a column that numbers the tables."""
    x1, n1, x0, n0 = np.broadcast_arrays(*map(np.atleast_1d, (x1, n1, x0, n0)))
    return pd.DataFrame(
        {
            key: np.tile(np.arange(len(x1)), 2),
            "arm": np.repeat(["t", "c"], len(x1)),
            "events": np.r_[x1, x0],
            "n": np.r_[n1, n0],
        }
    )


def formula(measure, *terms):
    """The formula for `count_rows`."""
    rate = measure in ("IRR", "IRD", "rate")
    parts = [
        *([] if measure in ("risk", "rate") else ['control("c")']),
        *["exposure(n)"] * rate,
        *terms,
    ]
    return f"{'events' if rate else 'events/n'} ~ arm{' | ' if parts else ''}{' + '.join(parts)}"


def subject_rows(**arms):
    """One row a subject, from arm=(events, n)."""
    rows = [(arm, int(i < x)) for arm, (x, n) in arms.items() for i in range(n)]
    return pd.DataFrame(rows, columns=["arm", "event"])


def compliance_rows(complier_events, compliers, x1, n1, x0, n0):
    """Rows of counts by arm and by whether the treatment was taken."""
    took = count_rows(complier_events, compliers, x0, n0).assign(took=lambda d: d.arm == "t")
    rest = count_rows(np.subtract(x1, complier_events), np.subtract(n1, compliers), x0, n0)
    return pd.concat([took, rest[rest.arm == "t"].assign(took=False)])


def assert_coherent(frame, null, alpha=0.05):
    """Limits in order or NaN with a note, and p < alpha exactly when the null is outside."""
    absent = frame.lower.isna() | frame.upper.isna()
    assert (frame.note[absent | frame.estimate.isna()] != "").all()
    assert not frame.note.str.contains("gives no interval").any()
    found = frame[~absent]
    assert (found.lower <= found.upper).all()
    assert found.pvalue.between(0, 1).all()
    outside = (null < found.lower) | (null > found.upper)
    on_the_edge = np.isclose(found.pvalue, alpha, rtol=1e-9, atol=0)
    wrong = found[((found.pvalue < alpha) != outside) & ~on_the_edge]
    assert wrong.empty, wrong.drop(columns=["note", "arm", "control"]).to_string(max_rows=8)


def adam_pair(seed=0, subjects=60, records=300, systems=4, terms=5):
    """A simulated listing and its population, with ADaM's names."""
    rng = np.random.default_rng(seed)
    dose = np.arange(subjects) % 3
    population = pd.DataFrame(
        {
            "USUBJID": [f"S{i:04}" for i in range(subjects)],
            "TRT": np.array(["Placebo", "Low", "High"])[dose],
            "TRTN": dose,
            "SEX": rng.choice(["F", "M"], subjects),
            "SAFFL": np.where(np.arange(subjects) % 11 == 10, "N", "Y"),
            "DAYS": rng.integers(100, 200, subjects),
        }
    )
    system = rng.integers(0, systems, records)
    listing = pd.DataFrame(
        {
            "USUBJID": rng.choice(population.USUBJID, records),
            "AEBODSYS": [f"SYSTEM {i}" for i in system],
            "AEDECOD": [
                f"TERM {i}.{j}"
                for i, j in zip(system, rng.integers(0, terms, records), strict=True)
            ],
            "AESEV": rng.choice(["MILD", "MODERATE", "SEVERE", ""], records),
            "TRTEMFL": rng.choice(["Y", ""], records, p=[0.9, 0.1]),
            "DAY": rng.integers(1, 100, records),
        }
    )
    return listing, population


SAFETY = {
    "arm": "TRT",
    "control": "Placebo",
    "where": 'TRTEMFL == "Y"',
    "population_where": 'SAFFL == "Y"',
}


def pair_rows(n11, n10, n01, n00):
    """Pairs on one row, with a column that numbers the tables."""
    cells = np.column_stack([n11, n10, n01, n00])
    rows = {"after": [1, 1, 0, 0] * len(cells), "before": [1, 0, 1, 0] * len(cells)}
    return pd.DataFrame(rows | {"k": np.arange(len(cells)).repeat(4), "count": cells.ravel()})


def any_design(design, measure, size=40, groups=1, seed=1):
    """A formula and simulated data for a design, in groups of `size` subjects an arm."""
    rng, count = np.random.default_rng(seed), 2 * size * groups
    group, arm, subject = np.indices((groups, 2, size)).reshape(3, -1)
    event = rng.binomial(1, rng.uniform(*((0.4, 0.6) if size > 20 else (0, 1)), groups)[group])
    data = pd.DataFrame(
        {"g": group, "arm": np.array(["c", "t"])[arm], "id": subject, "event": event}
    )
    data = data.assign(
        k=subject % 3, age=rng.normal(size=count), took=arm * (subject % 5 > 0), years=1.5
    )
    term = {
        "independent": "where(id >= 0)",
        "stratified": "strata(k)",
        "inverse": "inverse_sampling()",
        "compliance": "received(took)",
        "paired": "paired(id)",
        "clustered": "cluster(arm, k)",
        "covariates": "covariates(age)",
    }[design]
    term += ' + control("c")' * (measure not in ("risk", "rate"))
    return f"event ~ arm | by(g) + {term}" + " + exposure(years)" * (
        measure in ("IRR", "IRD", "rate")
    ), data


def rendered(path, *flags):
    """The text of a document as LibreOffice sets it, with a form feed after each page."""
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("needs LibreOffice and pdftotext")
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "pdf",
        "--outdir",
        path.parent,
        path,
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=200)
    return subprocess.check_output(["pdftotext", *flags, path.with_suffix(".pdf"), "-"], text=True)
