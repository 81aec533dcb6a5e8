"""A table as Markdown."""

import re

from rrtable.report.formats.text import tabulated
from rrtable.report.grid import Grid, Sheet, lines


def escape_markdown(text: str) -> str:
    """Text escaped for Markdown, with its line breaks as <br>."""

    def escaped(line: str) -> str:
        line = line.replace("&", "&amp;")
        # "<0.001" cannot open a tag, and reads better as it is.
        line = re.sub(r"<(?![0-9.]+(?:$|[ ,)]))", "&lt;", line)
        line = line.replace(">", "&gt;")
        return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", line)

    return "<br>".join(map(escaped, lines(text)))


def as_markdown(grid: Grid) -> str:
    """A grid as a pipe table."""
    return tabulated(grid, "pipe", escape_markdown, lambda text, n: "&emsp;" * n + text, "**{}**")


def markdown_sheet(sheet: Sheet) -> str:
    """A table with its title and footnotes, as Markdown."""
    title = [f"**{escape_markdown(sheet.title.strip())}**"] if sheet.title else []
    # A footnote that begins like a list item or a rule must stay a line of text.
    notes = [
        re.sub(r"^(\d*)([-+.)=])", r"\1\\\2", escape_markdown(n.strip())) for n in sheet.footnotes
    ]
    return "\n\n".join([*title, as_markdown(sheet.grid), "<br>\n".join(notes)])
