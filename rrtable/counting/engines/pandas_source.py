"""Collapse the rows of a pandas frame."""

import datetime
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from rrtable.counting.columns.coded import (
    Coded,
    add_up,
    combine,
    encode,
    encode_measurement,
    level_numbers,
    not_single_values,
)
from rrtable.counting.columns.conditions import judge, stored_key
from rrtable.counting.columns.cutoffs import DOUBLE, SINGLE, WHOLE, holds, is_numeric
from rrtable.counting.columns.rules import check_rows
from rrtable.counting.engines.source import Collapsed, Request, Source
from rrtable.files.labels import SAS_ZERO, find_column
from rrtable.formula.conditions import Check
from rrtable.numerics.arrays import Array


def _precision(dtype: Any) -> float | None:
    """How exact a column of numbers is, or None if its values must be judged one by one."""
    plain = getattr(dtype, "numpy_dtype", dtype)
    if not isinstance(plain, np.dtype) or plain.kind not in "iuf" or plain == np.uint64:
        return None
    return WHOLE if plain.kind != "f" else DOUBLE if plain.itemsize >= 8 else SINGLE


def _judged(column: "pd.Series[Any]", check: Check, precision: float) -> Coded:
    if precision == WHOLE:
        values = column.to_numpy(np.int64, na_value=0)
        blank = column.isna().to_numpy()
    else:
        values = column.to_numpy(float, na_value=np.nan)
        blank = np.isnan(values)
    if check.sign == "missing":
        return Coded(blank.view(np.int8), [False, True])
    codes = holds(values, check, precision).view(np.int8)
    if blank.any():
        codes[blank] = -1
    return Coded(codes, [False, True])


def _numbers(column: "pd.Series[Any]", name: str, selected: Array | None) -> Array:
    if getattr(column.dtype, "kind", "O") in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        values = np.where(np.abs(values) < SAS_ZERO, 0.0, values)
    else:
        coded = encode(column, name).cleaned(selected)
        values = coded.spread(level_numbers(coded, name), np.nan)
    return values if selected is None else np.where(selected, values, np.nan)


def is_duration(column: "pd.Series[Any]") -> bool:
    if column.dtype == object and (known := column.notna().to_numpy()).any():
        return isinstance(column.iloc[int(known.argmax())], datetime.timedelta)
    return getattr(column.dtype, "kind", "O") == "m"


def collapse_columns(
    request: Request, columns: Mapping[str, "pd.Series[Any]"], repeats: Array | None = None
) -> Collapsed:
    """Check and add up columns, given by name. A row may stand for `repeats` equal rows."""
    stored = cache(lambda name: encode(columns[name], name))
    keys: dict[str | Check, Coded] = {
        role: encode_measurement(columns[name], name)
        if role in request.measurements
        else stored(name)
        for role, name in request.keys.items()
    }
    for check in request.checks:
        precision = _precision(columns[check.column].dtype)
        if precision is not None and is_numeric(check):
            keys[check] = _judged(columns[check.column], check, precision)
        else:
            keys[stored_key(check.column)] = stored(check.column)
    selected = None
    notes = []
    sums = {}
    if request.where and request.numbers:
        selected = judge(request.where, keys, is_filter=True).truth == 1
    for role, name in request.numbers.items():
        column = columns[name]
        if role == "exposure" and is_duration(column):
            column = pd.to_timedelta(column) / pd.Timedelta(days=1)
            notes.append(f'Column "{name}" holds durations, so exposure is in days.')
        sums[role] = _numbers(column, name, selected)
        keys[f"no {role}"] = Coded(np.isnan(sums[role]).view(np.int8), [False, True])
    check_rows(request.quantities(sums))
    ids, rows, codes = combine(list(keys.values()), len(next(iter(columns.values()))))
    present = np.flatnonzero(rows)
    sums = {role: np.nan_to_num(values) for role, values in sums.items()}
    if "freq" in sums and "exposure" in sums:
        sums["exposure"] = sums["exposure"] * sums["freq"]
    if repeats is not None:
        sums = {role: values * repeats for role, values in sums.items()}
        rows = np.bincount(ids, repeats, len(rows))
    return Collapsed(
        {
            role: key._replace(codes=c[present])
            for (role, key), c in zip(keys.items(), codes, strict=True)
        },
        rows[present].astype(float),
        {role: add_up(ids, values, len(rows))[present] for role, values in sums.items()},
        tuple(notes),
    )


class PandasSource(Source):
    def __init__(self, frame: pd.DataFrame, argument: str) -> None:
        super().__init__(list(frame.columns), argument, frame.attrs.get("labels"))
        self._frame = frame

    def _column(self, name: str) -> "pd.Series[Any]":
        return self._frame[self.columns[find_column(name, self.columns)]]

    def collapse(self, request: Request) -> Collapsed:
        return collapse_columns(request, {name: self._column(name) for name in request.columns})

    def has_repeats(self, name: str) -> bool:
        try:
            return not self._column(name).is_unique
        except (TypeError, NotImplementedError):
            raise not_single_values(name) from None
