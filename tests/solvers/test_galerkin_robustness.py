import numpy as np
import pytest
from scipy.special import erf
from support import BUMP, assert_sound, path_of, reference_error, solve

import triwave
from triwave.schemes.galerkin import settings

NO_COLLISIONS = triwave.smoluchowski(0)
HAT = "where(abs(w - 1.005) < 0.005, 100, 0)"
ROUGH = {
    "top hat": {"initial": HAT, "omega_max": 3.5, "end": 1},
    "two peaks": {
        "initial": "1e6*exp(-10*log(w/1e-3)^2) + 1e-6*exp(-10*log(w/1e3)^2)",
        "omega_max": 1e5,
        "end": 1,
    },
    "from nothing": {"initial": 0, "source": "exp(-10*(w - 1)^2)", "omega_max": 30, "end": 3},
    "singular": {"initial": "exp(-w)/w", "omega_max": 50, "end": 2},
    "both edges": {"initial": 1, "omega_min": 0.5, "omega_max": 5, "end": 1},
}


@pytest.mark.parametrize("name", ROUGH)
def test_rough_data_agrees_at_loose_and_tight_tolerances(name):
    loose, tight = (
        solve(triwave.product(0.5), save=3, tolerance=tolerance, **ROUGH[name])
        for tolerance in (1e-2, 1e-5)
    )
    assert_sound(loose)
    assert_sound(tight)
    np.testing.assert_allclose(loose.moments[:, 1:], tight.moments[:, 1:], rtol=2e-2)


def test_a_comb_too_fine_to_hold_keeps_its_moments_and_says_so(monkeypatch):
    monkeypatch.setattr(settings, "_CELL_BUDGET", 2000)
    with pytest.warns(triwave.TriwaveWarning, match="tolerance|budget"):
        result = triwave.solve(
            triwave.smoluchowski("a + b"), HAT, omega_max=2000, end=1, save=2, tolerance=3e-3
        )
    _, energy, second, _ = result.moments[0]
    assert result.moments[-1, 2] == pytest.approx(second * np.exp(2 * energy), rel=3e-3)
    assert result.error_estimate > 0.03
    assert_sound(result)


def test_zero_stays_zero():
    result = triwave.solve(triwave.product(1), 0, omega_max=10, end=5)
    assert not result.dataset.density.any()
    assert result.error_estimate == 0


def test_a_closed_system_relaxes_to_rayleigh_jeans_and_stays():
    keys = {"omega_min": 0.1, "omega_max": 4, "boundary": "closed", "save": [100, 1e5]}
    result = solve(triwave.product(0.5), "exp(-(w - 1.5)^2)", end=1e10, **keys)
    omega = np.linspace(0.1, 4, 30)
    for time in result.times[1:]:
        energy = omega * result.density(omega, time)
        np.testing.assert_allclose(energy, result.moments[0, 1] / 3.9, rtol=1e-6)
    assert_sound(result)


def test_twelve_decades_through_the_blow_up_and_far_beyond():
    keys = {"omega_min": 1e-3, "omega_max": 1e9, "save": [190, 200], "tolerance": 1e-3}
    result = solve(triwave.product(1), BUMP, end=197_010, **keys)
    kept = result.moments[:, 1] / result.moments[0, 1]
    assert kept[1] == pytest.approx(1, abs=1e-9)
    assert 0.9 < kept[2] < 0.999
    assert result.summary["decay"]["exponent"] < -0.5
    assert_sound(result)


@pytest.mark.parametrize(("unit", "amount"), [(1e12, 1), (1e-12, 1), (1, 1e12), (1e-12, 1e-12)])
def test_other_units_give_the_rescaled_answer_at_the_same_cost(unit, amount):
    def run(unit, amount):
        initial = f"{amount}*({BUMP.replace('w', f'(w/{unit})')})"
        end = 300 / (amount * unit**3)
        return solve(triwave.product(1), initial, omega_max=20 * unit, end=end, tolerance=1e-3)

    plain, scaled = run(1, 1), run(unit, amount)
    np.testing.assert_allclose(
        scaled.moments / amount / unit ** np.arange(1, 5), plain.moments, rtol=1e-3
    )
    for cost in ("steps", "cells"):
        assert scaled.summary[cost] == pytest.approx(plain.summary[cost], rel=0.2)


@pytest.mark.parametrize(
    ("source", "keys", "action"),
    [
        ("exp(-((w - 3.3)/1e-8)^2)", {}, 10 * 1e-8 * np.sqrt(np.pi)),
        ("where(abs(w - 7.7) < 1e-6, 1, 0)", {}, 10 * 2e-6),
        ("exp(-((t - 6.1)/1e-6)^2)", {}, 100 * 1e-6 * np.sqrt(np.pi)),
        ("where((t > 4) & (t < 4.0001), 1, 0)", {}, 100 * 1e-4),
        (lambda w: np.exp(-(((w - 3.3) / 1e-3) ** 2)), {}, 10 * 1e-3 * np.sqrt(np.pi)),
        (lambda w: 1.0 * (abs(w - 3) < 1e-7), {"breakpoints": [3 - 1e-7, 3 + 1e-7]}, 2e-6),
        (lambda w, t: 1.0 * (5 < t < 5.00001), {"time_breakpoints": [5, 5.00001]}, 1e-3),
        ("exp(-(w - 20 - 3*t)^2)", {}, 10 * np.sqrt(np.pi) * erf(20)),
    ],
)
def test_narrow_or_moving_sources_are_found(source, keys, action):
    result = solve(
        NO_COLLISIONS, 0, source=source, omega_max=100, end=10, save=2, tolerance=1e-4, **keys
    )
    assert result.moments[-1, 0] == pytest.approx(action, rel=3e-4)
    assert_sound(result)


def test_a_narrow_damping_band_that_depends_on_time_is_found():
    damping = "where(abs(w - 2) < 1e-3, 2*t, 0)"
    result = solve(NO_COLLISIONS, "exp(-w)", damping=damping, omega_max=40, end=1, tolerance=1e-6)
    expected = np.exp(-np.array([1.99, 2 + 1]))
    np.testing.assert_allclose(result.density([1.99, 2.0]), expected, rtol=1e-3)
    assert_sound(result)


@pytest.mark.parametrize(
    ("key", "limit", "reason"), [("max_cells", 24, "24 cells"), ("max_steps", 12, "12 steps")]
)
def test_a_stated_limit_stops_the_run_with_the_results_so_far(key, limit, reason):
    with pytest.raises(triwave.SolverError, match=reason) as stop:
        triwave.run(path_of("test1"), overrides={f"method.{key}": limit})
    assert stop.value.result.times[-1] < 1000
    assert_sound(stop.value.result)


@pytest.mark.filterwarnings("ignore:.*(budget of cells|was missed)")
def test_a_mild_shortage_of_cells_keeps_the_degree_and_a_close_estimate(monkeypatch):
    monkeypatch.setattr("triwave.schemes.galerkin.settings._CELL_BUDGET", 800)
    result = triwave.run(path_of("golovin"), overrides={"method.tolerance": 1e-8})
    assert "galerkin of degree 7" in str(result)
    assert reference_error("golovin", result) < result.error_estimate < 5e-8


def test_growth_without_bound_stops_with_a_reason():
    with pytest.raises(triwave.SolverError, match="without bound") as stop:
        solve(NO_COLLISIONS, "exp(-w)", damping=-10, omega_max=30, end=1000, tolerance=1e-2)
    assert np.isfinite(stop.value.result.moments).all()
