from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import case_of, invoke, small_result, solve

import triwave


@pytest.fixture(scope="module")
def waves():
    return triwave.run(case_of("nls"), overrides={"method.tolerance": 1e-3})


def test_times_axis_quantity_and_limits_in_the_users_own_axes(waves):
    mine, other = Figure().subplots(1, 2)
    other.set_xlabel("energy")
    figure = waves.plot(ax=mine, times=[0.2, 0.5], axis="k", quantity="energy", xlim=(0.5, 3))
    assert figure is mine.figure
    assert not other.lines
    assert [line.get_label() for line in mine.lines[:2]] == ["t = 0.2", "t = 0.5"]
    k, values = mine.lines[0].get_data()
    shown = np.isfinite(values)
    np.testing.assert_allclose(values[shown], (k**2 * waves.density(k**2, 0.2))[shown], 1e-9)
    assert mine.get_xlim() == (0.5, 3)


def test_a_column_of_a_journal_from_the_command_line(waves):
    waves.save("w.nc")
    choices = "--times", "0,0.5", "--quantity", "E(k)", "--ylim", "1e-3,", "--column"
    assert invoke("plot", "w.nc", "-o", "w.pdf", *choices).exit_code == 0
    assert b"/MediaBox [ 0 0 244.8 208.8 ]" in Path("w.pdf").read_bytes()


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"axis": "d"}, "Only particles"),
        ({"quantity": "nk"}, "quantity 'nk' is not known"),
        ({"kind": "moments", "times": [0.5]}, "no choice of the times"),
        ({"xlim": (0, 3)}, "logarithmic"),
        ({"ylim": 3}, "two different numbers"),
        ({"ax": "left"}, "Matplotlib Axes"),
    ],
)
def test_choices_that_do_not_apply_are_refused(waves, choices, cause):
    with pytest.raises(triwave.InputError, match=cause):
        waves.plot("x.png", **choices)


def test_no_legend_covers_a_panel():
    for axes in small_result().plot("x.png").axes:
        assert axes.get_legend().get_window_extent().y0 >= axes.bbox.y1 - 1


def test_a_constant_flux_is_drawn_from_zero():
    case = case_of(
        "oscillating", parameters={"nu": 0.0}, domain={"omega_max": 1e4, "discrete": True}
    )
    low, high = triwave.steady(case).plot("x.png", kind="flux").axes[0].get_ylim()
    assert low <= 0 < 1 < high


@pytest.mark.parametrize(("end", "scale"), [(1, "linear"), (1e6, "log")])
def test_time_is_logarithmic_over_decades(end, scale):
    result = solve(triwave.smoluchowski("1"), "exp(-w)", omega_max=1e9, end=end, tolerance=1e-3)
    assert result.plot("x.png", kind="moments").axes[0].get_xscale() == scale


@pytest.mark.parametrize(("end", "drawn"), [(0.1, False), (100, True)])
def test_the_kz_line_needs_a_range_that_follows_it(end, drawn):
    keys = {"source": "exp(-w)", "omega_max": 1e4, "end": end, "tolerance": 1e-3}
    lines = solve(triwave.smoluchowski("1"), 0, **keys).plot("x.png", kind="spectra").axes[0].lines
    assert ("KZ" in [line.get_label() for line in lines]) == drawn


def test_what_is_drawn_of_a_tail_is_true():
    result = solve(
        triwave.smoluchowski("1"), "exp(-w)", omega_max=1e4, end=10, save=2, tolerance=1e-3
    )
    omega, drawn = result.plot("x.png", kind="spectra").axes[0].lines[1].get_data()
    ratios = drawn / triwave.closed_form("1", omega, 10).clip(1e-300)
    assert np.nanmax(np.abs(ratios - 1)) < 0.3
