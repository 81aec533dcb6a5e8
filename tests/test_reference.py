import numpy as np
import pytest

import rrtable as rr
from tests import validation
from tests.reference.cases import SAS_INNER_CROSSING, TABLES, cases


@pytest.mark.parametrize("table", TABLES)
def test_reference_table(table):
    assert all(case.pairs() for case in cases(table))
    misses = [
        (case.row.get("sas_option", case.row), name)
        for case in cases(table)
        for name, ours, theirs in case.pairs()
        if not np.isclose(ours, theirs, rtol=case.rtol, atol=case.atol)
    ]
    assert misses == ([(SAS_INNER_CROSSING, "lower")] if table == "sas_proc_freq" else [])


def test_validation_page_is_current():
    assert validation.PAGE.read_text(encoding="utf-8") == validation.current_page(), (
        "run: python -m tests.validation"
    )


@pytest.mark.parametrize(
    ("counts", "limits"),
    [((8, 15, 4, 15), (0.815014, 5.336317)), ((6, 10, 6, 20), (0.843535, 4.594079))],
)
def test_schaarschmidt_examples(counts, limits):
    assert rr.confint(*counts, method="score")[1:] == pytest.approx(limits, abs=1e-6)
