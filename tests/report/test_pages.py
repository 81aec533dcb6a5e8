"""What a medical writer files: footnotes, labels, captions, contents and the record."""

import io
import pickle
import re
import unicodedata
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import rrtable as rr
from rrtable.cli import main
from tests.helpers import rendered

pytestmark = pytest.mark.filterwarnings("ignore::rrtable.RRTableWarning")
ADSL, ADVS, ADAE = (rr.datasets.load(f"trial_{name}") for name in ("adsl", "advs", "adae"))
WEEK_24 = (
    'I(CHG <= -10) ~ TRT01P | control("Placebo") + where(ITTFL == "Y" and AVISIT == "Week 24")'
)
SAFETY = {"arm": "TRT01P", "control": "Placebo", "population_where": 'SAFFL == "Y"'}


@pytest.fixture(scope="module")
def response():
    return rr.risk_difference(WEEK_24, ADVS, population=ADSL, missing="no_event")


def cells(table):
    return table.to_frame().to_numpy().tolist()


def saved(item, path):
    item.save(path)
    return path


def word_part(item, tmp_path, name):
    with zipfile.ZipFile(saved(item, tmp_path / "a.docx")) as file:
        return file.read(name).decode()


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ('SAFFL == "Y"', "Safety Population"),
        (
            'saffl == "Y" and 40 < AGE <= 70',
            "Safety Population; Age (years) > 40 and Age (years) ≤ 70",
        ),
        (
            'SEX != "F" or not REGION in ["Asia", "Europe"]',
            "Sex ≠ F or Region is not Asia or Europe",
        ),
        ("WEIGHTBL is not missing", "Weight (kg) is not missing"),
        ("SBPBL >= 2.5 * AGE", "Systolic pressure at baseline (mmHg) ≥ 2.5 × Age (years)"),
    ],
)
def test_the_analysis_set_is_in_words(condition, words):
    table = rr.describe(f"EOSSTT ~ TRT01P | where({condition})", ADSL).table()
    assert table.footnotes[0] == f"Analysis set: {words}."


def test_a_label_replaces_only_its_column():
    data = pd.DataFrame({"event": [1, 0, 0, 1]})
    data.attrs["labels"] = {"event": "Stroke"}
    assert "Event: Stroke = 1 (no event: 0)." in rr.risk("event ~ 1", data).table().footnotes


def test_advice_is_a_note_and_no_footnote():
    data = {"arm": list("aabb"), "lab": ["NORMAL"] * 4}
    result = rr.risk_ratio('I(lab == "ABNORMAL") ~ arm | control("a")', data, method="wald")
    advice = 'Did you mean|Use method|NORMAL"'
    assert len(re.findall(advice, " ".join(result.notes))) >= 3
    assert not re.search(advice, " ".join(result.table().footnotes))


def test_a_footnote_on_some_rows_is_said_once_and_marks_them():
    data = {"g": list("aabbcc"), "arm": ["P", "D"] * 3, "x": [0, 0, 2, 5, 0, 0], "n": [9] * 6}
    result = rr.risk_ratio('x/n ~ arm | control("P") + by(g)', data)
    table = result.table(layout="arms")
    assert [row[0] for row in cells(table) if "[a]" in " ".join(row)] == ["a", "c"]
    assert [note[:15] for note in table.footnotes if "Neither" in note] == ["[a] Neither arm"]
    assert "[a]" not in str(result.table(notes=False))


def test_relabel_replaces_names_and_keeps_the_rest(response):
    table = pickle.loads(pickle.dumps(response.table(layout="arms", title="Placebo")))
    new = table.relabel({"Placebo": "Low dose", "Low dose": "10 mg", "p-value": "P"})
    headings = list(new.to_frame())
    assert headings[1:3] == ["Low dose (N=80)", "10 mg (N=80)"]
    assert headings[5] == "10 mg vs Low dose P"
    assert (cells(new), new.title) == (cells(table), "Placebo")
    assert any(re.search(r"\(Low dose: \d+, 10 mg: \d+, High", note) for note in new.footnotes)
    with pytest.raises(rr.MethodError, match='no row, arm or heading "Low"'):
        table.relabel({"Low": "10 mg"})


def test_measures_side_by_side_with_numbers_needed_to_treat(response):
    ratio = response.refit(measure="RR")
    row = cells(rr.table(response, ratio, layout="columns", nnt="good", notes=False))[2]
    own = [cells(one.table(notes=False))[2] for one in (response, ratio)]
    assert row == [*own[0], response.nnt("good").text[0], *own[1][2:]]
    other = rr.risk_ratio(WEEK_24, ADVS, population=ADSL)
    with pytest.raises(rr.MethodError, match="same counts"):
        rr.table(response, other, layout="columns")
    with pytest.raises(rr.MethodError, match="risk difference"):
        ratio.table(nnt="good")


def test_a_frame_of_numbers_needed_to_treat_prints_its_text(response):
    page = rr.report(response.nnt("good"))._repr_html_()
    assert "Number needed to treat" in page
    assert "Analysis set: Intent-to-Treat Population" in page
    assert "infinity" not in page
    assert page.index("Low dose</td>") < page.index("High dose</td>")


def test_the_first_row_of_adverse_events():
    def first(where, **options):
        return cells(rr.adverse_events(ADAE, ADSL, where=where, **SAFETY).table(**options))[0][0]

    assert first('TRTEMFL == "Y"') == "Any adverse event"
    assert first('TRTEMFL == "Y" and AESER == "Y"') == "Any such event"
    assert first('AESER == "Y"', any_label="Any SAE") == "Any SAE"
    assert first(None, any_label=False) == "Nervous system disorders"


def test_a_test_and_each_arms_interval_for_adverse_events():
    table = rr.adverse_events(ADAE, ADSL, **SAFETY).table(test="fisher", arm_ci="exact")
    formula = 'any() ~ TRT01P | control("Placebo")'
    fit = rr.risk_difference(formula, ADAE, population=ADSL, missing="no_event", adjust="none")
    expected = fit.table(layout="arms", test="fisher", arm_ci="exact", scale=100)
    assert cells(table)[0][1:] == cells(expected)[0][1:]


def test_a_split_table_keeps_each_comparison_with_its_counts(tmp_path):
    pool = {"Both": ["Low dose", "High dose"]}
    table = rr.adverse_events(ADAE, ADSL, pool=pool, **SAFETY).table(arm_ci="exact", total=True)
    path = saved(rr.report(table, orientation="portrait"), tmp_path / "a.docx")
    tops = [{c.text.split("\n")[0] for c in t.rows[0].cells} for t in docx.Document(path).tables]
    compared = [(top, set(text.split(" vs "))) for top in tops for text in top if " vs " in text]
    assert len(tops) > 1
    assert len(compared) == 3
    assert all(arms <= top for top, arms in compared)


def sites(small):
    data = {"site": np.repeat(list("abcd"), 2), "arm": ["P", "D"] * 4}
    data |= {"x": [30, 40, 25, 35, 33, 45, *small[0]], "n": [100] * 6 + [*small[1]]}
    return rr.risk_ratio('x/n ~ arm | control("P") + strata(site)', data)


def test_the_axis_of_a_forest_plot():
    usual = sites([(30, 41), (100, 100)]).plot().get_xlim()
    low, high = sites([(1, 1), (4, 3)]).plot().get_xlim()
    assert np.log(high / low) < 1.5 * np.log(usual[1] / usual[0])
    ax = sites([(1, 1), (4, 3)]).plot(xlim=(0.1, 10), favours=("$D$", "Favours P"))
    assert ax.get_xlim() == (0.1, 10)
    assert {"← Favours $D$", "Favours P →"} <= {text.get_text() for text in ax.texts}
    for options in (
        {"xlim": (0, 2)},
        {"xlim": 3},
        {"favours": "D"},
        {"xlim": (2, 3), "favours": "ab"},
    ):
        with pytest.raises(rr.MethodError, match=next(reversed(options))):
            sites([(1, 1), (4, 3)]).plot(**options)


def pictures(item, tmp_path):
    with zipfile.ZipFile(saved(item, tmp_path / "a.docx")) as file:
        return [file.read(name) for name in sorted(file.namelist()) if name.endswith(".png")]


def test_a_figures_title_and_footnotes_are_text_in_a_document(response, tmp_path):
    first, second = (response.plot(title=title, footnotes=title) for title in ("<A>", "B"))
    assert any("Analysis set" in text.get_text() for text in first.figure.texts)
    assert pictures(rr.report(first), tmp_path) == pictures(rr.report(second), tmp_path)
    section = docx.Document(saved(rr.report(first), tmp_path / "a.docx")).sections[0]
    assert section.header.paragraphs[-1].text == "<A>"
    assert [p.text for p in section.footer.paragraphs[:2]] == [
        "<A>",
        "Analysis set: Intent-to-Treat Population.",
    ]
    own = response.plot(ax=Figure().add_subplot(), footnotes="Mine")
    assert "Mine" in [text.get_text() for text in own.texts]


def test_a_plot_that_is_cut_repeats_its_heading(tmp_path):
    data = {
        "site": np.repeat(range(70), 2),
        "arm": ["P", "D"] * 70,
        "x": [3, 5] * 70,
        "n": [9] * 140,
    }
    plot = rr.risk_ratio('x/n ~ arm | control("P") + strata(site)', data).plot()
    first, second, *_ = (
        np.asarray(Image.open(io.BytesIO(png))) for png in pictures(rr.report(plot), tmp_path)
    )
    same = np.argmin((first[:200] == second[:200]).all(axis=(1, 2)))
    # The column headings take about 80 pixels, and a row 44.
    assert 115 < same < 160


@pytest.fixture(scope="module")
def items(response):
    long = rr.describe("C(TRTDUR) + C(AGE) ~ TRT01P", ADSL).table(title=["Table 1", "{A} & <b>"])
    return [long, response.plot(title="Figure 1"), response.table(title="Table 2", arm_ci="exact")]


@pytest.mark.parametrize(("suffix", "body_titles"), [(".rtf", True), (".docx", False)])
def test_the_contents_give_the_pages_that_libreoffice_sets(items, tmp_path, suffix, body_titles):
    document = rr.report(items, contents=True, record=True, body_titles=body_titles)
    contents, *pages = rendered(saved(document, tmp_path / f"a{suffix}"), "-layout").split("\f")[
        :-1
    ]
    assert repr(document) == f"Report of 3 items on {len(pages) + 1} pages"
    for title in ("Table 1", "Figure 1", "Table 2", "Record of the analyses"):
        first = next(number for number, page in enumerate(pages, 2) if title in page)
        assert re.search(rf"{title}.* {first}\n", contents)
    assert "Table 1 {A} & <b>" in contents


def test_contents_link_to_headings_and_the_bytes_repeat(items, tmp_path):
    body = word_part(rr.report(items, contents=True), tmp_path, "word/document.xml")
    targets = re.findall(r'bookmarkStart [^>]*w:name="(\w+)"', body)
    assert len(targets) == body.count("<w:outlineLvl") == 3
    assert set(re.findall(r'w:anchor="(\w+)"', body)) == set(targets)
    for suffix in (".rtf", ".docx", ".html", ".csv"):
        first, second = (
            saved(rr.report(items, contents=True, record=True), tmp_path / f"{name}{suffix}")
            for name in "ab"
        )
        assert first.read_bytes() == second.read_bytes()


def test_body_titles_leave_the_header_and_the_footer(items, tmp_path):
    file = docx.Document(saved(rr.report(items[2], body_titles=True), tmp_path / "a.docx"))
    margins = [*file.sections[0].header.paragraphs, *file.sections[0].footer.paragraphs]
    assert not re.search("Table 2|Analysis", " ".join(p.text for p in margins))
    assert [p.text for p in file.paragraphs if p.text] == ["Table 2", *items[2].footnotes]


def test_the_record(response, tmp_path):
    safety = rr.adverse_events(ADAE, ADSL, **SAFETY).table()
    path = saved(rr.report(response.table(), safety, record=True), tmp_path / "a.docx")
    text = " ".join(c.text for row in docx.Document(path).tables[-1].rows for c in row.cells)
    for words in (WEEK_24, 'missing="no_event"', 'method="scas"', "240", "SAFFL", np.__version__):
        assert words in text


def test_the_numbers_behind_the_pages(response, tmp_path):
    safety = rr.adverse_events(ADAE, ADSL, **SAFETY).table(min_percent=20)
    document = rr.report(response.table(title="=A"), rr.describe("AGE ~ 1", ADSL).table(), safety)
    numbers = document.to_frame()
    assert list(numbers) == ["item", "title", "row", "statistic", "value"]
    values = numbers.set_index(["item", "row", "statistic"]).value
    assert values[1, "High dose / Placebo", "lower"] == response.conf_int().iloc[0, 0]
    assert values[2, "AGE / all", "mean"] == pytest.approx(ADSL.AGE.mean(), rel=1e-14)
    assert (numbers.query("item == 3").statistic == "estimate").sum() == 2 * len(cells(safety))
    written = pd.read_csv(saved(document, tmp_path / "a.csv"), dtype={"value": str})
    assert list(map(float, written.value)) == numbers.value.tolist()
    assert written.title[0] == "'=A"


def test_documents_follow_their_formats(response, tmp_path):
    wide = pd.DataFrame({f"Heading{i}": ["1234.56"] for i in range(15)})
    rtf = saved(rr.report(wide, response.table()), tmp_path / "a.rtf").read_text()
    assert [r"\lndscpsxn" in part for part in rtf.split(r"\sectd")] == [False, True, False]
    assert r"\landscape" not in rtf
    assert r"\afs18" in rtf
    assert re.search(
        r'"compatibilityMode"[^>]*w:val="15"',
        word_part(response.table(), tmp_path, "word/settings.xml"),
    )
    assert '<w:szCs w:val="18"/>' in word_part(response.table(), tmp_path, "word/styles.xml")


def test_text_lines_up_with_wide_and_combining_characters():
    data = {"arm": ["Placebo", "高剂量组", "กลุ่ม"], "x": [3, 5, 4], "n": [20] * 3}
    rows = [line for line in str(rr.risk("x/n ~ arm", data).table()).splitlines() if "/20" in line]

    def width(character):
        is_wide = unicodedata.east_asian_width(character) == "W"
        return 0 if unicodedata.category(character) == "Mn" else 1 + is_wide

    assert len({sum(map(width, row)) for row in rows}) == 1


def test_the_command_line(tmp_path):
    ADSL.to_csv(tmp_path / "adsl.csv", index=False)
    flags = ["--measure", "RD", "--nnt", "bad", "--relabel", "Placebo=Sham", "--with-plot"]
    flags += ["--xlim", "-0.5", "0.5", "--favours", "drug", "sham", "--contents", "--record"]
    formula = 'I(EOSSTT == "Discontinued") ~ TRT01P | control("Placebo")'
    output = tmp_path / "a.html"
    assert (
        main([str(tmp_path / "adsl.csv"), formula, *flags, "--body-titles", "-o", str(output)]) == 0
    )
    for words in ("Contents", "Sham", "for harm", "Record of the analyses", "<img"):
        assert words in output.read_text(encoding="utf-8")


def test_the_code_of_an_arm_renames_only_the_arm():
    data = {"arm": [1, 2] * 4, "site": [1] * 4 + [2] * 4}
    table = rr.describe("C(site) ~ arm", data).table().relabel({1: "Usual care", 2: "Honey"})
    assert list(table.to_frame())[1:] == ["Usual care (N=4)", "Honey (N=4)"]
    assert [row[0] for row in cells(table.relabel({1: "Leeds"}))] == ["Leeds", "2"]
    rows = rr.risk("I(site > 1) ~ arm", data).table().relabel({1: "Usual care"})
    assert cells(rows)[0][0] == "Usual care"


def test_the_numbers_include_totals_and_the_test_that_is_shown(response):
    safety = rr.adverse_events(ADAE, ADSL, **SAFETY).table(total=True)
    numbers = rr.report(safety, response.refit(adjust="none").table(test="fisher")).to_frame()
    values = numbers.set_index(["item", "row", "statistic"]).value
    assert values[1, "Any event / Total", "events"] == ADAE.USUBJID.nunique()
    assert values[2, "High dose / Placebo", "pvalue"] == response.test("fisher").pvalue[0]


def test_a_footnote_on_a_category_or_a_rate_says_what_it_is_about():
    listing = ADAE.assign(GRADE=np.resize([3, 1, np.nan], len(ADAE)))
    table = rr.adverse_events(listing, ADSL, categories={"Bad": "GRADE >= 3"}, **SAFETY).table()
    assert f"Bad leaves out {len(ADAE) // 3} records with a missing value." in table.footnotes
    rates = rr.rate("count() ~ TRT01P | exposure(TRTDUR)", ADAE, population=ADSL).table()
    assert "Exposure: Days on treatment." in rates.footnotes


def test_a_one_sided_number_needed_to_treat_has_one_limit(response):
    result = response.refit(alternative="larger")
    limit = 1 / result.conf_int().iloc[0, 0]
    assert cells(result.table(nnt="good"))[2][-1].endswith(f"(limit: {limit:.1f} for benefit)")


def test_a_frame_that_the_user_has_sorted_keeps_that_order(response):
    frame = response.test("fisher").sort_values("arm", ascending=False, ignore_index=True)
    page = rr.report(frame)._repr_html_()
    assert page.index("Low dose</td>") < page.index("High dose</td>")


def test_each_arms_interval_has_the_tails_of_a_one_sided_analysis(response):
    one_sided = response.refit(alternative="larger", alpha=0.025).table(arm_ci="exact")
    assert [row[2] for row in cells(one_sided)] == [
        row[2] for row in cells(response.table(arm_ci="exact"))
    ]


def test_a_split_table_of_visits_repeats_the_control(tmp_path):
    data = {"arm": ["Placebo", *"ABCDE"], "x": range(10, 16), "n": [50] * 6}
    table = rr.risk_ratio('x/n ~ arm | control("Placebo")', data).table(layout="arms")
    path = saved(rr.report(table, orientation="portrait"), tmp_path / "a.docx")
    headings = [[cell.text for cell in t.rows[1].cells] for t in docx.Document(path).tables]
    assert len(headings) > 1
    assert all("Placebo (N=50)" in own for own in headings)


def test_pairwise_subgroups_follow_xn_with_their_own_interaction_pvalues():
    formula = 'I(EOSSTT == "Discontinued") ~ TRT01P | pairwise()'
    study = rr.subgroups(formula, ADSL, "SEX", measure="RD")
    printed = study.table().to_frame().iloc[1]
    for row in study.to_frame().query("level == 'F'").itertuples():
        heading = f"{row.arm} vs {row.control} Interaction p-value"
        assert printed[heading] == f"{row.interaction_pvalue:.3f}"


def test_a_footnote_gives_details_only_if_they_hold_for_all_its_rows():
    def footnote(events):
        data = {"g": list("aaaabbbb"), "s": [1, 1, 2, 2] * 2, "arm": ["P", "D"] * 4, "x": events}
        result = rr.risk_ratio('x/n ~ arm | control("P") + strata(s) + by(g)', data | {"n": 30})
        return next(note for note in result.table().footnotes if note.startswith("[a]"))

    assert "s 1" in footnote([0, 0, 5, 9, 3, 4, 5, 9])
    assert not re.search("s [12]", footnote([0, 0, 5, 9, 3, 4, 0, 0]))
