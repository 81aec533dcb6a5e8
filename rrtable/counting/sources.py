"""Open the frames of a call: the data alone, or its records joined to a population."""

from typing import Any

from rrtable.counting.engines.opening import open_source
from rrtable.counting.engines.source import Source
from rrtable.counting.imputations.stack import Stack
from rrtable.counting.rows import Reader
from rrtable.counting.subjects.joined import Joined
from rrtable.counting.subjects.repeats import USUAL_ID
from rrtable.errors import FormulaError, MethodError
from rrtable.formula.terms import Formula


def _refuse_other_rows(formula: Formula, reader: Reader, what: str) -> None:
    """Only records of single subjects, each in one arm, can be gathered by subject."""
    if formula.has_counts or formula.freq:
        kind = "freq()" if formula.freq else "rows of counts"
        raise MethodError(
            f"{what} needs records of single subjects, and does not go with {kind}. Leave it out."
        )
    if formula.design and not reader.takes_population:
        raise MethodError(
            f"{what} does not go with {formula.design.name}(). Make one row for each subject in "
            "each arm, and leave it out."
        )


def source_for(formula: Formula, reader: Reader, data: Any, population: Any) -> Source:
    """The source of a formula's rows."""
    records = open_source(data)
    if formula.imputations:
        records = Stack(records, formula)
    if population is None and not formula.reduction:
        return records
    what = f"{formula.reduction}()" if population is None else "population="
    _refuse_other_rows(formula, reader, what)
    if population is None and formula.reduction == "count":
        raise MethodError(
            "count() gives 0 to a subject without a record, so it must know the subjects. Give "
            "population=, a frame with one row for each."
        )
    people = None if population is None else open_source(population, "population")
    subject = formula.subject or USUAL_ID
    for source in filter(None, (records, people)):
        if formula.subject:
            source.find(subject)
        elif source.optional(subject) is None:
            raise FormulaError(
                f'{what} needs subject IDs, and {source.argument} has no column "{USUAL_ID}". Name '
                "the column of IDs with subject()."
            )
    return Joined(records, people, subject)
