"""A grid as RTF, through rtflite, with the header on every page."""

import math
import re
import struct
from collections.abc import Callable, Sequence

from rrtable.errors import require
from rrtable.report.grid import Grid, lines

# US Letter, in inches, inside margins of one inch.
_SHORT_SIDE, _LONG_SIDE = 6.5, 9.0
_PADDING, _INDENT = 0.2, 0.15
_WIDEST_LABEL = 2.6
_ROW_HEIGHT, _PAGE_RESERVE = 0.18, 1.0
_TWIPS = 1440


def escape(text: str) -> str:
    """Plain ASCII RTF. rtflite would pass on backslashes, braces and Latin-1 letters as they are."""

    def code(match: re.Match[str]) -> str:
        if match[0] in "\\{}":
            return "\\" + match[0]
        units = struct.iter_unpack("<h", match[0].encode("utf-16-le"))
        return "".join(f"\\uc1\\u{unit}?" for (unit,) in units)

    return "\\line ".join(re.sub(r"[\\{}]|[^ -~]", code, line) for line in lines(text))


def _natural_widths(grid: Grid, measure: Callable[[str], float]) -> list[float]:
    """Wide enough for each figure, and for each word of a heading."""
    widths = []
    for i, heading in enumerate(grid.header):
        cells = [
            measure(line) + _INDENT * row.depth * (i == 0)
            for row in grid.rows
            for line in lines(row.cells[i])
        ]
        widths.append(max(*cells, *map(measure, heading.split()), 0) + _PADDING)
    return widths


def as_rtf(grid: Grid, title: str | None, footnotes: Sequence[str]) -> str:
    rtf, polars = require("rtflite", "rtf"), require("polars", "rtf")

    def measure(text: str) -> float:
        # A margin for bold type, and for fonts that stand in for Times New Roman.
        return 1.08 * float(rtf.get_string_width(text, font=1, font_size=9))

    label, *others = _natural_widths(grid, measure)
    landscape = min(label, _WIDEST_LABEL) + sum(others) > _SHORT_SIDE
    across, down = (_LONG_SIDE, _SHORT_SIDE) if landscape else (_SHORT_SIDE, _LONG_SIDE)
    natural = [min(label, max(across - sum(others), 1.5)), *others]
    widths = [width * across / sum(natural) for width in natural]

    def height(cells: Sequence[str], room: Sequence[float], depth: int = 0) -> int:
        inner = [
            max(width - _PADDING - _INDENT * depth * (i == 0), 0.1) for i, width in enumerate(room)
        ]
        return max(
            sum(math.ceil(measure(line) / width - 1e-9) or 1 for line in lines(cell))
            for cell, width in zip(cells, inner, strict=True)
        )

    # rtflite's own count of lines misses breaks, indents and padding, so leave room for those.
    capacity = int((down - _PAGE_RESERVE) / _ROW_HEIGHT) - height(grid.header, widths)
    capacity -= 2 * height([title], [across * 0.75]) if title else 0
    missed = [
        height(row.cells, widths, row.depth)
        - max(
            int(measure(escape(c)) / 1.08 / w) + 1 for c, w in zip(row.cells, widths, strict=True)
        )
        for row in grid.rows
    ]
    worst = max(
        sum(max(extra, 0) for extra in missed[i : i + max(capacity, 1)]) for i in range(len(missed))
    )
    columns = range(len(grid.header))
    plain = {"text_convert": [False]}
    open_sides = {"border_left": [""], "border_right": [""]}
    justify = ["l" if i < grid.labels else "c" for i in columns]
    document = rtf.RTFDocument(
        df=polars.DataFrame(
            {f"c{i}": [escape(row.cells[i]) for row in grid.rows] for i in columns}
        ),
        rtf_page=rtf.RTFPage(
            orientation="landscape" if landscape else "portrait",
            margin=[1, 1, 1, 1, 0.5, 0.5],
            col_width=across,
            nrow=max(capacity - worst, capacity // 3, 5),
            border_first="single",
            border_last="single",
            page_footnote="last",
        ),
        rtf_title=rtf.RTFTitle(text=[escape(title)], **plain) if title else None,
        rtf_column_header=[
            rtf.RTFColumnHeader(
                text=[escape(cell) for cell in grid.header],
                col_rel_width=widths,
                text_justification=justify,
                border_bottom=["single"],
                **plain,
                **open_sides,
            )
        ],
        rtf_body=rtf.RTFBody(
            col_rel_width=widths,
            text_justification=[justify],
            text_format=[["b" if row.heading else "" for _ in columns] for row in grid.rows],
            text_indent_left=[
                [round(_INDENT * _TWIPS) * row.depth * (i == 0) for i in columns]
                for row in grid.rows
            ],
            **plain,
            **open_sides,
        ),
        rtf_footnote=rtf.RTFFootnote(
            text=[escape(note) for note in footnotes],
            as_table=False,
            text_justification=["l"],
            **plain,
        ),
    )
    return str(document.rtf_encode())
