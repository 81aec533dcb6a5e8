"""A result gives the same answers after pickling or copying, as in another process."""

import copy
import pickle
import warnings

import pandas as pd
import pytest

import rrtable as rr
from rrtable.designs.catalogue import DESIGNS
from tests.helpers import SAFETY, adam_pair, any_design

CLONES = [copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))]
pytestmark = pytest.mark.filterwarnings("ignore::rrtable.RRTableWarning")


def answers(result):
    """Everything that can be asked of a result, as text, or the error that it gives."""
    questions = [
        str,
        lambda r: r.table(),
        lambda r: r.refit(alpha=0.1).to_frame(),
        lambda r: r.strata,
        lambda r: r.heterogeneity,
        lambda r: r.nnt(),
        lambda r: r.test("cmh"),
        lambda r: r.evaluate(runs=20, exact=False).to_frame(),
    ]
    for question in questions:
        try:
            answer = question(result)
        except rr.RRTableError as error:
            answer = error
        yield answer.to_csv() if isinstance(answer, pd.DataFrame) else str(answer)


@pytest.mark.parametrize(
    ("design", "measure"),
    [(d.name, m) for d in DESIGNS for m in ("RD", "RR", "OR", "IRR") if m in d.measures],
)
def test_a_result_of_every_design(design, measure):
    result = rr.fit(*any_design(design, measure), measure=measure)
    expected = list(answers(result))
    for clone in CLONES:
        assert list(answers(clone(result))) == expected


@pytest.mark.parametrize("clone", CLONES)
def test_the_other_kinds_of_result(clone):
    subjects = rr.datasets.load("subjects")
    formula = 'response ~ arm | control("Placebo")'
    for result in [
        rr.subgroups(formula, subjects, "sex", measure="OR"),
        rr.risk_difference(formula, subjects).tipping_point(),
        rr.adverse_events(*adam_pair(), **SAFETY),
        rr.sample_size([0.2, 0.8], measure="OR"),
    ]:
        assert str(clone(result).table()) == str(result.table())
        pd.testing.assert_frame_equal(clone(result).to_frame(), result.to_frame())


def test_refit_warns_only_when_a_margin_passes_to_another_measure():
    result = rr.fit(*any_design("independent", "RR"), null=0.7, alternative="smaller")
    with pytest.warns(rr.RRTableWarning, match="null=0.7 was given for the risk ratio"):
        result.refit(measure="RD")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result.refit(measure="RD", null=0.1)
        result.refit(measure="RD", null=None)
        CLONES[1](result).refit(measure="RR", method="mn")
