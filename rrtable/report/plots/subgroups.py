"""The forest plot of subgroups."""

from typing import Any

from rrtable.report import wording
from rrtable.report.formats.text import wrapped
from rrtable.report.layouts.style import Style
from rrtable.report.layouts.subgroups import level_rows
from rrtable.report.plots.forest import count_header, draw_forest
from rrtable.report.plots.rows import Entry
from rrtable.studies.subgroups import ByFactor


def factor_plot(study: ByFactor, style: Style, ax: Any) -> Any:
    a, levels, entries = study.overall, list(level_rows(study, style)), []
    size = a.rows.size
    for i in range(size):
        if size > 1:
            entries.append(Entry(a.rows.names[i]))
        for label, depth, cells, group, interaction in levels:
            if group is None:
                entries.append(
                    Entry(
                        label,
                        (),
                        ("", "", "", interaction[i] if interaction else ""),
                        depth + (size > 1),
                    )
                )
                continue
            own, row = cells.analysis, group * size + i
            values = own.estimate[row], own.lower[row], own.upper[row]
            texts = (*cells.fractions(row), cells.interval(*values), "")
            weight = own.counts.subjects[group].sum()
            entries.append(Entry(label, values, texts, depth + (size > 1), weight, pooled=own is a))
    control = "Control" if a.plan.pairwise and size > 1 else str(a.counts.arms[0])
    arms = ("Arm" if size > 1 else str(a.counts.arms[1]), control)
    header = count_header(a, *(wrapped(arm, 12, "") for arm in arms))
    header += [
        wording.heading(a, style.scale).replace(", ", ",\n").replace(" (", "\n("),
        "Interaction\np-value",
    ]
    return draw_forest(a, entries, header, style, ax)
