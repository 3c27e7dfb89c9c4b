"""The error estimate of a run on `method.edges`."""

import numpy as np
import pytest
from support import case_of, solve, spectrum_error

import triwave
from triwave.solvers import error_control
from triwave.solvers.estimate import relative_distance


def constant_kernel(edges, degree):
    """The result, and its error."""
    keys = {"omega_max": 60, "end": 2, "edges": edges, "degree": degree, "estimate_error": True}
    result = solve(triwave.smoluchowski(1), "exp(-w)", **keys)
    return result, spectrum_error(result, lambda w: triwave.closed_form("1", w, 2), 2)


@pytest.mark.parametrize("free_cells", [error_control._FREE_CELLS, 1])
def test_a_grid_too_coarse_for_the_tolerance_is_reported(monkeypatch, free_cells):
    """With too few cells for a run that adapts, a higher degree must serve."""
    monkeypatch.setattr(error_control, "_FREE_CELLS", free_cells)
    with pytest.warns(triwave.TriwaveWarning, match="tolerance of 1e-05 was missed"):
        result, error = constant_kernel([0, 1, 3, 8, 20, 60], 2)
    assert error / 3 < result.error_estimate < 3 * error


def test_a_fine_grid_is_judged_by_one_loose_run(monkeypatch):
    runs, repeat = [], error_control.Steering.repeat
    monkeypatch.setattr(
        error_control.Steering, "repeat", lambda *a, **k: runs.append(repeat(*a, **k)) or runs[-1]
    )
    result, error = constant_kernel(np.append(0, np.geomspace(1e-3, 60, 40)), 6)
    assert error / 3 < result.error_estimate < 1e-5
    assert [run.most_cells < 20 and run.steps < result.summary["steps"] for run in runs] == [True]


def test_a_jump_inside_a_cell_counts_in_full():
    """No degree resolves it, so two of them would agree far better than either is right."""
    case = case_of("jump-sum")
    edges = np.append(0, np.geomspace(1e-6, 1, 40) * case["domain"]["omega_max"])
    with pytest.warns(triwave.TriwaveWarning, match="was missed"):
        result = triwave.run(case | {"method": {"edges": edges}})
    error = relative_distance(result._solution.frames, triwave.run(case)._solution.frames)
    assert result.error_estimate == pytest.approx(error, rel=0.3)


def test_a_run_in_which_errors_grow_does_not_stand_for_the_truth(monkeypatch):
    """The fixed run gets no adjoint here, as when its tape is full, and so cannot know it."""
    stages, repeat = [], error_control.Steering.repeat

    def spy(steering, settings, stage, **keys):
        stages.append("free" if keys.get("method") else "fixed")
        return repeat(steering, settings, stage, **keys)

    monkeypatch.setattr(error_control.Steering, "repeat", spy)
    monkeypatch.setattr(error_control.Steering, "solve", lambda s: s._finish(s.run, "", None))
    method = {"edges": np.append(0, np.geomspace(1e-9, 10, 40)), "degree": 4, "tolerance": 1e-3}
    with pytest.warns(triwave.TriwaveWarning, match="was missed"):
        triwave.run(case_of("cloud", method=method, time={"end": 900}))
    assert stages == ["free", "fixed"]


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
