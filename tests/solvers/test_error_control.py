"""The controller on made-up runs, and then on problems at which simpler controls fail."""

from typing import NamedTuple

import numpy as np
import pytest
from support import case_of, reference_error, solve, worst_error

import triwave
from benchmarks.problems import KINDS, problem
from triwave import limits
from triwave.errors import Unresolved
from triwave.solution.distance import Distance
from triwave.solvers import control


class Level(NamedTuple):
    error: float
    loosened: float = 1.0


def converged(error_at, loosened=1.0):
    def level(settings):
        return Level(error_at(settings.tolerance), loosened)

    return control.converge(level, lambda a, b: Distance(abs(a.error - b.error), "M2"), 1e-4, None)


def test_the_estimate_is_a_third_of_the_distance_from_a_looser_run():
    found = converged(lambda tolerance: tolerance / 10)
    assert (found.last.error, found.error) == pytest.approx((1e-5, 3e-5))


def test_it_tightens_tenfold_until_the_estimate_meets_the_tolerance():
    found = converged(lambda tolerance: 20 * tolerance)
    assert (found.last.error, found.error) == pytest.approx((2e-5, 6e-5))
    assert not found.warnings


def test_a_run_that_breaks_down_is_tightened():
    def error_at(tolerance):
        if tolerance > 5e-5:
            raise Unresolved("too coarse")
        return tolerance

    assert converged(error_at).last.error == pytest.approx(1e-6)


def test_a_miss_is_reported_with_its_cause():
    assert "converged too slowly" in converged(lambda x: x**0.1).warnings[0]
    assert "budget of cells" in converged(lambda x: 20 * x, loosened=2).warnings[0]


def test_a_tighter_run_may_pass_the_default_limit_of_steps(monkeypatch):
    case = case_of("test1")
    steps = triwave.run(case).summary["steps"]
    monkeypatch.setattr(limits, "GALERKIN_STEPS", steps - 1)
    assert triwave.run(case).summary["steps"] == steps
    with pytest.raises(triwave.SolverError, match="limit of"):
        triwave.run(case, overrides={"method.max_steps": steps - 1})


def assert_true_and_honest(case, tolerance, tighter=100):
    result, truth = (
        triwave.run(case | {"method": method})
        for method in (
            {"tolerance": tolerance},
            {"tolerance": tolerance / tighter, "estimate_error": False},
        )
    )
    assert worst_error(result, truth) <= min(2 * tolerance, 3 * result.error_estimate + 1e-9)


@pytest.mark.parametrize("seed", [*range(13), 61, 30, 15], ids=list(KINDS))
def test_every_output_of_each_kind_of_problem(seed):
    """`benchmarks/family.py` runs five of each kind, at tighter tolerances too."""
    assert_true_and_honest(problem(seed)[1], 1e-3, tighter=30)


def test_a_source_that_oscillates_is_stepped_in_plain_time():
    assert_true_and_honest(problem(20, "reactor")[1], 1e-3, tighter=30)


def test_two_runs_do_not_share_the_steps_of_an_edge_that_arrives():
    assert_true_and_honest(problem(23, "front")[1], 1e-5, tighter=1000)


def test_a_faint_band_that_takes_over():
    result = triwave.run(case_of("band"), overrides={"method.tolerance": 1e-3})
    assert reference_error("band", result) < min(2e-3, 3 * result.error_estimate)


def test_the_flux_at_the_start():
    case = {
        "model": {"system": "product", "theta": 1},
        "domain": {"omega_max": 20},
        "initial": {"density": "exp(-20*(w - 3)^2)"},
        "time": {"end": 1e-3},
    }
    assert_true_and_honest(case, 1e-3)


def test_the_number_spectrum_of_a_burst_of_nuclei():
    source = "1e3/w*exp(-log(w/1e-8)^2)*exp(-((t - 300)/100)^2)"
    case = case_of("smog", domain={"omega_max": 1e3}, forcing={"source": source}, time={"end": 600})
    assert_true_and_honest(case, 1e-3)


def test_a_loose_tolerance_does_not_hide_harmonics():
    assert_true_and_honest(case_of("test2", time={"end": 20.0}), 3e-3, tighter=30)


def test_a_continued_run_regains_the_weights_of_its_adjoint():
    half = triwave.run(case_of("cloud", time={"end": 900.0}, method={"tolerance": 1e-3}))
    last = case_of("cloud")["time"]["end"]
    known = reference_error("cloud", half.extend(last, save=case_of("cloud")["time"]["save"]))
    assert known < 2e-3


def test_a_result_that_is_still_empty_extends():
    source = "where(t > 1, exp(-w), 0)"
    empty = solve(triwave.smoluchowski(1), 0, omega_max=100, end=1, source=source)
    number = 2**0.5 * np.tanh(0.5**0.5)
    assert empty.extend(2).moments[-1, :2] == pytest.approx([number, 1], rel=2e-5)


def test_the_error_of_a_steady_state_is_measured():
    case = {
        "model": {"system": "capillary"},
        "domain": {"omega_max": 1e5},
        "forcing": {"source": "exp(-8*log(w)^2)", "damping": "10*(0.1/(w + 0.01))^4"},
    }
    state, truth = (triwave.steady(case | {"method": {"tolerance": x}}) for x in (1e-3, 3e-5))
    error = np.abs(state.moments[-1] / truth.moments[-1] - 1).max()
    assert error <= 3 * state.error_estimate <= 3e-3


@pytest.mark.parametrize("name", ["mmt", "two-modes", "harmonics", "acoustic-forced"])
def test_a_rough_answer_is_cheaper_and_knows_its_error(name):
    rough, usual, truth = (
        triwave.run(case_of(name), overrides={"method.tolerance": x}) for x in (1e-2, 1e-3, 1e-4)
    )
    assert rough.summary["steps"] <= usual.summary["steps"]
    assert rough.error_estimate != usual.error_estimate
    assert worst_error(rough, truth) < min(1e-2, 3 * rough.error_estimate)
