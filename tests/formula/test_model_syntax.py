import contextlib
import re
import warnings
from unittest import mock

import formulaic
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrtable as rr
from rrtable.designs.catalogue import TERMS
from rrtable.formula.syntax import parse

RNG = np.random.default_rng(0)
DATA = {
    "y": RNG.integers(0, 2, 40),
    "arm": list("pq") * 20,
    "age": RNG.integers(0, 9, 40),
    "sex": RNG.choice(["F", "M"], 40),
}


def test_parts_are_the_columns_each_once():
    formula = parse("y ~ arm * log(a) + I(a / b^2) + I(c > 1) | covariates(C(d))", TERMS)
    assert formula.parts == ("a", "b", "c", "d")
    assert formula.renamed(str.upper).parts == ("A", "B", "C", "D")


@pytest.mark.parametrize(
    ("model", "place", "words"),
    [
        ('C(arm, Treatment("p"))', ', Treatment("p"))', 'control("placebo")'),
        ('relevel(arm, ref = "p")', 'relevel(arm, ref = "p")', 'control("placebo")'),
        ("arm + age - 1", "- 1", "intercept"),
        ("0 + arm", "0 + arm", "intercept"),
        ("-1 + arm", "-1 + arm", "intercept"),
        (".", ".", "Name them"),
        ("arm + .", ".", "Name them"),
        ("arm + (1 | site)", "(1 | site)", "cluster(site)"),
        ("arm + ns(age, 3)", "ns(age, 3)", "bs(age, df=4)"),
        ("arm + splines::bs(age)", "splines::bs(age)", "bs(age, df=4)"),
        ("arm + age | strata(site)", "strata(site)", "C(site)"),
        ("arm + age^2", "^2", "I(age^2)"),
        ("arm + age > 65", "> 65", "I(age >= 65)"),
        ("arm + log(age, 2)", ", 2)", "one argument"),
        ("arm + bs(age, knots=50)", "knots=50)", "bs(age, df=4)"),
        ("arm + offset(years)", "offset(years)", "offset(log(years))"),
        ("arm + offset(log(t)) | exposure(t)", "exposure(t)", "twice"),
        ("log(age) + arm", "log(age) + arm", "comes first"),
        ("arm:age", "arm:age", "arm * age"),
        ("arm + eval(age)", "eval(age)", "Compute anything else"),
    ],
)
def test_errors_point_at_the_place_and_give_the_spelling(model, place, words):
    with pytest.raises(rr.FormulaError) as error:
        parse(f"y ~ {model}", TERMS)
    problem, line, pointer = str(error.value).splitlines()
    assert words in problem
    assert line[pointer.index("^") :] == place


def test_the_arm_is_no_covariate():
    with pytest.raises(rr.FormulaError, match="twice"):
        rr.fit("y ~ arm + age + ARM | pairwise()", DATA)


ATOMS = st.sampled_from(["age", "age", "sex", "arm", "y", "0", "2", "1e999", "`age`", "print"])
FORMS = st.sampled_from(
    [
        *(f"{{}} {sign} {{}}" for sign in ("+", "+", "*", ":", "-", "/", "^", ">", "|", ",")),
        *(f"{name}({{}})" for name in ("", "I", "C", "log", "exp", "scale", "offset", "print")),
        "poly({}, 3)",
        "bs({}, df=5)",
        "{{{}}}",
    ]
)
MODELS = st.recursive(ATOMS, lambda inner: st.builds(str.format, FORMS, inner, inner), max_leaves=6)
PLACES = st.sampled_from(
    [
        "{}",
        "y ~ arm + {} | pairwise()",
        "y ~ arm * ({}) | pairwise()",
        "y ~ arm | pairwise() + covariates({})",
    ]
)


@settings(max_examples=600)
@given(PLACES, st.one_of(MODELS, MODELS, st.text(max_size=20)))
def test_any_text_gives_a_result_or_our_error_and_formulaic_sees_none_of_it(place, text):
    with (
        mock.patch.object(formulaic, "Formula", wraps=formulaic.Formula) as parser,
        warnings.catch_warnings(),
        contextlib.suppress(rr.RRTableError),
    ):
        warnings.simplefilter("ignore", rr.RRTableWarning)
        assert len(rr.fit(place.format(text), DATA).to_frame()) == 1
    for call in parser.call_args_list:
        assert re.fullmatch(r"(v[0-9]+|[01 +*:()])+", "".join(call.args[0]))
