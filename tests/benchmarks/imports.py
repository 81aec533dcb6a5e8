"""The time that `import rrtable` takes."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from tests.benchmarks.timing import over, report


def import_time():
    """Both sides from bytecode, as pip installs them. A checkout may have none."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as cache:

        def load(modules):
            command = [sys.executable, "-X", f"pycache_prefix={cache}", "-c", f"import {modules}"]
            return partial(subprocess.run, command, check=True, env=environment)

        ratio = over(load("rrtable"), load("pandas, scipy.special, formulaic"))
    report("`import rrtable`: time over pandas, scipy.special and formulaic", ratio, 1.5)


BENCHMARKS = [import_time]
