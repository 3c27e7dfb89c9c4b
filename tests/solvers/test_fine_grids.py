"""Fixed grids on which steps form no Jacobian. Most tests lower the cells from which that is so."""

from functools import partial
from math import erf

import numpy as np
import pytest
from support import LOSSY, assert_sound, case_of, lossy_moments, spectrum_error

import triwave
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case
from triwave.numerics import legendre
from triwave.schemes.galerkin.equation import Scheme
from triwave.schemes.galerkin.terms import triads
from triwave.solvers.estimate import relative_distance
from triwave.stepping import krylov

EDGES = np.append(0, np.geomspace(0.1, 300, 90))


@pytest.fixture
def solutions(monkeypatch):
    """Whether each iterated system converged."""
    found, solve = [], krylov.Iterated.solve

    def recorded(self, right):
        found.append(np.isfinite(x := solve(self, right)).all())
        return x

    monkeypatch.setattr(krylov.Iterated, "solve", recorded)
    monkeypatch.setattr(triads, "_FINE", 60)
    monkeypatch.setattr("triwave.schemes.galerkin.coarse._UNKNOWNS", 80)
    return found


def run(case, edges, tolerance=1e-5):
    method = {"edges": edges, "degree": 3, "tolerance": tolerance, "estimate_error": False}
    return triwave.run(case | {"method": method}, progress=False)


def test_a_thousand_cells_meet_a_closed_form():
    case = case_of("golovin", domain={"omega_max": 100.0}, time={"end": 0.1})
    result = run(case, np.append(0, np.geomspace(0.01, 100, 1000)), 1e-6)
    assert spectrum_error(result, partial(triwave.closed_form, "a+b", time=0.1), 0.1) < 1e-6
    assert_sound(result)


def test_a_tight_tolerance_is_met(solutions):
    result = run(LOSSY | {"time": {"end": 0.5}}, EDGES, 1e-9)
    assert solutions
    np.testing.assert_allclose(result.moments[-1, 1:3], lossy_moments(0.5)[1:], rtol=1e-10)


def test_a_kernel_may_change_its_shape_in_time(solutions):
    model = {"system": "smoluchowski", "kernel": "c + t*(a + b)"}
    result = run(
        LOSSY
        | {"model": model, "parameters": {"c": 1.0, "n": 1.0}, "forcing": {}, "time": {"end": 0.5}},
        EDGES,
    )
    assert solutions
    second = np.exp(0.25) * (2 + np.sqrt(np.pi) / 2 * erf(0.5))  # from dM2/dt = 1 + 2t·M2
    assert result.moments[-1, 2] == pytest.approx(second, rel=1e-5)


def test_a_stiff_run_from_nothing_takes_the_steps_of_the_formed_jacobian(solutions, monkeypatch):
    case, edges = case_of("acoustic-forced", initial={"density": "0"}), np.geomspace(1e-3, 1, 81)
    case["forcing"]["source"] += "*(1 + 1e-3*w)"
    iterated = run(case, edges, 1e-4)
    monkeypatch.setattr(triads, "_FINE", 100)
    formed = run(case, edges, 1e-4)._solution
    assert all(solutions) and len(solutions) >= 8 * (formed.facts.steps - 2)
    assert iterated._solution.facts.steps <= formed.facts.steps + 2
    assert relative_distance(formed.frames, iterated._solution.frames) < 1e-4
    assert_sound(iterated)


def test_a_system_that_does_not_converge_shortens_the_step(solutions, monkeypatch):
    monkeypatch.setattr(krylov, "_MOST", 4)
    result = run(LOSSY | {"time": {"end": 0.5}}, EDGES)
    assert not all(solutions)
    np.testing.assert_allclose(result.moments[-1, :3], lossy_moments(0.5), rtol=1e-5)


def test_an_even_grid_keeps_a_jump_at_its_edge(solutions, monkeypatch):
    case = case_of("test2-short", initial={"density": "where(abs(w - 5) < 1, 0.01, 0)"})
    edges = np.linspace(0, top := case["domain"]["omega_max"], round(6 * top) + 1)
    iterated = run(case, edges)._solution
    monkeypatch.setattr(triads, "_FINE", 1000)
    assert solutions
    assert relative_distance(run(case, edges)._solution.frames, iterated.frames) < 1e-5


def test_the_adjoint_gets_a_rough_transpose_of_the_formed_system(solutions):
    problem = build_problem(read_case(LOSSY))
    edges, shift = np.geomspace(0.1, 300, 91), 2.0
    nodes, weights = legendre.nodes_in(edges, 6)
    state = np.append(legendre.project(edges, edges, np.exp(-nodes / 9) * weights / 9, 4), [0] * 4)
    sizes, gradient = np.append((1e-3 + state[:-4:4]).repeat(4), [1] * 4), np.zeros((364, 1))
    gradient[:-4:4, 0] = np.sqrt(edges[1:] * edges[:-1])
    unformed = Scheme(problem, 4, plain=True).equation(edges).near(0, state)[0]
    system = krylov.Iterated(unformed, unformed.rate(state), shift, sizes, [], 1e-5)
    found = system.rough().solve_transposed(gradient)
    jacobian = Scheme(problem, 4).equation(edges).jacobian(0, state)
    expected = np.linalg.solve(shift * np.eye(364) - jacobian.T, gradient)
    np.testing.assert_allclose(found[:300:4], expected[:300:4], rtol=0.2)


@pytest.mark.parametrize(
    "change",
    [
        {"initial": {"density": "n*where(w < 0.1, 1, 2)*exp(-w)"}},
        {"model": {"system": "smoluchowski", "kernel": "c*abs(a - b)"}},
        {"model": {"system": "smoluchowski", "kernel": "c*(min(a, 2*b) + min(b, 2*a))"}},
    ],
)
def test_a_jump_at_an_uneven_edge_and_rough_kernels_keep_the_blocks(solutions, change):
    case = LOSSY | {"time": {"end": 0.01}}
    run(case | change, EDGES, 1e-3)
    assert not solutions
    run(case, EDGES, 1e-3)
    assert solutions


def test_derivatives_and_steady_states_still_get_their_jacobians(solutions):
    method = {"edges": EDGES, "degree": 3, "estimate_error": False}
    case = LOSSY | {"method": method, "time": {"end": 0.5}}
    found = triwave.sensitivity(case, ["loss"], progress=False)
    assert found.dataset.moment_sensitivity.sel(order=1).isel(time=-1).item() == pytest.approx(
        -0.5 * np.exp(-0.15), rel=1e-4
    )
    forced = case | {"forcing": {"source": "exp(-w)", "damping": "2 + loss"}}
    assert triwave.steady(forced, progress=False).moments[-1, 1] == pytest.approx(1 / 2.3, rel=1e-5)
    assert not solutions
