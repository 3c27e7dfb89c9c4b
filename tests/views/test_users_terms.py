"""Figures in the user's names and units."""

from itertools import pairwise

import numpy as np
import pytest
from support import STILL, invoke

import triwave
from triwave.views import canvas, comparison

FLOCS = {
    "model": {"system": "smoluchowski", "kernel": 0, "size_unit": "m"},
    "domain": {"diameter_max": 1e-3},
    "initial": {"modes": [{"number": 1, "diameter": 3e-5, "sigma": 1.15}]},
    "definitions": {"heat": "300 + t/100", "limit": "heat/1e3"},
    "variables": {"dose": {"initial": 1e-3, "rate": "1e-7*limit"}},
    "forcing": {"damping": "1e-5"},
    "method": {"tolerance": 1e-3},
    "time": {"end": 17_500, "unit": "s"},
}


@pytest.fixture(scope="module")
def flocs():
    return triwave.run(FLOCS)


@pytest.mark.parametrize("column", [False, True])
@pytest.mark.parametrize("kind", ["overview", "mass", "semilog", "variables"])
def test_tick_labels_do_not_run_together(flocs, kind, column):
    canvas.render(figure := flocs.plot(kind=kind, column=column))
    figure.draw_without_rendering()
    for axes in figure.axes:
        low, high = axes.get_xlim()
        labels = [x for x in axes.get_xticklabels(which="both") if low <= x._x <= high]
        boxes = sorted((x.get_window_extent() for x in labels if x.get_text()), key=lambda x: x.x0)
        assert len(boxes) >= 2
        assert all(one.x1 < other.x0 for one, other in pairwise(boxes))


def test_a_range_with_one_power_of_ten_has_plain_ticks(flocs):
    figure, (axes,) = canvas.new_figure(1, "")
    axes.set(xscale="log", xlim=(0.17, 7.5))
    canvas.finish([axes], flocs.case)
    figure.draw_without_rendering()
    assert not any(label.get_text() for label in axes.get_xticklabels(minor=True))
    assert {"0.2", "1", "5"} <= {label.get_text() for label in axes.get_xticklabels()}


def test_units_of_size_and_time(flocs):
    axes = flocs.plot(kind="diameters", size_unit="um").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (s)", "diameter (µm)")
    np.testing.assert_allclose(axes.lines[0].get_ydata(), 1e6 * flocs.dataset["d10"])


def test_the_semilog_plot_has_the_number_under_it(flocs):
    axes = flocs.plot(kind="semilog", size_unit="µm", times=0).axes[0]
    x, y = axes.lines[0].get_data()
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")
    assert np.trapezoid(np.nan_to_num(y), x) == pytest.approx(1, rel=1e-2)


def test_variables_and_definitions_keep_their_values(flocs):
    for axes, name in zip(
        flocs.plot(kind="variables").axes, ["dose", "heat", "limit"], strict=True
    ):
        np.testing.assert_array_equal(axes.lines[0].get_ydata(), flocs.dataset[name])


def test_the_solubility_takes_names(flocs):
    axes = flocs.plot(kind="solubility", names=["heat", "dose", "limit"]).axes[0]
    np.testing.assert_allclose(axes.lines[1].get_ydata(), axes.lines[0].get_xdata() / 1e3)
    for names, words in ((None, "three names"), (["heat", "dosis", "limit"], "dose")):
        with pytest.raises(triwave.InputError, match=words):
            flocs.plot(kind="solubility", names=names)


def test_countless_fragments_do_not_set_the_axis():
    breakage = {"rate": "1e4*d", "fragments": "0.8/3*(d/da)^0.8*a/w^2"}
    result = triwave.run(FLOCS | {"breakage": breakage, "time": {"end": 1}})
    low, high = result.plot(kind="distribution").axes[0].get_xlim()
    assert 1e-10 < low < 3e-5 < high
    assert "d32 is not defined" in repr(result)


def test_a_spike_hides_no_other_curve():
    source = {"modes": [{"number": 1e4, "diameter": 3e-6, "sigma": 1.1}]}
    result = triwave.run(FLOCS | {"forcing": {"source": source}, "time": {"end": 1}})
    number, banana = (result.plot(kind=kind).axes[0] for kind in ("distribution", "evolution"))
    assert number.get_yscale() == "log"
    assert banana.get_ylim()[1] > 3e-5


def test_a_sweep_draws_any_output():
    sizes, normal = [2e-5, 4e-5], "exp(-log(d/size)^2/(2*log(1.15)^2))/w"
    case = FLOCS | {"parameters": {"size": 1e-5}, "initial": {"density": normal}}
    case["output"] = {"size_unit": "µm"}
    sweep = triwave.sweep(case, {"parameters.size": sizes}, output="sweep.nc", workers=1)
    mean, heat = (axes.lines[0] for axes in comparison.draw(sweep, ["d32", "heat"]).axes)
    exact = 1e6 * np.array(sizes) * np.exp(2.5 * np.log(1.15) ** 2)
    np.testing.assert_allclose(mean.get_ydata().astype(float), exact, rtol=1e-3)
    assert list(heat.get_ydata()) == [475, 475]
    assert invoke("plot", "sweep.nc", "--names", "d43,M0").exit_code == 0
    assert "no output 'd33'" in invoke("plot", "sweep.nc", "--names", "d33").output


def test_a_branch_leaves_out_a_constant_mass():
    forcing = {"source": "exp(-w)", "damping": 1}
    case = STILL | {"parameters": {"c": 1}, "forcing": forcing, "method": {"tolerance": 1e-3}}
    figure = triwave.branch(case, "parameters.c", 1, 2, overrides={"model.kernel": "c"}).plot()
    assert [axes.get_ylabel() for axes in figure.axes[:2]] == ["M0, number", "M2"]
