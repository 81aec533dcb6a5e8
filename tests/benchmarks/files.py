"""Large files that are counted without being loaded."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.timing import report

_DUCKDB = """
import sys, duckdb, rrtable as rr
from tests.benchmarks.timing import ARMS, over
path = sys.argv[1]
query = f"select arm, sum(event), count(*) from '{path}' group by arm"
ours = lambda: rr.risk_ratio(ARMS, duckdb.read_parquet(path))
ratio = over(ours, lambda: duckdb.sql(query).fetchall(), 7)
print(ratio, open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def parquet():
    """In a process of its own, whose peak memory is read from Linux's /proc."""
    import duckdb

    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "rows.parquet")
        columns = "chr((97 + hash(i) % 4)::int) as arm, (hash(i + 7) % 10 < 3)::int as event"
        duckdb.sql(f"select {columns} from range(100000000) t(i)").write_parquet(path)
        ratio, kilobytes = subprocess.check_output(
            [sys.executable, "-c", _DUCKDB, path], text=True
        ).split()[-2:]
    report("100,000,000 rows of Parquet in DuckDB: time over the same SQL", float(ratio), 2)
    report("100,000,000 rows of Parquet in DuckDB: peak memory", int(kilobytes) / 1e3, 1000, " MB")


BENCHMARKS = [parquet]
