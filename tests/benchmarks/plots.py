"""Plots of many rows, saved as pictures."""

import tempfile

import rrtable as rr
from tests.benchmarks.timing import best, report
from tests.helpers import SAFETY, adam_pair


def plots():
    pilot = adam_pair(0, 254, 1250, 23, 10)
    with tempfile.TemporaryDirectory() as folder:
        result = rr.adverse_events(*pilot, **SAFETY)
        counts = rr.count_subjects(*pilot, subject="USUBJID", arm="TRT", by="AEDECOD")
        forest = rr.risk_difference('events/n ~ TRT | control("Placebo") + by(AEDECOD)', counts)
        for name, drawn in (("Dot", result), ("Forest", forest)):
            seconds = best(lambda d=drawn: d.plot().figure.savefig(f"{folder}/a.png"), 2)
            report(f"{name} plot of 230 terms, saved as PNG", seconds, 4, " s")


BENCHMARKS = [plots]
