"""Speed and memory, as ratios to a peer in the same run.

    python -m tests.benchmarks.run [TOPIC ...]
    python tests/benchmarks/run.py [TOPIC ...]

A topic is a module in this folder that lists its functions in `BENCHMARKS`. Without a topic, all
of them run. All data is simulated. Each time is the best of several runs.
"""

import argparse
import importlib
import os
import platform
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
TOPICS = sorted({path.stem for path in FOLDER.glob("[!_]*.py")} - {"run", "timing"})


def main():
    parser = argparse.ArgumentParser(description="Measure speed and memory against the targets.")
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    topics = parser.parse_args().topics or TOPICS
    for topic in topics:
        if topic not in TOPICS:
            parser.error(f"There is no topic {topic!r}. Choose from {', '.join(TOPICS)}.")

    # Measure this checkout, here and in the processes that some benchmarks start.
    root = FOLDER.parents[1]
    os.chdir(root)
    sys.path[0] = str(root)
    from rrtable import RRTableWarning

    modules = [importlib.import_module(f"tests.benchmarks.{topic}") for topic in topics]
    warnings.simplefilter("ignore", RRTableWarning)
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pandas", "statsmodels"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{versions}\n"
    )
    print("| Work | Measured | Target |\n|---|--:|--:|")
    for module in modules:
        for benchmark in module.BENCHMARKS:
            benchmark()


if __name__ == "__main__":
    main()
