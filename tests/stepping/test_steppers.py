from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import case_of, equation_of

import triwave
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.radau import radau
from triwave.stepping.anderson import Anderson
from triwave.stepping.continuation import eigenvalues, find_root
from triwave.stepping.control import StepControl
from triwave.stepping.elimination import Elimination
from triwave.stepping.exponential import heun_step
from triwave.stepping.linear import Shifted
from triwave.stepping.rosenbrock import Rosenbrock


class Forced:
    """y′ = −y² + forcing, made so that y = 2 + sin 3t."""

    autonomous, invariants = False, ()

    @staticmethod
    def exact(time):
        return np.array([2 + np.sin(3 * time)])

    def varying_rate(self, time, state):
        return 3 * np.cos(3 * time) + self.exact(time) ** 2

    def rate(self, time, state, held=None):
        return self.varying_rate(time, state) - state**2 + (0 if held is None else held * state)

    def near(self, time, state):
        return BlockMatrix.of(np.diag(-2 * state)), self.rate

    def damping(self, time):
        return np.array([4.0])

    def damp(self, change):
        return change


def errors(count, step):
    state, h, worst = Forced.exact(0), 1 / count, np.zeros(2)
    for i in range(count):
        middle, state = step(i * h, state, h)
        gaps = [middle - Forced.exact((i + 0.4) * h), state - Forced.exact((i + 1) * h)]
        worst = np.maximum(worst, np.abs(gaps)[:, 0])
    return worst


@pytest.mark.parametrize("kappa", [0.0, 2.5, -1.25])
def test_rosenbrock_steps_and_their_interpolant_have_order_five(kappa):
    def step(time, state, h):
        found = Rosenbrock(Forced(), time, state, (0, 2)).step(h, np.ones(1), kappa)
        return found.at(0.4), found.end

    coarse, fine = errors(20, step), errors(40, step)
    assert np.log2(coarse / fine) == pytest.approx([5, 5], abs=0.5)
    assert fine.max() < 1e-7


@pytest.mark.parametrize("kappa", [0.0, 2.5])
def test_the_second_estimate_of_the_error_follows_the_next_order(kappa):
    def estimates(h):
        step = Rosenbrock(Forced(), 0.3, Forced.exact(0.3), (0, 2)).step(h, np.ones(1), kappa)
        return step.clock.errors @ step.stages[:, 0]

    first, second = np.log2(estimates(1 / 80) / estimates(1 / 160))
    assert first == pytest.approx(5, abs=0.5)
    assert second > 5.8


def test_a_step_finds_the_clock_in_which_a_quadratic_decay_stands_still():
    class Decay:
        autonomous, invariants = True, ()

        def near(self, time, state):
            return BlockMatrix.of(np.diag(-2 * state)), lambda _, y: -(y**2)

    one = np.ones(1)
    stepper = Rosenbrock(Decay(), 0.0, one, (0, 9))
    assert stepper.next_kappa(stepper.step(0.05, one), one) == pytest.approx(1 / 1.05, rel=0.1)
    plain, slowed = (stepper.step(0.65, one, x) for x in (0, 1))
    for share in (0.3, 1):
        ours, theirs = (abs(x.at(share)[0] - 1 / (1 + 0.65 * share)) for x in (slowed, plain))
        assert ours < 1e-7 < 1e-5 < theirs


def test_the_exponential_step_has_order_two():
    def step(time, state, h):
        return heun_step(Forced(), time, state, h)[:2]

    coarse, fine = errors(100, step)[1], errors(200, step)[1]
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)
    assert fine < 1e-4


def test_a_stiff_forced_run_agrees_with_scipys_radau():
    edges = np.geomspace(1e-3, 1, 19)
    case = case_of("acoustic-forced")
    case["forcing"]["source"] += "*(1 + sin(t)/2)"
    case["method"] = {"edges": edges, "degree": 3, "tolerance": 1e-8, "estimate_error": False}
    result = triwave.run(case)
    equation = equation_of(case, edges, 4)
    first, last = result._solution.frames[0], result._solution.frames[-1]
    start = np.zeros(18 * 4 + 4)
    start[: first.values.size] = first.values.ravel()
    radau = solve_ivp(
        equation.rate,
        (0, 10),
        start,
        "Radau",
        jac=lambda t, y: equation.jacobian(t, y).dense(),
        rtol=1e-8,
        atol=1e-11,
    )
    np.testing.assert_allclose(np.append(last.values, last.ledger), radau.y[:, -1], atol=2e-7)


def test_continuation_finds_a_root_from_where_newton_diverges():
    root, _ = find_root(
        lambda y: -np.arctan(y - 1),
        lambda y: BlockMatrix.of(np.diag(-1 / (1 + (y - 1) ** 2))),
        np.array([6.0]),
        np.ones(1),
        1.0,
        1e-10,
    )
    assert root == pytest.approx([1.0])


@pytest.mark.parametrize("slow", [1e-3, -1e-3])
def test_the_slowest_rate_is_found_beside_rates_fifteen_decades_faster(slow):
    jacobian = -np.diag([slow, 1.0, 1e12]) + np.diag([0.3, 5.0], 1)
    assert -eigenvalues(BlockMatrix.of(jacobian), np.ones(3), 100.0)[0] == pytest.approx(slow)


def test_a_long_step_keeps_two_invariants():
    random = np.random.default_rng(1)
    weights = np.array([np.ones(8), np.arange(8.0)])
    keep = np.eye(8) - np.linalg.pinv(weights) @ weights
    jacobian, right = -keep @ np.diag(random.uniform(1, 2, 8)), keep @ random.normal(size=8)
    invariants = [Invariant(row, row) for row in weights]
    plain, kept = (
        Shifted(jacobian, 1e-11, np.ones(8), each).solve(right) for each in ([], invariants)
    )
    assert np.abs(weights @ kept).max() < 1e-13 < 1e-8 < np.abs(weights @ plain).max()
    np.testing.assert_allclose(-jacobian @ kept, right, atol=1e-9)


@pytest.mark.parametrize(("count", "shift"), [(50, 30.0), (700, 1e-3)])
def test_systems_are_solved_to_round_off_over_two_hundred_decades(count, shift):
    random, sizes = np.random.default_rng(2), np.geomspace(1e-100, 1e100, count)
    scaled = random.normal(size=(count, count)) - 30 * np.eye(count)
    right = random.normal(size=(3, count))
    matrix = Shifted(scaled * sizes[:, None] / sizes, shift, sizes)
    inverse = np.linalg.inv(shift * np.eye(count) - scaled)
    np.testing.assert_allclose(matrix.solve(right * sizes) / sizes, right @ inverse.T, atol=1e-12)
    found = matrix.solve_transposed((right / sizes).T).T * sizes
    np.testing.assert_allclose(found, right @ inverse, atol=1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32 - 1))
def test_elimination_by_blocks_agrees_with_the_dense_inverse(seed):
    random = np.random.default_rng(seed)
    stops = np.cumsum([0, *random.integers(1, 6, 5)])
    jacobian = BlockMatrix([slice(*ends) for ends in pairwise(stops.tolist())])
    for key in np.argwhere(random.random((5, 5)) < 0.4).tolist():
        block = jacobian[tuple(key)]
        block += random.normal(size=block.shape) * (random.random(block.shape[1]) < 0.7)
    inverse = np.linalg.inv(9 * np.eye(stops[-1]) - jacobian.dense())
    matrix, right = Elimination(jacobian, 9.0, np.ones(stops[-1])), np.eye(stops[-1])
    np.testing.assert_allclose(matrix.solve(right), inverse.T, atol=1e-13)
    np.testing.assert_allclose(matrix.solve_transposed(right), inverse.T, atol=1e-13)


def test_steps_keep_up_with_a_time_scale_that_grows():
    """Where the error depends only on h/t, it settles at the aim and not far below."""

    def last_error(follows):
        control, time = StepControl(wanted=0.01), 1.0
        for _ in range(40):
            h = control.wanted
            control.accept(h, error := (h / time / 0.3) ** 5, False, 1 + follows * h / time)
            time += h
        return error

    assert last_error(False) < 0.25 < 0.5 < last_error(True) < 0.7


@pytest.mark.parametrize("count", [2, 3, 4])
def test_radau_has_its_order_at_the_end_of_a_step(count):
    def error(h):
        rule = radau(count)
        return abs(
            np.linalg.solve(np.eye(count) + h * rule.integral, np.ones(count))[-1] - np.exp(-h)
        )

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(2 * count, abs=0.2)


def test_anderson_solves_a_linear_map_that_diverges():
    matrix, mixer, x = np.array([[2.0, 1], [0, -3]]), Anderson(), np.zeros(2)
    for _ in range(3):
        x = mixer.next(x, matrix @ x + 1, np.ones(2))
    np.testing.assert_allclose(x, matrix @ x + 1)
