import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import rrtable as rr
from rrtable.cli import main

MARGIN = {"null": -0.1, "alternative": "larger", "alpha": 0.025, "power": 0.9}


def power_of(n0, n1, p0, p1, alpha=0.05, **options):
    """Every table of the sample space, through the public p-value."""
    x1, x0 = np.indices((n1 + 1, n0 + 1))
    rejects = rr.pvalue(x1, n1, x0, n0, **options) < alpha
    return (stats.binom.pmf(x1, n1, p1) * stats.binom.pmf(x0, n0, p0) * rejects).sum()


class Katz(rr.Estimator):
    def limits(self, measure, tables, tail):
        t = tables
        spread = np.exp(stats.norm.isf(tail) * np.sqrt(1 / t.x1 - 1 / t.n1 + 1 / t.x0 - 1 / t.n0))
        ratio = np.where((t.x1 > 0) & (t.x0 > 0), t.p1 / t.p0, np.nan)
        return ratio / spread, ratio * spread


@pytest.mark.parametrize(
    ("risks", "ratio", "options"),
    [
        ((0.25, 0.7), 1, {"measure": "RD", "method": "mover-wilson"}),
        ((0.2, 0.65), 1.5, {"measure": "OR", "method": "exact"}),
        ((0.5, 0.08), 1, {"measure": "RR", "method": Katz()}),
        ((0.5, 0.08), 0.5, {"measure": "VE", "null": 0.2, "alternative": "larger"}),
        ((0.5, 0.55), 1, {"measure": "RD", "null": (-0.3, 0.4), "alternative": "equivalence"}),
        ((0.1, 0.85), 1, {"measure": "RD", "method": "exact"}),
    ],
)
def test_the_sizes_are_those_of_a_plain_scan_from_one(risks, ratio, options):
    found = rr.sample_size(risks, ratio=ratio, **options)
    end = math.ceil(1.25 * found.n[0]) + 10
    powers = {n: power_of(n, math.ceil(ratio * n), *risks, **options) for n in range(1, end + 1)}
    assert found.first_n == min(n for n, p in powers.items() if p >= 0.8)
    assert found.n[0] == max(n for n, p in powers.items() if p < 0.8) + 1
    assert found.power == pytest.approx(powers[found.n[0]], abs=1e-10)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.05, 0.4), st.floats(0.25, 0.5), st.sampled_from(["RD", "RR", "OR"]))
def test_the_answer_has_the_power_and_one_fewer_has_not(p0, gain, measure):
    found = rr.sample_size([p0, p0 + gain], measure=measure)
    n = found.n[0]
    assert power_of(n - 1, n - 1, p0, p0 + gain, measure=measure) < 0.8 <= found.power
    assert rr.sample_size([p0 + gain, p0], measure=measure).n == found.n


def test_a_search_in_the_thousands_walks_down_to_the_first_size():
    found = rr.sample_size([0.006, 0.0006], measure="RR", method="score", ratio=0.5)
    assert found.approximate_n > 2000
    x1, x0 = np.indices((25, 70))

    def power(n0):
        n1 = math.ceil(n0 / 2)
        rejects = rr.pvalue(x1, n1, x0, n0, method="score") < 0.05
        return stats.binom.pmf(x1[:, 0], n1, 0.0006) @ rejects @ stats.binom.pmf(x0[0], n0, 0.006)

    assert power(found.first_n) >= 0.8
    assert all(power(n) < 0.8 for n in range(found.first_n - 1, 1000, -9))


def test_the_normal_size_for_equivalence_adds_the_two_powers():
    def restricted_sd(theta):
        def deviance(p):
            return -sum(0.7 * np.log(r) + 0.3 * np.log(1 - r) for r in (p, p + theta))

        p = optimize.minimize_scalar(deviance, bounds=(0.21, 0.79), options={"xatol": 1e-12}).x
        return np.sqrt(p * (1 - p) + (p + theta) * (1 - p - theta))

    found = rr.sample_size([0.7, 0.7], null=(-0.15, 0.2), alternative="equivalence")
    z = [
        abs(m) * found.approximate_n**0.5 - stats.norm.isf(0.05) * restricted_sd(m)
        for m in (-0.15, 0.2)
    ]
    assert stats.norm.cdf(np.array(z) / 0.42**0.5).sum() == pytest.approx(1.8, abs=1e-6)


@pytest.mark.parametrize(
    ("adjust", "alpha"),
    [("none", 0.05), ("bonferroni", 0.025), (None, 2 * stats.norm.sf(2.212128))],
)
def test_every_comparison_has_the_power_at_the_adjusted_level(adjust, alpha):
    found = rr.sample_size({"placebo": 0.2, "low": 0.5, "high": 0.7}, ratio=[1, 0.5], adjust=adjust)
    n0, low, high = found.n
    expected = [power_of(n0, n, 0.2, p, alpha, measure="RD") for n, p in ((low, 0.5), (high, 0.7))]
    frame = found.to_frame()
    assert frame["arm"].tolist() == ["low", "high"]
    assert frame["power"].tolist() == pytest.approx(expected, abs=1e-10)
    assert found.power == min(frame["power"]) >= 0.8
    assert (found.total, high) == (n0 + low + high, math.ceil(n0 / 2))


def test_follow_up_scales_the_rates():
    short = rr.sample_size(rates=[1, 0.5], measure="IRR")
    long = rr.sample_size(rates=[0.25, 0.125], follow_up=4, measure="VE")
    assert (long.n, long.approximate_n) == (short.n, pytest.approx(short.approximate_n))


def test_the_paragraph_the_table_and_the_plot():
    found = rr.sample_size({"standard": 0.85, "$new$": 0.85}, dropout=0.15, **MARGIN)
    assert (found.n, found.enrol) == ((272, 272), (320, 320))
    for words in ("544 subjects (272 per arm)", "90.0% power", "above -0.1", "2.5% level", "640"):
        assert words in found.summary()
    assert found.table().to_frame().iloc[-1].tolist() == ["Total", "", "", "", "544", "640"]
    sizes, powers = found.plot().lines[0].get_data()
    assert powers[sizes == 250] == pytest.approx(
        power_of(250, 250, 0.85, 0.85, 0.025, measure="RD", null=-0.1, alternative="larger"),
        abs=1e-4,
    )


def test_a_search_too_large_gives_the_normal_size_and_says_so():
    found = rr.sample_size([0.5, 0.499])
    z, w = stats.norm.isf([0.025, 0.2])
    expected = (z * (2 * 0.4995 * 0.5005) ** 0.5 + w * (0.25 + 0.499 * 0.501) ** 0.5) ** 2 / 1e-6
    assert found.n[0] == math.ceil(expected)
    assert "normal approximation" in found.notes[0] and "normal approximation" in found.summary()
    assert found.to_frame()["computation"][0] == "normal"
    assert len(found.plot().lines) == 3


class Never(rr.Estimator):
    def limits(self, measure, tables, tail):
        return np.zeros(len(tables)), np.full(len(tables), np.inf)


@pytest.mark.parametrize(
    ("risks", "options", "words"),
    [
        ([0.5, 0.5], {}, "differ from the null"),
        ([0.75, 0.85], {"null": 0.1, "alternative": "larger"}, "above the null"),
        ([0.3, 0.5], {"alternative": "smaller"}, "below the null"),
        ([0.3, 0.2], {"measure": "VE", "null": 0.4, "alternative": "larger"}, "above the null"),
        ([0.3, 0.5], {"null": (-0.1, 0.1), "alternative": "equivalence"}, "between the margins"),
        ([0.5, 0.5 + 1e-9], {}, "so near the null"),
        ([0.3], {}, "at least one more"),
        ([0, 0.5], {}, "above 0 and below 1"),
        (None, {}, "either risks= or rates="),
        (None, {"rates": [1, 2]}, "IRR"),
        ([0.3, 0.5], {"measure": "risk"}, "does not compare"),
        ([0.3, 0.5], {"follow_up": 2}, "goes with rates"),
        ([0.3, 0.5], {"power": 90}, "such as 0.9"),
        ([0.3, 0.5], {"ratio": [1, 2]}, "does not fit 2 arms"),
        ([0.3, 0.5], {"dropout": 1}, "below 1"),
        ([0.2, 0.8], {"measure": "RR", "method": Never()}, "does not reach"),
    ],
)
def test_an_impossible_request_says_why(risks, options, words):
    with pytest.raises(rr.RRTableError, match=words):
        rr.sample_size(risks, **options)


def test_the_command(capsys, tmp_path):
    flags = [text for name, value in MARGIN.items() for text in (f"--{name}", str(value))]
    saved = tmp_path / "size.md"
    assert main(["--sample-size", "--risks", "0.85", "0.85", *flags, "-o", str(saved)]) == 0
    assert "272 per arm" in capsys.readouterr().out
    assert "544" in saved.read_text()
    assert main(["--sample-size", "--risks", "0.3", "0.6", "--weights", "mh"]) == 2
    assert "--weights has no effect" in capsys.readouterr().err


def test_dispersion_follows_the_formula_of_zhu_and_lakkis():
    options = {"measure": "VE", "null": 0.1, "alternative": "larger", "alpha": 0.025, "power": 0.9}
    size = rr.sample_size(rates=[2, 1], follow_up=0.5, ratio=2, dispersion=0.8, **options)
    variance = 1 / 1 + 1 / (2 * 0.5) + 0.8 * (1 + 1 / 2)
    expected = (1.959964 + 1.281552) ** 2 * variance / np.log(0.5 / 0.9) ** 2
    assert size.approximate_n == pytest.approx(expected, rel=1e-6) and size.n == (98, 196)
    assert "Zhu and Lakkis" in size.summary() and size.to_frame().method[0] == "negative-binomial"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"risks": [0.2, 0.1], "dispersion": 1}, "goes with rates="),
        ({"rates": [2, 1], "measure": "IRD", "dispersion": 1}, "ratio of rates"),
        ({"rates": [2, 1], "measure": "IRR", "dispersion": -1}, "negative"),
        ({"rates": [2, 1], "measure": "IRR", "dispersion": 1, "method": "mn"}, "Leave method="),
        ({"rates": [2, 1], "measure": "IRR", "method": "negative-binomial"}, "needs dispersion="),
    ],
)
def test_a_dispersion_that_does_not_fit_is_refused(options, words):
    with pytest.raises(rr.MethodError, match=words):
        rr.sample_size(**options)
