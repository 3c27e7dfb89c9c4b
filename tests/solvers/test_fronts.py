"""Where fronts are born, pass a jump, and end. The truth comes from the characteristics."""

from dataclasses import replace

import numpy as np
import pytest
from support import case_of, equation_of, solve

import triwave
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case
from triwave.numerics import legendre
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.moving import equation_on
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.weights import Weights
from triwave.solvers.galerkin import GalerkinRun

NONE = triwave.smoluchowski(0)


def nuclei(rate, end, **keys):
    """They grow at 2c, where c is the time since the start or since c passed zero."""
    clock = {"c": {"initial": keys.pop("start", 0), "rate": 1}}
    keys |= {"diameter_growth": "2*max(c, 0)", "nucleation": rate, "variables": clock}
    return solve(NONE, 0, omega_max=np.pi / 6 * 60**3, end=end, save=2, **keys)


def moments(number, cuts):
    """Of the `number` born in unit time that is left when c reaches the last of the `cuts`."""
    born, weights = legendre.nodes_in(np.array(cuts), 60)
    omega = np.pi / 6 * (cuts[-1] ** 2 - born**2) ** 3
    return [np.sum(weights * number(born) * omega**order) for order in range(4)]


def test_nuclei_that_pass_a_jump_of_the_damping():
    def left(born):
        return born**4 * np.exp(-2 * (np.minimum(np.sqrt(born**2 + 0.5), 1) - born))

    result = nuclei("c^4", 1, damping="2*(d < 0.5)", tolerance=1e-3)
    assert result.moments[-1] == pytest.approx(moments(left, [0, 0.5**0.5, 1]), rel=1e-3)
    assert result.summary["steps"] < 130


def test_a_late_start_leaves_the_sizes_ahead_empty():
    result = nuclei("max(c, 0)^4.7", 0.7, start=-0.3, tolerance=3e-7)
    assert result.moments[-1] == pytest.approx(moments(lambda t: t**4.7, [0, 0.4]), 3e-7, 0)
    assert not result.density(np.array([1.0, 1e3])).any()


def test_a_top_hat_that_passes_a_jump_of_the_damping():
    keys = {"omega_max": 100, "end": 24, "save": 2, "tolerance": 1e-4}
    result = solve(NONE, "(w > 1)*(w < 2)", growth=1, damping="1*(w > 20)", **keys)
    assert result.moments[-1, 0] == pytest.approx(np.exp(-5) - np.exp(-6), rel=1e-4)
    assert result.summary["steps"] < 160


def test_a_top_hat_that_falls_out_of_a_wide_cell():
    keys = {"omega_max": 1e3, "end": 3.5, "save": 2, "tolerance": 1e-3}
    result = solve(NONE, "(w > 4)*(w < 5)", growth=-1, damping="1*(w < 2)", **keys)
    assert result.moments[-1, 0] == pytest.approx(np.exp(-0.5) - np.exp(-1.5), rel=1e-3)


def test_nuclei_that_stay_far_smaller_than_the_domain():
    result = nuclei("c^4", 0.002, tolerance=1e-3)
    assert result.moments[-1] == pytest.approx(moments(lambda t: t**4, [0, 0.002]), 1e-3, 0)
    assert result.summary["steps"] < 100


def test_the_first_step_of_a_front_is_checked():
    keys = {"growth": "1*(t > 1)", "nucleation": "(t > 1)*exp(3 - 3*t)", "tolerance": 1e-3}
    result = solve(NONE, "100*(w > 5)*(w < 6)", omega_min=1, omega_max=10, end=2, save=2, **keys)
    born = np.linspace(0.01, 0.9, 20)
    assert result.density(2 - born) == pytest.approx(np.exp(-3 * born), rel=3e-3)


def test_a_faint_front_keeps_its_mark_for_the_derivatives():
    case = case_of("batch", parameters={"kg": 80.0, "g": 1.2, "kb": 3e-7, "n": 1.6})
    case["forcing"], case["nucleation"] = {"diameter_growth": "kg*S^g"}, {"rate": "kb*S^n*M1"}
    case["method"] = {"tolerance": 1e-3, "estimate_error": False, "max_steps": 110}
    case["time"]["save"] = 9
    slope = triwave.sensitivity(case, ["n"]).dataset.c_sensitivity[0, -1]
    low, high = (triwave.run(case, overrides={"parameters.n": n}).dataset.c for n in (1.59, 1.61))
    assert float(slope) == pytest.approx(float(high[-1] - low[-1]) / 0.02, rel=5e-3)


@pytest.fixture
def run():
    """One whose nuclei are still few beside those to come."""
    sections = {"domain": {"omega_min": 1, "omega_max": 10}, "forcing": {"growth": 1}}
    case = read_case(case_of("tank", nucleation={"rate": 1}, **sections))
    run = GalerkinRun(build_problem(case), case.method, Settings(1e-3, 5))
    run.weights.forecast = np.full((len(run.problem.times), 2), 1e6)
    while run.time < 0.01:
        run.advance()
    return run


def test_few_nuclei_are_not_spread_over_the_cell_ahead(run):
    assert run.series.any()
    assert not run.series[-1].any()


def test_few_nuclei_may_be_negative(run):
    run.series[...] *= -1e3
    run.advance()
    assert run.history[-1][1] < 0


@pytest.mark.parametrize(("before", "after"), [(0, 1e-40), (-3e-18, -1e-18)])
def test_the_noise_of_a_step_across_the_onset_counts_for_nothing(before, after):
    space = equation_of(case := case_of("tank"), [0, 1], 6).space
    weights = Weights(build_problem(read_case(case)), 1e-7, None)
    start, end = (space.state(each * np.eye(1, 6)) for each in (before, after))
    weights.foresee(space, start, end, 0.2, 1e-12)
    assert 0 < weights.share < 1e-20


def test_a_narrow_peak_that_dissolves_at_an_infinite_speed():
    """Under dd/dt = −1/d², every particle loses the same volume."""
    density = "exp(-log(w)^2/0.1)/w"
    keys = {"omega_max": 100, "end": 0.6, "save": 2, "tolerance": 1e-3}
    result = solve(NONE, density, diameter_growth="-1/d^2", **keys)
    lost = np.pi / 2 * 0.6
    omega, weights = legendre.nodes_in(np.geomspace(lost, 10, 9), 20)
    number = weights * np.exp(-(np.log(omega) ** 2) / 0.1) / omega
    exact = [np.sum(number * (omega - lost) ** order) for order in range(4)]
    assert result.moments[-1] == pytest.approx(exact, rel=2e-3)
    assert result.summary["steps"] < 150


def test_a_thin_cell_that_moves_with_the_growth_does_not_change():
    edges = np.array([0, 1, 1 + 1e-9, 2, 2000]) ** 3
    fixed = equation_of(case_of("batch"), edges, 6)
    limits = np.outer([-1e300, 1e300], [0, 1, 1, 1, 0])
    equation = equation_on(fixed.scheme, space := replace(fixed.space, speed_limits=limits))
    rate = equation.rate(0.0, space.state(np.ones((4, 6)), scalars=0.6))
    assert rate[space.shifts][1] > 0
    assert not space.series(rate)[1].any()


def test_the_speeds_of_a_thin_cells_edges_have_their_true_slopes():
    x = np.array([0, 1, 1 + 1e-10, 3 - 1e-9, 2000])
    forcing = {"diameter_growth": "c*d^2*(1 + (d > 3))"}
    fixed = equation_of(case_of("batch", forcing=forcing), x**3, 6)
    limits = np.outer([-1e300, 1e300], [0, 1, 1, 1, 0])
    equation = equation_on(fixed.scheme, space := replace(fixed.space, speed_limits=limits))
    state = space.state(np.ones((4, 6)), scalars=0.6)
    speeds = equation.rate(0.0, state)[space.shifts]
    slopes = equation.jacobian(0.0, state).diagonal()[space.shifts]
    assert slopes[1:-1] == pytest.approx(2 * speeds[1:-1] / x[1:-1], rel=1e-6)


def test_a_cell_beside_a_waiting_edge_splits_near_its_middle():
    edges = np.array([0, 1e-30, 1])
    mesh = Mesh(edges, np.array([0, 1, 0]), edges[[0, -1]])
    assert mesh.changed(np.array([1])).edges[2] > 0.1
