"""CDISC Dataset-JSON: version 1.1, its NDJSON and compressed forms, and version 1.0."""

import json
from typing import Any

import pandas as pd

from rrtable.errors import DataError
from rrtable.files.metadata import annotated
from rrtable.files.opening import File, Options, choose_member, inflated
from rrtable.files.text import decode

_NUMBERS = ("integer", "float", "double", "decimal")


def _parsed(text: str) -> Any:
    """The document. In NDJSON the first line describes the data, and each later one is a row."""
    text = text.strip()
    first, end = json.JSONDecoder().raw_decode(text)
    rows = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    return first | {"rows": [*first.get("rows", ()), *rows]} if isinstance(first, dict) else {}


def _of_version_one(document: Any, file: File, wanted: str | int | None) -> Any:
    groups = [
        group
        for part in ("clinicalData", "referenceData")
        for group in document.get(part, {}).get("itemGroupData", {}).values()
    ]
    if not groups:
        raise DataError(
            f'"{file.name}" is not CDISC Dataset-JSON: it has no "columns". Read other JSON with '
            "pandas.read_json."
        )
    group = groups[choose_member([g["name"] for g in groups], wanted, "member", file.name)]
    return group | {"columns": group["items"], "rows": group.get("itemData", [])}


def read_dataset_json(file: File, options: Options) -> pd.DataFrame:
    document = _parsed(decode(inflated(file), options.encoding))
    if "columns" not in document:
        document = _of_version_one(document, file, options.sheet)
    elif options.sheet is not None:
        choose_member([document.get("name", "")], options.sheet, "member", file.name)
    columns = document["columns"]
    rows = document["rows"]
    if document.get("records", len(rows)) != len(rows):
        raise DataError(
            f'"{file.name}" is incomplete: it declares {document["records"]} records and holds '
            f"{len(rows)}. Get a whole copy."
        )
    for i, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(columns):
            raise DataError(
                f'Row {i} of "{file.name}" is not a list of {len(columns)} values. Correct it.'
            )
    values = {}
    for i, column in enumerate(columns):
        series = pd.Series([row[i] for row in rows], dtype=object)
        if column.get("dataType", column.get("type")) in _NUMBERS:  # decimals come as text
            series = pd.to_numeric(series.mask(series.isin([""])))
        values[i] = series.infer_objects()
    frame = pd.DataFrame(values).set_axis([column["name"] for column in columns], axis=1)
    frame = frame.drop(columns="ITEMGROUPDATASEQ", errors="ignore")
    return annotated(frame, {c["name"]: c.get("label") for c in columns if c["name"] in frame}, {})
