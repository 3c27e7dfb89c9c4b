"""The error estimate of a run on `method.edges`."""

import numpy as np
import pytest
from support import case_of, reference_error, solve, spectrum_error, worst_error

import triwave


def constant_kernel(edges, degree):
    """The result, and its error."""
    keys = {"omega_max": 60, "end": 2, "edges": edges, "degree": degree, "estimate_error": True}
    result = solve(triwave.smoluchowski(1), "exp(-w)", **keys)
    return result, spectrum_error(result, lambda w: triwave.closed_form("1", w, 2), 2)


def test_a_grid_too_coarse_for_the_tolerance_is_reported():
    with pytest.warns(triwave.TriwaveWarning, match="1e-05 was missed.*Refine method.edges"):
        result, error = constant_kernel([0, 1, 3, 8, 20, 60], 2)
    assert error / 3 < result.error_estimate < 3 * error


def test_a_fine_grid_meets_the_tolerance():
    result, error = constant_kernel(np.append(0, np.geomspace(1e-3, 60, 40)), 6)
    assert error < 3 * result.error_estimate < 3e-5


def test_a_jump_inside_a_cell_counts_in_full():
    """No degree resolves it, so two of them would agree far better than either is right."""
    case = case_of("jump-sum")
    edges = np.append(0, np.geomspace(1e-6, 1, 40) * case["domain"]["omega_max"])
    with pytest.warns(triwave.TriwaveWarning, match="was missed"):
        result = triwave.run(case | {"method": {"edges": edges}})
    error = worst_error(result, triwave.run(case))
    assert result.error_estimate == pytest.approx(error, rel=0.3)


def test_fixed_edges_get_the_steps_that_amplified_errors_need():
    edges = np.union1d(5.236e-7 * 2 ** np.arange(-9, 17, 0.5), [0, 0.1, 0.4, 2, 10])
    method = {"edges": edges, "degree": 5, "tolerance": 1e-4, "estimate_error": False}
    assert reference_error("cloud", triwave.run(case_of("cloud", method=method))) < 2e-4


def test_a_continued_run_does_not_forget_the_error_of_its_start(tmp_path):
    """The narrow peak is not resolved, and has been damped away when the run is continued."""
    case = case_of(
        "test1-short",
        initial={"density": "exp(-w) + 1e-5*exp(-20*(w - 30)^2)"},
        domain={"omega_max": 60.0},
        model={"system": "smoluchowski", "kernel": "1e-3"},
        forcing={"damping": "(w/15)^4"},
        method={"edges": [*np.arange(0, 25.1, 0.5), 40, 60]},
        time={"end": 4.0},
    )
    with pytest.warns(triwave.TriwaveWarning, match="was missed"):
        first = triwave.run(case, output=tmp_path / "out.nc")
    with pytest.warns(triwave.TriwaveWarning, match="was missed"):
        later = triwave.run(case | {"time": {"end": 5.0}}, output=tmp_path / "out.nc", resume=True)
    assert later.error_estimate == pytest.approx(first.error_estimate, rel=0.3)
