import csv
import html
import io
import os
import re

import numpy as np
import pandas as pd
import pytest

import rrtable as rr
from rrtable.report import numerals
from tests.helpers import CONTROL, count_rows

LABELS = [
    "a|b",
    "<b>",
    "50% & up_1",
    "{x}",
    r"\alpha",
    "$5 to $10",
    "≥65",
    "é",
    "中",
    "😀",
    "two\nlines",
    "=1+1",
    "1.50",
    "x^2",
]
FORMATS = [".txt", ".md", ".html", ".tex", ".csv", ".rtf"]


@pytest.fixture(scope="module")
def awkward():
    data = pd.DataFrame({"arm": ["c", *LABELS], "events": 3, "n": 10})
    return rr.risk_ratio(CONTROL, data)


def saved(table, folder, suffix):
    table.save(folder / f"table{suffix}")
    return (folder / f"table{suffix}").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (12.5, 0, "13"),
        (1.005, 2, "1.01"),
        (-2.5, 0, "-3"),
        (0.285 * 100, 0, "29"),
        (-0.001, 2, "0.00"),
        (np.nan, 2, "NE"),
        (-np.inf, 2, "-∞"),
        (1e20, 1, "1" + "0" * 20 + ".0"),
    ],
)
def test_rounding(value, digits, text):
    assert numerals.fixed(value, digits) == text


def test_comparisons_layout():
    result = rr.risk_ratio(
        f"{CONTROL} + by(k)", count_rows([1, 0], [8000, 8], [500, 0], [1000, 8]), method="wald"
    )
    assert result.table().to_frame().to_numpy().tolist() == [
        ["0", "", "", ""],
        ["c", "500/1000 (50.0)", "Reference", ""],
        ["t", "1/8000 (<0.1)", "<0.01 (<0.01, <0.01)", "<0.001"],
        ["1", "", "", ""],
        ["c", "0/8 (0.0)", "Reference", ""],
        ["t", "0/8 (0.0)", "NE [a,b]", "NE"],
    ]


def test_scales():
    data = count_rows(36, 154, 12, 77)
    difference = rr.risk_difference(CONTROL, data, method="mn").table(scale=100).to_frame()
    assert difference.iloc[1, 2] == "7.8 (-3.6, 17.7)" and "% points" in difference.columns[2]
    rates = (
        rr.rate("events ~ arm | exposure(n)", data, method="score")
        .table(scale=1000, digits=0)
        .to_frame()
    )
    assert rates.iloc[1].tolist() == ["t", "36/154 (234)", "234 (169, 324)"]
    with pytest.raises(rr.MethodError, match="no unit"):
        rr.risk_ratio(CONTROL, data).table(scale=100)


def test_arms_layout_nests_and_heads_columns_with_true_sizes():
    subjects = rr.datasets.load("subjects")
    counts = rr.count_subjects(
        rr.datasets.load("adverse_events"),
        subjects,
        subject="subject",
        arm="arm",
        by=["body_system", "term"],
    )
    table = rr.risk_ratio(
        'events/n ~ arm | control("Placebo") + by(body_system, term)', counts
    ).table("arms")
    assert table.to_frame().columns[1] == "Placebo (N=60)"
    assert "\nSkin\n  Pruritus" in table.to_text()
    subgroups = (
        rr.risk_ratio('I(years > 0.5) ~ arm | control("Placebo") + by(sex)', subjects)
        .table("arms")
        .to_frame()
    )
    assert subgroups.columns[1] == "Placebo (N=60)"
    assert sum(int(re.search(r"/(\d+)", cell)[1]) for cell in subgroups.iloc[:, 1]) == 60


def test_several_results_and_their_footnotes(nausea):
    with pytest.warns(rr.RRTableWarning):
        other = rr.risk_difference(
            'event ~ arm | control("placebo")',
            rr.datasets.load("nausea").replace({"arm": {"coenzyme": None}}),
        )
    table = rr.table(nausea, other, labels=["All", "Some"], footnotes="Mine.")
    assert table.footnotes[0] == "Mine."
    for words in ("All: Risk ratio (95% CI)", "Dunnett for 3", "SCAS", "Left out 87 subjects"):
        assert words in " ".join(table.to_text().split())
    with pytest.raises(rr.MethodError, match="same comparisons"):
        rr.table(nausea, other, layout="arms")


def test_labels_stay_text(awkward, tmp_path):
    table = awkward.table(title="<i>& 5%", footnotes=["# {a} <u>"])
    assert set(LABELS) < set(table.to_frame().iloc[:, 0])
    assert all(line in table.to_text() for label in LABELS for line in label.splitlines())

    page = saved(table, tmp_path, ".html")
    cells = {
        html.unescape(cell.replace("<br>", "\n"))
        for cell in re.findall("<td[^>]*>(.*?)</td>", page)
    }
    assert set(LABELS) < cells and not re.search("<[biu]>", page)

    markdown = table.to_markdown()
    assert {
        len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines() if line[:1] == "|"
    } == {5}
    assert all(
        text in markdown
        for text in (r"\$5 to \$10", r"\\alpha", "&lt;b&gt;", "two<br>lines", r"\# {a}")
    )

    latex = table.to_latex()
    assert all(
        text in latex
        for text in (
            r"50\% \& up\_1",
            r"\{x\}",
            r"\textbackslash{}alpha",
            r"\$5 to \$10",
            r"\toprule",
        )
    )

    rows = list(csv.reader(io.StringIO(saved(table, tmp_path, ".csv"))))
    assert set(LABELS) - {"=1+1"} | {"'=1+1"} < {row[0] for row in rows} and {
        len(row) for row in rows
    } == {4}

    rtf = saved(table, tmp_path, ".rtf")
    assert rtf.isascii()
    assert all(
        text in rtf
        for text in (
            r"\{x\}",
            r"\\alpha",
            r"\u233?",
            r"\u20013?",
            r"\u-10179?",
            r"two\line lines",
            "up_1",
            "x^2",
        )
    )


def test_rtf_repeats_the_header_on_each_page(tmp_path):
    result = rr.risk_ratio(f"{CONTROL} + by(k)", count_rows(np.arange(150) % 9, 9, 3, 9))
    rtf = saved(result.table("arms"), tmp_path, ".rtf")
    assert rtf.count("c (N=9)") == len(re.findall(r"\\pagebb\b", rtf)) + 1 > 2
    assert "longtable" in result.table("arms").to_latex()


@pytest.mark.parametrize("suffix", FORMATS)
def test_saving_is_repeatable_and_a_failure_keeps_the_old_file(
    nausea, tmp_path, monkeypatch, suffix
):
    before = saved(nausea.table(), tmp_path, suffix)
    assert saved(nausea.table(), tmp_path, suffix) == before and "3.03 (1.39, 7.66)" in before

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(rr.RRTableError, match="No space left"):
        saved(nausea.table(title="New"), tmp_path, suffix)
    assert [path.read_text(encoding="utf-8-sig") for path in tmp_path.iterdir()] == [before]


def test_an_unknown_format_lists_the_known(nausea, tmp_path):
    with pytest.raises(rr.MethodError, match=".rtf"):
        nausea.table().save(tmp_path / "table.doc")


def test_figures_near_an_end_do_not_print_as_the_end():
    assert [numerals.pvalue(p) for p in (0.9996, 0.9992, 1)] == [">0.999", "0.999", "1.000"]
    cells = (
        rr.risk("events/n ~ arm", count_rows(29999, 30000, 1, 30000)).table(scale=100).to_frame()
    )
    assert cells.iloc[:, 2].tolist() == ["<0.1 (<0.1, <0.1)", ">99.9 (>99.9, >99.9)"]
    tiny = rr.risk_difference(CONTROL, count_rows(1, 10**5, 9, 10**5)).table(scale=100, digits=1)
    assert tiny.to_frame().iloc[1, 2] == ">-0.1 (>-0.1, >-0.1)"
