"""True errors and their estimates. `benchmarks/accuracy.py` covers every tolerance."""

import numpy as np
import pytest
from support import (
    REFERENCE,
    assert_sound,
    case_of,
    path_of,
    reference_error,
    solve,
    spectrum_error,
    worst_error,
)

import triwave

QUICK = ["test1-short", "test2-short", "asymmetric-open", "asymmetric-closed", "golovin"]
CLOSED_FORMS = {
    "1": ("exp(-w)", 2000, [1.0, 20.0]),
    "a+b": ("exp(-w)", 1e4, [0.5, 2.0]),
    "a*b": ("exp(-w)/w", 1e9, [0.5, 2.0]),
}


def check(result, error, tolerance, known_to=0.0):
    assert error <= 2 * tolerance + known_to
    assert error <= 3 * result.error_estimate + known_to
    assert_sound(result)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        (name, tolerance)
        for name in [*QUICK, "test1", "acoustic-forced"]
        for tolerance in (1e-3, 1e-5)
    ]
    + [("test2", 1e-3), ("asymmetric-open", 1e-8), ("test1-short", 1e-7)],
)
def test_the_reference_cases(name, tolerance):
    result = triwave.run(path_of(name), overrides={"method.tolerance": tolerance})
    known_to = REFERENCE["cases"][name]["relative_accuracy"]
    check(result, reference_error(name, result), tolerance, known_to)


def test_forced_acoustic_waves_from_three_formulas_to_a_millionth():
    forward = "9/32*(a + b)/sqrt(6)"
    model = {"k1": forward, "k2": f"{forward}*b/(a + b)", "k3": f"{forward}*a/(a + b)"}
    result = triwave.run(case_of("acoustic-forced", model=model, method={"tolerance": 1e-6}))
    assert reference_error("acoustic-forced", result) < 1e-6


@pytest.mark.parametrize(
    ("kernel", "tolerance"), [("1", 1e-3), ("1", 1e-8), ("a+b", 1e-6), ("a*b", 1e-4)]
)
def test_the_closed_forms(kernel, tolerance):
    initial, high, times = CLOSED_FORMS[kernel]
    keys = {"omega_max": high, "end": times[-1], "save": times, "tolerance": tolerance}
    result = triwave.solve(triwave.smoluchowski(kernel), initial, **keys)
    errors = [
        spectrum_error(result, lambda w, t=t: triwave.closed_form(kernel, w, t), t) for t in times
    ]
    # After gelation the closed form lacks the cut at ω_max, which changes the energy by 1/√ω_max.
    check(result, max(errors), tolerance, known_to=high**-0.5 * (kernel == "a*b"))
    if kernel == "a*b":
        assert result.moments[-1, 1] == pytest.approx(2**-0.5, rel=tolerance)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_the_order_on_fixed_grids_is_the_degree_plus_one(degree):
    def error(cells):
        keys = {
            "edges": 60 * np.linspace(0, 1, cells + 1) ** 2,
            "degree": degree,
            "tolerance": 1e-9,
        }
        result = solve(triwave.smoluchowski(1), "exp(-w)", omega_max=60, end=2, save=2, **keys)
        return spectrum_error(result, lambda w: triwave.closed_form("1", w, 2), 2)

    coarse, fine = error(24), error(48)
    assert np.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.25)
    assert fine < 0.05 ** (degree + 1)


def test_the_flux_is_the_rate_at_which_energy_leaves_the_frequencies_below():
    result = solve(triwave.smoluchowski(1), "exp(-w)", omega_max=100, end=2, tolerance=1e-7)
    omega, s = np.array([0.3, 2.0, 7.0]), 0.5
    exact = s**3 * omega**2 * np.exp(-s * omega) / 2
    np.testing.assert_allclose(result.flux(omega), exact, rtol=1e-5)


def test_saving_many_times_costs_no_steps_and_no_accuracy():
    keys = {"omega_max": 500, "end": 10}
    few, many = (solve(triwave.smoluchowski(1), "exp(-w)", save=n, **keys) for n in (2, 500))
    assert many.summary["steps"] == few.summary["steps"]
    np.testing.assert_allclose(many.moments[:, 2], 2 + many.times, rtol=1e-5)
    np.testing.assert_allclose(many.moments[:, 0], 2 / (2 + many.times), rtol=1e-4)


@pytest.mark.parametrize("name", ["test1", "test1-short", "asymmetric-open", "acoustic-forced"])
def test_the_moments_are_accurate_at_all_times_without_a_retry(name):
    """M3 errs most in the few steps in which the front meets the end of the domain."""
    overrides = {"time.save": 150, "method.estimate_error": False}
    result = triwave.run(case_of(name), overrides=overrides)
    truth = triwave.run(case_of(name), overrides=overrides | {"method.tolerance": 1e-7})
    np.testing.assert_allclose(result.moments, truth.moments, rtol=1.5e-5)


def test_cells_do_not_merge_in_the_way_of_a_steep_edge():
    overrides = {"time.save": 20, "method.estimate_error": False}
    result, truth = (
        triwave.run(case_of("condense"), overrides=overrides | {"method.tolerance": each})
        for each in (7e-6, 5e-7)
    )
    assert worst_error(result, truth) < 7e-6


def test_a_wide_first_cell_leaves_no_false_energy_at_zero():
    """It would stay, and count for ever more in M0 as the spectrum decays."""

    def number(tolerance, degree):
        method = {"tolerance": tolerance, "degree": degree, "estimate_error": False}
        return triwave.run(case_of("test2", method=method)).moments[:, 0]

    np.testing.assert_allclose(number(1.6e-4, 7), number(2e-5, 6), rtol=3 * 1.6e-4)
