import io

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

import rrtable as rr
from tests.helpers import CONTROL, count_rows, formula


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return [text.get_text() for text in (*ax.texts, *ax.get_yticklabels())]


def test_forest_has_figures_a_log_axis_and_the_margin(nausea):
    before, given = dict(mpl.rcParams), Figure().add_subplot()
    ax = nausea.refit(null=0.8).plot(ax=given)
    assert ax is given and ax.get_xscale() == "log"
    assert {"3.03 (1.39, 7.66)", "27/86", "remacemide vs placebo", "null 0.8"} <= set(drawn(ax))
    assert nausea.refit(measure="RD").plot().get_xscale() == "linear"
    assert dict(mpl.rcParams) == before


def test_unbounded_limits_get_arrows_and_labels_stay_text():
    data = count_rows([0, 3], 9, [3, 0], 9).replace({"k": {0: r"$\oops$", 1: "$5 to $10"}})
    ax = rr.risk_ratio(f"{CONTROL} + by(k)", data).plot()
    assert r"$\oops$" in drawn(ax)
    assert {"<", ">"} <= {line.get_marker() for line in ax.lines}


def test_strata_have_weights_a_diamond_and_a_galbraith_plot(cisapride, nausea):
    ax = cisapride.plot()
    assert len(ax.patches) == 1 and "13.6" in drawn(
        ax
    )  # 58 × 58 / 116 over the sum of such weights
    points = cisapride.plot("galbraith").collections[0].get_offsets()
    assert (points[:, 1] ** 2).sum() == pytest.approx(45.548512)
    with pytest.raises(rr.MethodError, match="no strata"):
        nausea.plot("galbraith")


@pytest.mark.parametrize("measure", ["RR", "RD", "IRR", "risk", "rate"])
@pytest.mark.parametrize("options", [{"method": "wald"}, {"alternative": "larger"}])
def test_tables_without_information_still_plot(measure, options):
    result = rr.fit(
        formula(measure, "by(k)"), count_rows(0, [5, 0], 0, 5), measure=measure, **options
    )
    assert any(text.startswith("NE [") for text in drawn(result.plot()))
