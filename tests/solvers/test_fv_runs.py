import re

import numpy as np
import pytest
from scipy.integrate import quad
from support import BUMP, assert_sound, case_of, path_of, reference_error, solve

import triwave
from triwave.schemes.fv import equation


@pytest.mark.parametrize("name", ["test1-fv", "test2-fv", "test1-fv-conservative"])
def test_the_reference_cases(name):
    result = triwave.run(path_of(name))
    assert reference_error(name, result) < 1e-6
    assert_sound(result)


def test_the_weighted_scheme_keeps_its_energy_over_ten_thousand_steps():
    result = triwave.run(path_of("test1-fv-conservative"), overrides={"time.save": 21})
    assert result.summary["steps"] == 10_000
    assert np.abs(result.moments[:, 1] / result.moments[0, 1] - 1).max() < 1e-12


def test_the_plain_schemes_gain_is_reported_apart_from_its_outflow():
    data = triwave.run(path_of("test1-fv"), overrides={"time.save": 201}).dataset
    energy = data.moment.sel(order=1)
    assert float(energy.max() / energy[0]) == pytest.approx(1.29, abs=0.01)
    assert data.energy_numerical[-1] > 0.2 * energy[0]
    assert (data.energy_outflow.diff("time") >= 0).all()


@pytest.mark.parametrize("scheme", ["fv", "fv-conservative"])
@pytest.mark.parametrize(
    "name", ["test1-short", "test2-short", "asymmetric-open", "asymmetric-closed"]
)
def test_uniform_grids_from_zero_converge_at_first_order(name, scheme):
    def error(cells):
        method = {"scheme": scheme, "cells": cells, "tolerance": 1e-4}
        return reference_error(name, triwave.run(case_of(name, method=method)))

    coarse, fine = error(400), error(800)
    assert 0.85 < np.log2(coarse / fine) < 1.15
    assert fine < 0.02


@pytest.mark.parametrize("name", ["test1-fv", "test1-fv-conservative"])
def test_the_fft_leaves_a_run_as_it_is(name, monkeypatch):
    changes = {"method.cells": 1500, "time.end": 20.0}
    direct = triwave.run(path_of(name), overrides=changes)
    monkeypatch.setattr(equation, "FFT_FROM", 1)
    by_fft = triwave.run(path_of(name), overrides=changes)
    assert not np.array_equal(by_fft.dataset.density, direct.dataset.density)
    np.testing.assert_allclose(by_fft.moments, direct.moments, rtol=1e-11)
    assert by_fft._solution.state.y[:1500].min() >= 0


def test_fft_noise_does_not_feed_m3_on_a_wide_domain():
    def moments(high):
        keys = {"scheme": "fv", "cells": 50 * high, "dt": 1.0, "end": 10.0, "save": 2}
        return solve(triwave.product(1), BUMP, omega_max=high, **keys).moments

    np.testing.assert_allclose(moments(1000), moments(20), rtol=1e-10)


def test_a_peak_far_narrower_than_a_cell_is_integrated():
    peak = "exp(-((w - 3.3)/1e-7)^2)"
    result = solve(triwave.product(0), peak, omega_max=100, end=1e-3, scheme="fv", cells=10)
    assert result.moments[0, 0] == pytest.approx(1e-7 * np.sqrt(np.pi), rel=1e-7)


@pytest.mark.parametrize("initial", ["0", "1", "where(w > 3.9, 1, 0)", "exp(-9*w)/sqrt(w)"])
@pytest.mark.parametrize("scheme", ["fv", "fv-conservative"])
def test_adaptive_steps_keep_any_data_non_negative(initial, scheme):
    keys = {"scheme": scheme, "edges": [0, 0.1, 0.7, 1, 2.5, 2.6, 4], "tolerance": 1e-2}
    result = solve(triwave.product(1), initial, omega_max=4, end=50, **keys)
    assert result._solution.state.y[:6].min() >= 0
    assert_sound(result)


@pytest.mark.parametrize(("dt", "accuracy"), [(None, 1e-4), (1e-3, 3e-3)])
def test_forcing_that_depends_on_time(dt, accuracy):
    forcing = {"source": "1 + sin(3*t)", "damping": "2*t"}
    keys = {"omega_max": 1, "end": 2, "scheme": "fv", "cells": 4, "dt": dt}
    result = solve(triwave.smoluchowski(0), "1", **forcing, **keys)
    exact = np.exp(-4) + quad(lambda t: (1 + np.sin(3 * t)) * np.exp(t * t - 4), 0, 2)[0]
    assert result.density(0.5) == pytest.approx(exact, rel=accuracy)
    assert_sound(result)


def test_a_step_that_is_too_long_stops_the_run_and_names_one_that_works():
    changes = {"method.dt": 25.0, "time.save": 41}
    with pytest.raises(triwave.SolverError, match="negative") as stop:
        triwave.run(path_of("test1-fv"), "out.nc", overrides=changes)
    kept = triwave.load("out.nc")
    assert kept.summary["status"] == "failed"
    assert 0 < kept.times[-1] < 1000
    assert_sound(kept)
    advice = float(re.search(r"Use dt = ([\d.e-]+)", str(stop.value))[1])
    assert triwave.run(path_of("test1-fv"), overrides={"method.dt": advice}).times[-1] == 1000


def test_cells_that_cannot_fit_are_refused():
    with pytest.raises(triwave.InputError, match=r"method\.cells = 500000 cannot fit"):
        triwave.run(
            path_of("test1-fv"), overrides={"method.cells": 500000, "method.grid": "geometric"}
        )
