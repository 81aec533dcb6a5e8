"""The automatic footnotes of tables, worded for the clinician who reads the report."""

import re
from collections.abc import Mapping, Sequence

from rrtable.analysis.analyse import Analysis
from rrtable.counting.engines.source import PopulationUse
from rrtable.errors import Assumption
from rrtable.formula.terms import Formula
from rrtable.methods.estimator import Estimator
from rrtable.report import numerals, wording

# A footnote about more rows than this counts them, and does not name them.
_MAX_NAMED_ROWS = 3
# A sentence that tells the programmer what to do.
_ADVICE = re.compile(
    r'(?<=[.?]) (?:Use|Try|Prefer|Leave|Keep|Check|Give|Drop|If|Did you mean|Method ")\b.*'
)
# A quoted value, a column name or a comparison operator.
_WORD = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]+`|[\w.]+|[=!<>]=""")
_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}


def in_words(text: str, labels: Mapping[str, str]) -> str:
    """A condition, or the definition of an event, with variable labels in place of column names."""
    known = {name.casefold(): label for name, label in labels.items()}

    def word(match: re.Match[str]) -> str:
        name = match[0].strip("`")
        return f" {_SIGNS[name]} " if name in _SIGNS else known.get(name.casefold(), name)

    inner = text[2:-1] if text.startswith("I(") else text
    return " ".join(_WORD.sub(word, inner).split())


def for_reader(note: str, labels: Mapping[str, str]) -> str:
    """A note as a footnote: without its advice to the programmer, and with variable labels."""
    text = note.footnote if isinstance(note, Assumption) else _ADVICE.sub("", note)
    return re.sub(r'"([^"]+)"', lambda m: f'"{labels.get(m[1], m[1])}"', text)


def method_note(analysis: Analysis, shown: str = "") -> str:
    """The footnote that cites the method of the intervals. `shown` replaces the measure's name."""

    def cited(method: Estimator) -> str:
        cc = getattr(method, "cc", 0)
        if cc:
            return f"{method.cited_as}, with a continuity correction of {cc:g}"
        return method.cited_as

    kind = "Credible" if analysis.plan.method.is_bayesian else "Confidence"
    methods = "; or, where noted, ".join(map(cited, analysis.methods))
    return f"{kind} intervals for the {shown or wording.measure(analysis).lower()}: {methods}."


def multiplicity_note(analysis: Analysis) -> str:
    """The footnote that names the adjustment for multiplicity, or says that there is none."""
    if not wording.is_adjusted(analysis):
        return "No adjustment for multiplicity."
    return f"Adjusted for multiplicity: {wording.adjustment(analysis)}."


def hypothesis_note(analysis: Analysis, scale: float) -> str:
    """The footnote that names the test and its null hypothesis, on the table's own scale."""
    unit = wording.unit(analysis.measure, scale)
    words = {", %": "%", ", % points": " percentage points"}.get(unit, unit)
    factor = scale if unit else 1
    # Only an equivalence test has a second null value. A null of 0 needs no unit.
    low, *high = (f"{null * factor:.12g}{words if null else ''}" for null in analysis.plan.nulls)
    held = {"two-sided": low, "smaller": f"{low} or more"}.get(
        analysis.plan.alternative, f"{low} or less"
    )
    null = f"the {wording.measure(analysis).lower()} is {held}"
    if high:
        null += f", or {high[0]} or more"
    sides = analysis.plan.sidedness
    if analysis.plan.method.is_bayesian:
        return f"The posterior tail is {sides}, for the hypothesis that {null}."
    tests = " or ".join(method.test_name for method in analysis.methods)
    larger = " The larger of the two p-values is shown." if high else ""
    return f"P-values: {sides} {tests} of the null hypothesis that {null}.{larger}"


def row_footnotes(analyses: Sequence[tuple[Analysis, Sequence[str]]]) -> list[str]:
    """The footnotes about single comparisons, given each analysis and the names of its rows.

    Rows with the same remark share one footnote, which counts them if they are too many to name.
    """
    rows_by_remark: dict[str, list[tuple[str, str]]] = {}
    for analysis, names in analyses:
        labels = analysis.counts.provenance.labels
        for rows, remark in analysis.remarks:
            if not remark.in_tables:
                continue
            brief = for_reader(remark.brief, labels)
            rows_by_remark.setdefault(for_reader(remark.general, labels), []).extend(
                (names[i], brief) for i in rows
            )
    texts: dict[str, list[str]] = {}
    for general, pairs in rows_by_remark.items():
        if len(pairs) > _MAX_NAMED_ROWS:
            texts.setdefault(f"In {len(pairs):,} comparisons", []).append(general)
            continue
        for brief in dict.fromkeys(brief for _, brief in pairs):
            row_names = "; ".join(name for name, own in pairs if own == brief)
            texts.setdefault(row_names, []).append(brief)
    return [f"{row_names}: {' '.join(sentences)}" for row_names, sentences in texts.items()]


def owned_notes(names: Sequence[str], notes: Sequence[Sequence[str]]) -> list[str]:
    """Several results' footnotes, each once, marked with its results' names unless all have it."""
    owners: dict[str, list[str]] = {}
    for name, own in zip(names, notes, strict=True):
        for text in dict.fromkeys(own):
            owners.setdefault(text, []).append(name)
    return [
        text if len(who) == len(names) else f"[{'; '.join(who)}] {text}"
        for text, who in owners.items()
    ]


def selection_notes(
    formula: Formula, population: PopulationUse | None, labels: Mapping[str, str]
) -> list[str]:
    """The footnotes that say which subjects, and which of their records, were selected."""
    filters = {"Analysis set": formula.where}
    if population:
        filters = {"Analysis set": population.subject_filter, "Records": population.record_filter}
    return [f"{what}: {in_words(c.text, labels)}." for what, c in filters.items() if c]


def data_notes(analysis: Analysis) -> list[str]:
    """The footnotes on the data: the event, the analysis set, and rows left out or imputed."""
    formula = analysis.counts.formula
    known = analysis.counts.provenance
    notes = []
    if formula.reduction:
        meeting = (
            f" with {in_words(formula.condition.text, known.labels)}" if formula.condition else ""
        )
        notes.append(f"Event: {'any' if formula.reduction == 'any' else 'each'} record{meeting}.")
    elif known.event and not formula.has_counts:
        notes.append(f"Event: {in_words(known.event, known.labels)}.")
    notes += selection_notes(formula, known.population, known.labels)
    return notes + [for_reader(note, known.labels) for note in analysis.counts.notes]


def assumption_notes(analysis: Analysis) -> list[str]:
    """Those of the footnotes on the data that say that they contradict an assumption."""
    counts = analysis.counts
    return [
        for_reader(note, counts.provenance.labels)
        for note in counts.notes
        if isinstance(note, Assumption)
    ]


def analysis_notes(analysis: Analysis, scale: float, with_pvalues: bool) -> list[str]:
    """The footnotes on the analysis: the method, the design, the test and the adjustment."""
    notes = [method_note(analysis), *analysis.plan.design.footnotes(analysis)]
    if with_pvalues and analysis.plan.nulls:
        notes.append(hypothesis_note(analysis, scale))
    if analysis.is_open:
        notes.append(f"{numerals.OPEN}: the open side of a one-sided interval.")
    return [
        *notes,
        multiplicity_note(analysis),
        *(for_reader(note, {}) for note in analysis.family_notes),
    ]
