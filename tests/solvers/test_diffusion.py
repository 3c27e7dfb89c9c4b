"""Diffusion in size, against closed forms."""

import numpy as np
import pytest
from support import STILL, spectrum_error

import triwave

CUBES = {"system": "smoluchowski", "kernel": 0, "shape": 1}
TOLERANCES = pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-7])
TANK = {
    "model": CUBES,
    "domain": {"diameter_max": 80},
    "initial": {"density": 0},
    "forcing": {"diameter_growth": 1, "diameter_diffusion": 0.5, "damping": 1},
    "nucleation": {"rate": 2},
    "time": {"end": 45},
}
DECAY = (np.sqrt(3) - 1) / 1  # λ = (√(g² + 4D/τ) − g)/(2D)


def by_diameter(number):
    """N(ω) for ω = d³, from the number per unit diameter."""
    return lambda w: number(np.cbrt(w)) / (3 * np.cbrt(w) ** 2)


def assert_close(result, density, tolerance):
    error = spectrum_error(result, density, result.times[-1])
    assert error < min(2 * tolerance, 3 * result.error_estimate + 1e-9)
    assert result.summary["budget"]["residual"] < 1e-11


@TOLERANCES
def test_a_mode_moves_by_gt_and_its_variance_rises_by_2dt(tolerance):
    case = {
        "model": CUBES,
        "domain": {"diameter_max": 60},
        "initial": {"density": "exp(-(d - 20)^2/2)/(3*d^2) * (d > 5)"},
        "forcing": {"diameter_growth": 2, "diameter_diffusion": 0.3},
        "time": {"end": 5},
        "method": {"tolerance": tolerance},
    }
    result = triwave.run(case)
    assert_close(result, by_diameter(lambda d: np.exp(-((d - 30) ** 2) / 8) / 2), tolerance)
    assert result.moments[-1, 0] == pytest.approx(result.moments[0, 0], rel=1e-8)


@TOLERANCES
@pytest.mark.parametrize("solve", [triwave.run, triwave.steady])
def test_the_steady_tank(solve, tolerance):
    result = solve(TANK, overrides={"method.tolerance": tolerance})
    number = by_diameter(lambda d: 2 / (1 + 0.5 * DECAY) * np.exp(-DECAY * d))
    assert_close(result, number, tolerance)
    found = result.moments[-1, 0], float(result.dataset.d43[-1])
    assert found == pytest.approx((2, 4 / DECAY), rel=2 * tolerance)


@TOLERANCES
def test_a_closed_domain_tends_to_boltzmanns_distribution(tolerance):
    case = STILL | {
        "domain": {"omega_max": 4, "boundary": "closed"},
        "initial": {"density": "w < 1"},
        "forcing": {"growth": "(1 + w)*(5 - w)", "diffusion": "1 + w"},
        "time": {"end": 30},
        "method": {"tolerance": tolerance},
    }
    omega = np.linspace(0, 4, 400_001)
    total = np.trapezoid(np.exp(-((omega - 5) ** 2) / 2), omega)
    assert_close(triwave.run(case), lambda w: np.exp(-((w - 5) ** 2) / 2) / total, tolerance)


def test_nuclei_enter_by_diffusion_alone_and_their_mass_is_taken_up():
    case = TANK | {
        "forcing": {"diameter_diffusion": 0.5},
        "variables": {"c": {"initial": 100, "rate": "-uptake"}},
        "time": {"end": 4},
    }
    result = triwave.run(case)
    mass = 2 * 4 / np.sqrt(np.pi) * 2 * 2**1.5 * 4 * 0.4  # B ∫ 8 (Dt)^(3/2)/√π dt
    assert result.moments[-1, :2] == pytest.approx([8, mass], rel=2e-5)
    assert float(result.dataset.c[-1]) + result.moments[-1, 1] == pytest.approx(100, rel=1e-11)


def test_no_particle_diffuses_into_sizes_without_diffusion():
    case = STILL | {"initial": {"density": "w < 1"}, "forcing": {"diffusion": "w < 2"}}
    result = triwave.run(case | {"time": {"end": 20}})
    np.testing.assert_allclose(result.density([0.3, 1.9, 2.01, 3]), [0.5, 0.5, 0, 0], atol=1e-5)


def test_the_derivative_by_a_diffusion_that_is_a_callable():
    case = STILL | {
        "parameters": {"D": 0.3},
        "definitions": {"spread": lambda D: D},
        "initial": {"density": "exp(-(w - 20)^2)/sqrt(pi)"},
        "forcing": {"diffusion": "spread"},
    }
    slopes = triwave.sensitivity(case).dataset.moment_sensitivity.values[0, -1]
    np.testing.assert_allclose(slopes, [0, 0, 2, 120], atol=1e-6, rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"forcing": {"diffusion": "w - 1"}}, "forcing.diffusion = 'w - 1' is negative"),
        ({"forcing": {"diffusion": 1, "diameter_diffusion": 1}}, "in place of forcing.diffusion"),
        ({"forcing": {"diffusion": 1}, "initial": {"density": "exp(-w)/w"}}, "number diverges"),
        ({"forcing": {"diffusion": 1}, "domain": {"omega_max": 9, "discrete": True}}, "whole"),
    ],
)
def test_bad_diffusion_is_refused(keys, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(STILL | keys)
