"""R's .rds files, through rdata."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rrtable.errors import DataError, require
from rrtable.files.isolation import isolated
from rrtable.files.metadata import annotated
from rrtable.files.opening import File, Options, inflated


def _read(content: bytes, encoding: str | None) -> tuple[pd.DataFrame, list[Mapping[str, Any]]]:
    """The data frame, and the attributes of each of its columns."""
    rdata = require("rdata", "files")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as a tibble's, that add nothing
        parsed = rdata.parser.parse_data(content, extension=".rds")
        convert = rdata.conversion.SimpleConverter(
            default_encoding=encoding or parsed.extra.encoding or "utf-8"
        ).convert
        frame = convert(parsed)
        if not isinstance(frame, pd.DataFrame):
            raise DataError(
                "The .rds file holds no data frame. Save one data frame with saveRDS()."
            )
        if len(parsed.object.value) != frame.shape[1]:
            raise DataError(
                "The data frame repeats a column's name. Rename one, and save it again."
            )
        kept = [column.attributes for column in parsed.object.value]
        return frame, [convert(attributes) if attributes else {} for attributes in kept]


def read_rds(file: File, options: Options) -> pd.DataFrame:
    require("rdata", "files")
    frame, attributes = isolated(_read, inflated(file), options.encoding)
    frame = frame.reset_index(drop=True).rename(columns=str)
    labels = {}
    value_labels = {}
    for name, own in zip(frame.columns, attributes, strict=True):
        if "label" in own and len(own["label"]) == 1:
            labels[name] = str(own["label"][0])
        if "Date" in list(own.get("class", ())):
            frame[name] = pd.to_datetime(frame[name].astype(float), unit="D", errors="coerce")
        if hasattr(own.get("labels"), "to_series") and not options.codes:  # from R's haven
            value_labels[name] = {
                code: str(text) for text, code in own["labels"].to_series().items()
            }
    return annotated(frame, labels, value_labels)
