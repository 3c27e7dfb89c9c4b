"""Data far apart, kernels that jump, and what is faint now and large later."""

import numpy as np
import pytest
from support import assert_sound, case_of, reference_error, solve, spectrum_error

import triwave
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("cloud", 1e-4),
        ("instability", 1e-4),
        ("jump-ratio", 1e-5),
        ("jump-sum", 1e-5),
        ("two-modes", 1e-4),
        ("far", 1e-4),
        ("seed", 1e-4),
    ],
)
def test_the_moments_and_the_number(name, bound):
    result = triwave.run(case_of(name), overrides={"method.estimate_error": False})
    assert reference_error(name, result) < bound
    assert_sound(result)


@pytest.mark.parametrize(
    ("name", "kernel"),
    [
        ("jump-ratio", lambda a, b: np.where(np.maximum(a, b) > 2 * np.minimum(a, b), 8.0, 1.0)),
        ("jump-sum", lambda a, b: np.where(a + b < 3.7, 8.0, 1.0)),
    ],
)
def test_the_jumps_of_a_callable_are_found_too(name, kernel):
    result = triwave.run(case_of(name), overrides={"model.kernel": kernel})
    assert reference_error(name, result) < 1e-5
    assert result.summary["cells"] < 30


@pytest.mark.parametrize(
    ("kernel", "sizes"),
    [
        ("where(min(a, b) > 1.25, 2, 1)", [1.25]),
        ("where(max(a, b) < 5, 2, 1) + (a + b > 0.3)", [0.3, 5]),
        ("abs(a - b) + (a > 3*b)", []),
        (lambda a, b: np.interp(np.maximum(a, b), [0.5, 2, 7], [1, 3, 2]), [0.5, 2, 7]),
        (lambda a, b: np.cbrt(a * b) + 1 / (a + b), []),
    ],
)
def test_seams_at_a_size_become_edges(kernel, sizes):
    problem = build_problem(read_case(case_of("jump-sum"), {"model.kernel": kernel}))
    assert problem.populations[0].jumps == pytest.approx(sizes, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-50, 1e-30, 1e20])
def test_data_of_any_scale_is_found(scale):
    result = solve(triwave.smoluchowski("1"), f"exp(-w/{scale})/{scale}", omega_max=1e30, end=2)
    assert result.moments[-1, :3] / scale ** np.arange(3) == pytest.approx([0.5, 1, 4], rel=1e-4)


def test_a_seam_through_the_corners_of_cells():
    result = triwave.run(case_of("jump-ratio"), overrides={"method.tolerance": 1e-7})
    assert reference_error("jump-ratio", result) < 5e-7


def test_data_beyond_the_range_of_doubles_is_refused():
    with pytest.raises(triwave.InputError, match=r"peaks near ω = .*e-12[01].*units"):
        solve(triwave.smoluchowski("1"), "exp(-w/1e-120)", omega_max=1, end=1)


def test_a_number_that_diverges_is_infinite_and_a_singular_one_is_not():
    diverging, singular = (
        solve(triwave.smoluchowski("a*b"), f"exp(-w)/w^{power}", omega_max=500, end=0.3)
        for power in (1, 0.5)
    )
    assert np.isposinf(diverging.moments[:, 0]).all()
    assert "M0 diverges" in repr(diverging)
    exact = np.sqrt(np.pi) - singular.times * np.pi / 8
    np.testing.assert_allclose(singular.moments[:, 0], exact, rtol=1e-4)


def test_the_density_at_a_time_that_was_not_saved():
    result = triwave.run(case_of("golovin"))
    assert spectrum_error(result, lambda w: triwave.closed_form("a+b", w, 0.77), 0.77) < 1e-4
    with pytest.raises(triwave.InputError, match="outside the run"):
        result.density(1.0, 2.5)
