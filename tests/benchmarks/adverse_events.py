"""From a listing of adverse events to a saved document."""

import tempfile

import rrtable as rr
from tests.benchmarks.timing import best, report, statsmodels_per_table
from tests.helpers import SAFETY, adam_pair


def saved_tables():
    def saved(frames, path):
        rr.adverse_events(*frames, **SAFETY).table().save(path)

    peer = 508 * statsmodels_per_table("diff")
    pilot, large = (adam_pair(0, 254 * k, 1250 * k, 23, 10) for k in (1, 100))
    with tempfile.TemporaryDirectory() as folder:
        times = {
            kind: best(lambda k=kind: saved(pilot, f"{folder}/a.{k}")) for kind in ("rtf", "docx")
        }
        for (kind, seconds), target in zip(times.items(), (1, 3), strict=True):
            report(
                f"230 terms to a saved .{kind}: time over statsmodels' 508 score intervals",
                seconds / peer,
                target,
            )
        report(
            "A listing 100 times as long: time over that",
            best(lambda: saved(large, f"{folder}/a.rtf"), 3) / times["rtf"],
            100,
        )


BENCHMARKS = [saved_tables]
