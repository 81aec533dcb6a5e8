"""Documents as Word's format holds them, and as LibreOffice sets them."""

import re

import docx
import pytest

import rrtable as rr
from tests.helpers import CONTROL, SAFETY, adam_pair, count_rows, rendered

SETUP = {"header": "Study 01", "footer": ["Source: listing", "Draft"]}


@pytest.fixture(scope="module")
def safety():
    listing, population = adam_pair(records=900, systems=5, terms=30)
    listing["AEDECOD"] += " WITH A RATHER LONG NAME THAT RUNS ONTO A SECOND LINE OF ITS CELL"
    return rr.adverse_events(listing, population, **SAFETY)


@pytest.mark.parametrize("suffix", [".rtf", ".docx"])
def test_every_page_of_a_long_table_stands_alone(safety, tmp_path, suffix):
    table = safety.table(title=["Table 14.3.1", "Adverse events"], footnotes="My note.")
    rr.report(table, paper="a4", **SETUP).save(path := tmp_path / f"long{suffix}")
    pages = rendered(path, "-layout").split("\f")[:-1]
    assert len(pages) > 5
    for number, page in enumerate(pages, 1):
        for words in (
            "Study 01",
            "Table 14.3.1",
            "Adverse events",
            "Low vs Placebo",
            "(N=",
            "My note.",
            "SCAS",
            "Draft",
        ):
            assert words in page
        assert f"Page {number} of {len(pages)}" in page
        labels = re.findall(r"SYSTEM \d(?: \(continued\))?|TERM", page)
        assert labels[0].startswith("SYSTEM") and labels[-1] == "TERM"
    text = " ".join(" ".join(pages).split())
    assert "(continued)" in text
    assert all(cell in text for cell in set(table.to_frame().iloc[:, 1:].to_numpy().ravel()))


def test_decimal_points_line_up(tmp_path):
    result = rr.risk_ratio(f"{CONTROL} + by(k)", count_rows([90, 2, 5], 99, [1, 3, 5], 99))
    result.table("arms").save(path := tmp_path / "a.docx")
    words = {
        text: float(end)
        for end, text in re.findall(r'xMax="([\d.]+)"[^>]*>([^<]+)<', rendered(path, "-bbox"))
    }
    assert words["90.00"] == pytest.approx(words["0.67"], abs=0.3) == words["1.00"]


def test_word_has_real_headers_fields_and_text(tmp_path):
    labels = ["c", "<w:b/> & {x}", "two\nlines", "中\x07"]
    result = rr.risk_ratio(CONTROL, {"arm": labels, "events": 3, "n": 10})
    rr.report(result.table(title="<T>"), result.table("arms"), **SETUP).save(tmp_path / "a.docx")
    file = docx.Document(tmp_path / "a.docx")
    assert {row.cells[0].text for row in file.tables[0].rows} == {"Arm", *labels[:3], "中 "}
    header = file.sections[0].header
    assert header.paragraphs[1].text == "<T>" and "NUMPAGES" in header.part.element.xml
    assert len(file.sections) == 2 and file.sections[1].footer.paragraphs[-1].text == "Draft"


@pytest.mark.parametrize("suffix", [".rtf", ".docx", ".html"])
def test_the_same_input_gives_the_same_bytes(nausea, tmp_path, suffix):
    for name in "ab":
        rr.report(nausea.table(), nausea.plot(title="Nausea"), **SETUP).save(
            tmp_path / f"{name}{suffix}"
        )
    assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes()


def test_what_is_too_wide_or_too_tall_goes_on_more_pages(safety):
    arms = rr.risk_ratio(CONTROL, {"arm": list("cabdefghij"), "events": 3, "n": 10}).table("arms")
    page = rr.report(arms)._repr_html_()
    assert "Page 2 of" in page and page.count("1.00 (") == 9
    assert rr.report(safety.plot())._repr_html_().count("<img") > 3


@pytest.mark.parametrize(
    ("options", "words"),
    [({"paper": "a3"}, "a4"), ({"font_size": 90}, "5 to 16"), ({"orientation": "up"}, "landscape")],
)
def test_bad_options(nausea, options, words):
    with pytest.raises(rr.MethodError, match=words):
        rr.report(nausea.table(), **options)
    with pytest.raises(rr.MethodError, match=r"table\(\)"):
        rr.report(nausea)


def test_a_margin_is_on_the_tables_own_scale(nausea):
    table = nausea.refit(measure="RD", method="mn", null=-0.1, alternative="larger").table(
        scale=100
    )
    notes = " ".join(table.footnotes)
    assert "-10 percentage points or less" in notes and "Miettinen-Nurminen" in notes
