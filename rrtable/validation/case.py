"""One row of a reference file, beside the figures that this installation gives for it."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from rrtable.methods.measures import find_measure

Row: TypeAlias = dict[Any, Any]
FOLDER = Path(__file__).parent / "reference"
LIMITS = ("estimate", "lower", "upper")
SOFTWARE = "published software"
PAPER = "printed in a paper"
RECALCULATED = "recalculation"


class Source(NamedTuple):
    """The origin of a reference value: a program, a paper or a recalculation."""

    name: str
    kind: str = SOFTWARE


class Tolerance(NamedTuple):
    """The allowed difference from a reference: `absolute` + `relative` × |reference|."""

    relative: float = 1e-6
    absolute: float = 0.0


SAS = Source("SAS PROC FREQ")
SAS_TOLERANCE = Tolerance(0, 1e-4)


class Figure(NamedTuple):
    """One computed number beside its reference value."""

    name: str
    value: float
    reference: float
    passed: bool

    @property
    def difference(self) -> float:
        """The distance from the reference: absolute up to 1, and relative above that."""
        if self.value == self.reference:
            return 0.0
        gap = abs(self.value - self.reference) / max(1.0, abs(self.reference))
        return math.inf if math.isnan(gap) else gap


class Case(NamedTuple):
    """One row of a reference file, and in `ours` the numbers that rrtable computes for it."""

    design: str
    method: str
    source: Source
    row: Row
    ours: Mapping[str, Any]
    tolerance: Tolerance = Tolerance()
    note: str = ""

    def figures(self) -> list[Figure]:
        """Each figure that the source gives. A blank in the file is no reference."""
        pairs = {k: (float(v), float(self.row.get(k, np.nan))) for k, v in self.ours.items()}
        return [
            Figure(name, ours, theirs, bool(np.isclose(ours, theirs, *self.tolerance)))
            for name, (ours, theirs) in pairs.items()
            if not math.isnan(theirs)
        ]


Cases: TypeAlias = Iterator[Case]


def rows(name: str) -> list[Row]:
    """The rows of a reference file without their blanks, each with its line number."""
    records = pd.read_csv(FOLDER / f"{name}.csv").to_dict("records")
    return [
        {key: value for key, value in row.items() if not pd.isna(value)} | {"line": line}
        for line, row in enumerate(records, 2)
    ]


def picked(row: Row, *names: str) -> dict[str, Any]:
    """The entries of a row that have these names."""
    return {name: row[name] for name in names if name in row}


def grouped(name: str, *options: str) -> Iterator[tuple[dict[str, Any], list[Row]]]:
    """A file's rows, grouped by their values of `options` so that one fit can serve a group."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows(name):
        groups.setdefault(tuple(picked(row, *options).items()), []).append(row)
    return ((dict(shared), own) for shared, own in groups.items())


def listed(text: Any) -> Any:
    """Parse a matrix from text: numbers separated by spaces, in rows separated by semicolons."""
    return np.array([part.split() for part in str(text).split(";")], dtype=float)


def software(row: Row) -> Source:
    """The first program that a row names as its source."""
    name = re.split("[ ;,]", row["source"].removeprefix("R "))[0]
    return SAS if name == "SAS" else Source(f"R {name}")


def arm_rows(tables: pd.DataFrame) -> pd.DataFrame:
    """A row for each arm, 1 and 0, of tables with the columns x1, n1, x0 and n0."""
    return pd.concat(
        tables.assign(arm=arm, x=tables[f"x{arm}"], n=tables[f"n{arm}"]) for arm in (1, 0)
    )


def counts_formula(measure: str, terms: str) -> str:
    """The formula for `arm_rows`."""
    if find_measure(measure).binomial:
        return f"x/n ~ arm | control(0) + {terms}"
    return f"x ~ arm | control(0) + exposure(n) + {terms}"
