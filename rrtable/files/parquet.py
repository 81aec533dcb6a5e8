"""Parquet files, through PyArrow."""

import io
import json
from pathlib import Path

import pandas as pd

from rrtable.errors import require
from rrtable.files.metadata import annotated
from rrtable.files.opening import File, Options


def read_parquet(file: File, options: Options) -> pd.DataFrame:
    stored = require("pyarrow.parquet", "files").ParquetFile(
        io.BytesIO(file.content), page_checksum_verification=True
    )
    table = stored.read()
    table.validate(full=True)
    about = table.schema.pandas_metadata or {}
    declared = {c["name"] for c in about.get("columns", ()) if c["pandas_type"] == "categorical"}
    for i, column in enumerate(table.schema):
        # An unordered dictionary lists values as they first came, which is no order of the user's.
        if getattr(column.type, "ordered", True) is False and column.name not in declared:
            table = table.set_column(i, column.name, table[i].cast(column.type.value_type))
    kept = json.loads((table.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}")).get("labels")
    return annotated(
        table.to_pandas(ignore_metadata=True), kept if isinstance(kept, dict) else {}, {}
    )


def parquet_folder(path: Path) -> bytes:
    """A data set that is stored as a folder of files, as one file."""
    parquet = require("pyarrow.parquet", "files")
    whole = io.BytesIO()
    parquet.write_table(parquet.read_table(path), whole, compression="none")
    return whole.getvalue()
