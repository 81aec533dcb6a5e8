"""Snapshots of one table, and one summary, in each file format."""

import re
import zipfile

import pytest

import rrtable as rr

# The labels hold characters that the formats must escape.
COUNTS = {
    "visit": ["Week <4> & 50%"] * 2 + ["Été_{2} | #1"] * 2,
    "arm": ["Placebo", "Drug"] * 2,
    "x": [4, 11, 7, 19],
    "n": [31, 36, 28, 33],
}


@pytest.fixture(scope="module")
def result():
    return rr.risk_ratio('x/n ~ arm | control("Placebo") + by(visit)', COUNTS)


@pytest.fixture(scope="module")
def table(result):
    return result.table("arms", title=["Table 1", "Response"], footnotes="Age ≥ 18.")


def saved(item, path):
    """The text of the file, with carriage returns and a byte-order mark made visible."""
    item.save(path)
    return path.read_bytes().decode().replace("\r", "<CR>").replace("\ufeff", "<BOM>")


@pytest.mark.parametrize("suffix", ["txt", "md", "html", "tex", "csv", "rtf"])
def test_table(suffix, table, tmp_path, snapshot):
    assert saved(table, tmp_path / f"table.{suffix}") == snapshot


@pytest.mark.parametrize("suffix", ["html", "rtf"])
def test_report(suffix, result, table, tmp_path, snapshot):
    report = rr.report(table, result.test("fisher"), header="Study 1", footer="Draft", paper="a4")
    assert saved(report, tmp_path / f"report.{suffix}") == snapshot


def test_docx(table, tmp_path, snapshot):
    path = tmp_path / "table.docx"
    rr.report(table, header="Study 1", footer="Draft").save(path)
    lines = []
    with zipfile.ZipFile(path) as archive:
        for name in sorted(archive.namelist()):
            if re.fullmatch(r"word/(document|header\d*|footer\d*)\.xml", name):
                xml = archive.read(name).decode()
                # The namespaces and the IDs of parts come from python-docx's template.
                xml = re.sub(r'<\?xml.*?\?>|\s+(xmlns:\w+|mc:Ignorable|r:id)="[^"]*"', "", xml)
                xml = re.sub(r">\s*\n\s*<", "><", xml.strip())
                lines += [name, xml.replace("</w:p>", "</w:p>\n")]
    assert "\n".join(lines) == snapshot


@pytest.mark.parametrize("method", ["as_html", "as_latex", "as_csv"])
def test_summary(method, result, snapshot):
    text = getattr(result.summary(), method)().replace("\r", "<CR>")
    assert text.replace(f"rrtable {rr.__version__}", "rrtable VERSION") == snapshot
