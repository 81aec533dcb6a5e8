"""R's .rds, .rda and .RData files. rdata parses them, and each class of column is read here."""

import codecs
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rrtable.errors import DataError, listing, require
from rrtable.files import dates
from rrtable.files.encodings import Decoder
from rrtable.files.formats.r_objects import Vector, pairs
from rrtable.files.frames import (
    UnreadableError,
    Values,
    Variable,
    frame_of,
    text_column,
    uniform,
    whole_numbers,
    with_value_labels,
)
from rrtable.files.isolation import isolated
from rrtable.files.opening import File, Options, choose_member, inflated

_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3600, "days": dates.DAY, "weeks": 7 * dates.DAY}
_PLAIN = "Make it plain numbers, text or dates in R."


def _factor(column: Vector, decoder: Decoder, name: str) -> Values:
    """A Categorical. A level that is NA or blank is missing."""
    levels = column.attributes["levels"].text_list(decoder, name)
    codes = np.nan_to_num(column.numbers()).astype(np.intp)
    if ((codes < 0) | (codes > len(levels))).any():
        raise UnreadableError("it is a factor with codes that have no level. Mend it in R.")
    kept = list(dict.fromkeys(level for level in levels if level and level.strip()))
    places = {level: place for place, level in enumerate(kept)}
    recoded = np.array([-1, *(places.get(level or "", -1) for level in levels)])
    is_ordered = "ordered" in column.words("class")
    return pd.Series(pd.Categorical.from_codes(recoded[codes], pd.Index(kept), is_ordered))


def _clock_time(column: Vector) -> Values:
    """Date-times as R prints them: by the clock of their own zone, or else of UTC."""
    moments = dates.datetimes(column.numbers(), dates.UNIX)
    zone = next(iter(column.words("tzone")), "")
    if zone in ("", "UTC", "GMT"):
        return moments
    try:
        return moments.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    except (KeyError, ValueError):
        raise UnreadableError(f'its time zone, "{zone}", is not known. Save it in UTC.') from None


def _date_or_time(column: Vector, classes: set[str]) -> Values | None:
    if "Date" in classes:
        return dates.dates(column.numbers(), dates.UNIX)
    if "POSIXct" in classes:
        return _clock_time(column)
    if classes & {"hms", "ITime"}:
        return dates.times(column.numbers())
    if "Duration" in classes:  # lubridate's
        return dates.durations(column.numbers())
    if "difftime" in classes:
        unit = "".join(column.words("units"))
        if unit not in _SECONDS_IN:
            raise UnreadableError(f'it is a duration in the unknown unit "{unit}". {_PLAIN}')
        return dates.durations(column.numbers() * _SECONDS_IN[unit])
    return None


def _plain(column: Vector, decoder: Decoder, name: str) -> Values:
    if column.kind == "STR":
        return text_column(*column.texts(decoder, name))
    if "integer64" in column.words("class"):  # bit64 keeps them in the bytes of doubles
        integers = np.ascontiguousarray(column.stored).view(np.int64)
        return whole_numbers(integers, integers == np.iinfo(np.int64).min)
    numbers = column.numbers()
    is_missing = np.isnan(numbers)
    if column.kind == "LGL":
        return uniform(pd.Series(np.where(is_missing, None, numbers != 0)))  # type: ignore[call-overload]
    if column.kind == "INT":
        return whole_numbers(np.nan_to_num(numbers).astype(np.int64), is_missing)
    return pd.Series(numbers)


def _labelled(column: Vector, decoder: Decoder, name: str, codes: bool) -> Values:
    """A vector with what haven adds: codes that are declared missing, and value labels."""
    values = _plain(column, decoder, name)
    attributes = column.attributes
    if "na_values" in attributes:
        values = values.mask(values.isin(_plain(attributes["na_values"], decoder, name)))
    if "na_range" in attributes and column.kind != "STR":
        values = values.mask(values.between(*attributes["na_range"].numbers()))
    labels = attributes.get("labels")
    if codes or labels is None or "names" not in labels.attributes:
        return values
    texts = labels.attributes["names"].text_list(decoder, name)
    coded = labels.text_list(decoder, name) if labels.kind == "STR" else labels.numbers().tolist()
    known = {c: text for c, text in zip(coded, texts, strict=True) if text and pd.notna(c)}
    return with_value_labels(values, known)


def _column(column: Vector, rows: int, name: str, decoder: Decoder, codes: bool) -> Values:
    classes = set(column.words("class"))
    what = f"of class {listing(column.words('class'))}" if classes else "a list or a matrix"
    if column.kind == "CPLX":
        what = "complex"
    # Of other S4 classes, and of chron's, the values mean nothing without further attributes.
    is_opaque = (column.is_s4 and "Duration" not in classes) or classes & {"times", "dates"}
    if column.kind not in ("LGL", "INT", "REAL", "STR") or len(column.stored) != rows or is_opaque:
        raise UnreadableError(f"it is {what}, not one plain value for each row. {_PLAIN}")
    if "factor" in classes:
        return _factor(column, decoder, name)
    try:
        if (moments := _date_or_time(column, classes)) is not None:
            return moments
    except OverflowError:
        dates.out_of_range(name)
    return _labelled(column, decoder, name, codes)


def _row_count(frame: Vector) -> int:
    names = frame.attributes["row.names"]
    if names.kind == "INT" and len(names.stored) == 2 and np.isnan(names.numbers()[0]):
        return abs(int(names.stored[1]))  # the short form of 1, 2, ..., n
    return len(names.stored)


def _every_text(frame: Vector) -> Iterator[bytes]:
    for column in map(Vector, frame.stored):
        for vector in (column, *column.attributes.values()):
            if vector.kind == "STR":
                yield from filter(None, (getattr(node, "value", None) for node in vector.stored))


def _is_frame(item: Vector) -> bool:
    return item.kind == "VEC" and "data.frame" in item.words("class")


def _chosen_frame(root: Any, is_workspace: bool, name: str, sheet: str | int | None) -> Vector:
    if is_workspace:
        items = {tag.value.decode(errors="replace"): Vector(item) for tag, item in pairs(root)}
    else:
        items = {name: Vector(root)}
    frames = [key for key, item in items.items() if _is_frame(item)]
    if not frames:
        raise DataError(f'"{name}" holds no data frame. Save one data frame with saveRDS().')
    return items[frames[choose_member(frames, sheet, "data frame", name)]]


def _native_encoding(recorded: str | None) -> str | None:
    """The encoding of the session that saved the file, unless the decoder would try it anyway."""
    try:
        name = codecs.lookup(recorded or "utf-8").name
    except LookupError:
        return None
    return None if name in ("utf-8", "ascii") else name


def _read(content: bytes, name: str, options: Options) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the file's extension
        try:
            parsed = require("rdata", "files").parser.parse_data(content, expand_altrep=False)
        except NotImplementedError as error:
            if "RAW" not in str(error):
                raise
            raise DataError(
                f'"{name}" holds a raw vector, which the parser cannot pass over. Save the data '
                "frame alone with saveRDS(), without any raw column."
            ) from None
    frame = _chosen_frame(parsed.object, content.startswith(b"RD"), name, options.sheet)
    encoding = options.encoding or _native_encoding(parsed.extra.encoding)
    decoder = Decoder(encoding, partial(_every_text, frame))
    headings = frame.attributes["names"].text_list(decoder, "names") if frame.stored else []
    names = [heading or f"column_{i}" for i, heading in enumerate(headings, 1)]
    variables = []
    for i in options.chosen(names):
        column = Vector(frame.stored[i])
        label = column.attributes.get("label")
        texts = label.text_list(decoder, names[i]) if label and label.kind == "STR" else []
        values = partial(_column, column, _row_count(frame), names[i], decoder, options.codes)
        variables.append(Variable(names[i], values, texts[0] if len(texts) == 1 else None))
    with np.errstate(over="ignore", invalid="ignore"):
        return frame_of(variables)


def read_r(file: File, options: Options) -> pd.DataFrame:
    return isolated("rdata", _read, inflated(file), file.name, options)
