import numpy as np
import pytest

import rrtable as rr


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("scas", {}),
        ("wald", {"measure": "OR"}),
        ("wald", {"measure": "RD"}),
        ("fieller", {"boundary": 0.5}),
        ("mn", {"alternative": "smaller"}),
        ("scas", {"measure": "IRR"}),
    ],
)
def test_each_point_is_what_evaluate_gives(method, options):
    surface = rr.coverage_surface((12, 7), method, grid=4, **options).to_frame()
    kind = rr.scenarios.Poisson if options.get("measure") == "IRR" else rr.scenarios.Binomial
    points = rr.evaluate(
        [kind([12, 7], risks) for risks in surface.iloc[:, :2].to_numpy()], method, **options
    )
    columns = ["coverage", "too_high", "too_low", "undefined"]
    np.testing.assert_allclose(surface[columns], points.to_frame()[columns], atol=1e-9)


def test_moving_average():
    raw, smooth = (
        rr.coverage_surface((9, 9), smooth=s).to_frame().coverage.to_numpy().reshape(99, 99)
        for s in (0, 0.02)
    )
    assert smooth[40, 60] == pytest.approx(raw[38:43, 58:63].mean())
    assert smooth[0, 0] == pytest.approx(raw[:3, :3].mean())


@pytest.mark.parametrize(("what", "nominal"), [("coverage", 0.95), ("too_low", 0.025)])
def test_colours_are_centred_on_the_nominal_level(what, nominal):
    assert rr.coverage_surface((9, 9)).plot(what).collections[0].norm(nominal) == pytest.approx(0.5)
