from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ASYMMETRIC, path_of

import triwave
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case
from triwave.model.budget import Ledger
from triwave.numerics import legendre
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.terms.base import Space
from triwave.schemes.galerkin.triads import collisions, shortening
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.pointwise import Pointwise
from triwave.schemes.galerkin.triads.reference import collision_rate
from triwave.schemes.galerkin.triads.store import BlockStore

LEDGER, OUTFLOW = 4, -4
seeds = st.integers(0, 2**32 - 1)


def collide(store, edges, open_, **keys):
    return Equation(
        Space(edges, store.size, Ledger()), [Collisions(store, edges, open_, **keys)], True
    )


def random_state(cells, size, seed=0):
    return np.append(np.random.default_rng(seed).normal(size=cells * size), np.zeros(LEDGER))


def weak_form(system, edges, open_, state, points, reach):
    """The rate and then the outflow, from the products of orders that add up to under `reach`."""
    series = state[:-LEDGER].reshape(len(edges) - 1, -1)
    orders, factors = np.arange(series.shape[1]), np.cos(np.linspace(0, np.pi, 2 * series.shape[1]))
    rates = [
        np.append(*collision_rate(system, edges, open_, series * x**orders, points))
        for x in factors
    ]
    return np.polynomial.polynomial.polyfit(factors, rates, 2 * orders[-1])[:reach].sum(axis=0)


@pytest.mark.parametrize("open_", [True, False])
@pytest.mark.parametrize(
    ("system", "edges"),
    [(ASYMMETRIC, [0, 0.4, 0.5, 1.3, 2.0]), (triwave.smoluchowski("a*b^2"), [0.2, 0.3, 1.0, 1.7])],
)
def test_the_compiled_operator_equals_the_weak_form_by_quadrature(system, edges, open_):
    edges, size = np.array(edges), 4
    state = random_state(len(edges) - 1, size)
    rate = collide(BlockStore(system, size), edges, open_).rate(0, state)
    expected = weak_form(system, edges, open_, state, 10, reach=size + 1)
    np.testing.assert_allclose(rate[:-LEDGER], expected[:-1], atol=1e-4 * np.abs(expected).max())
    assert rate[OUTFLOW] == pytest.approx(expected[-1], rel=1e-4)


def test_the_products_that_blocks_leave_out_are_below_what_the_series_lack():
    edges, size = np.array([0.2, 0.5, 1.3, 2.0]), 7
    nodes, weights = legendre.nodes_in(edges, 12)
    longer = legendre.project(edges, edges, np.sin(5 * nodes) * weights, 12)
    state = np.append(longer[:, :size], np.zeros(LEDGER))
    found = collide(BlockStore(ASYMMETRIC, size), edges, True).rate(0, state)[:-LEDGER]
    true = collision_rate(ASYMMETRIC, edges, True, longer, 16)[0]
    missed = np.abs(found.reshape(-1, size) - true[:, :size])
    assert missed.max() < np.abs(true[:, size:]).max()


@given(seeds, st.integers(1, 12), st.sampled_from([4, 6]), st.booleans())
def test_energy_is_kept_and_the_jacobian_is_exact_on_any_grid(seed, cells, size, open_):
    edges = np.append(0, np.random.default_rng(seed).lognormal(0, 2, cells).cumsum())
    operator = collide(BlockStore(ASYMMETRIC, size), edges, open_)
    state, change = random_state(cells, size, seed), random_state(cells, size, seed + 1)
    rate = operator.rate(0, state)
    assert abs(rate[:-LEDGER:size].sum() + rate[OUTFLOW]) <= 1e-12 * np.abs(rate).max()
    # Central differences of a quadratic are exact.
    expected = (operator.rate(0, state + change) - operator.rate(0, state - change)) / 2
    found = operator.jacobian(0, state) @ change
    np.testing.assert_allclose(found, expected, atol=1e-11 * np.abs(expected).max())


def test_the_jacobian_includes_the_damping():
    problem = build_problem(read_case(path_of("acoustic-forced")))
    equation = Scheme(problem, 4).equation(np.geomspace(1e-3, 1, 8))
    state, change = random_state(7, 4, 1), random_state(7, 4, 2)
    expected = (equation.rate(0, state + change) - equation.rate(0, state - change)) / 2
    np.testing.assert_allclose(equation.jacobian(0, state) @ change, expected, rtol=1e-9)


def test_the_thermal_spectrum_is_stationary_over_twelve_decades():
    edges, size = np.geomspace(1e-6, 1e6, 25), 4
    nodes, weights = legendre.nodes_in(edges, size)
    operator = collide(BlockStore(triwave.system("acoustic-2d"), size), edges, open_=False)

    def rate(power):
        series = legendre.project(edges, edges, nodes**power * weights, size)
        return operator.rate(0, np.append(series, np.zeros(LEDGER)))[:-LEDGER].reshape(-1, size)

    round_off = 1e-10 + 1e-15 * edges[-1] / edges[1:]  # gain and loss cancel to the order of a/b
    assert (np.abs(rate(1)).max(axis=1) < round_off * np.abs(rate(1.01)).max(axis=1)).all()


def test_sharing_merging_reuse_and_threads_change_nothing(monkeypatch):
    system, size = triwave.product(0.75), 4
    coarse = np.geomspace(1e-3, 1e3, 19)
    edges = np.union1d(coarse, np.sqrt(coarse[4:9] * coarse[5:10]))
    state = random_state(len(edges) - 1, size)
    plain = collide(BlockStore(system, size, share=False), edges, True, merge=False)
    rate, jacobian = plain.rate(0, state), plain.jacobian(0, state)
    monkeypatch.setattr(collisions, "_THREAD_SHARE", 1000)
    store = BlockStore(system, size)
    collide(store, coarse, True)
    fast = collide(store, edges, True)
    np.testing.assert_allclose(fast.rate(0, state), rate, rtol=1e-8)
    np.testing.assert_allclose(
        fast.jacobian(0, state), jacobian, atol=1e-10 * np.abs(jacobian).max()
    )


@given(seeds, st.sampled_from([0.5, 0.75]))
def test_blocks_and_sums_that_are_kept_from_grid_to_grid_stay_right(seed, power):
    system, size, rng = triwave.product(power), 4, np.random.default_rng(seed)
    store, lattice = BlockStore(system, size), 2 ** np.arange(0, 12, 0.5)
    with patch("triwave.schemes.galerkin.triads.store._KEEP", 2000):
        for _ in range(5):
            edges = np.delete(lattice, rng.integers(len(lattice), size=2))
            state = random_state(len(edges) - 1, size)
            plain = collide(BlockStore(system, size, share=False), edges, True, merge=False)
            found = collide(store, edges, True).rate(0, state)
            np.testing.assert_allclose(found, plain.rate(0, state), atol=1e-9 * np.abs(found).max())


def test_a_homogeneous_kernel_needs_integrals_in_proportion_to_the_cells():
    def distinct(cells):
        store = BlockStore(triwave.product(1), 4)
        return len(np.unique(store.blocks(1.5 ** np.arange(cells + 1.0), False).entry))

    assert distinct(60) < 2.2 * distinct(30)


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_one_pass_serves_several_states_and_single_precision_any_scale(scale):
    operator = collide(BlockStore(ASYMMETRIC, 6), np.geomspace(0.1, 9, 8), True)
    states = scale * np.array([random_state(7, 6, seed) for seed in range(3)])
    for state, jacobian in zip(states, operator.jacobians([0] * 3, states), strict=True):
        rate = operator.rate(0, state)
        np.testing.assert_allclose(jacobian @ state / 2, rate, atol=1e-12 * np.abs(rate).max())
    nearby = states[2] + states[0] / 10 * (np.arange(states.shape[1]) % 6 < 3)
    found = operator.near(0, states[2])[1](0, nearby)
    np.testing.assert_allclose(found, operator.rate(0, nearby), atol=1e-8 * np.abs(found).max())


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_sixteen_bits_serve_the_higher_products_of_a_smooth_change(monkeypatch, scale):
    monkeypatch.setattr(shortening, "_CACHED", 0)
    operator = collide(BlockStore(ASYMMETRIC, 6), np.geomspace(0.1, 9, 8), True, tolerance=1e-8)
    state, change = (scale * random_state(7, 6, seed) for seed in range(2))
    nearby = state + change / 10 * 0.1 ** (np.arange(len(state)) % 6)
    found = operator.near(0, state)[1](0, nearby)
    size = np.abs(found).max()
    np.testing.assert_allclose(found, operator.rate(0, nearby), atol=1e-8 * size)
    assert abs(found[:-LEDGER:6].sum() + found[OUTFLOW]) <= 1e-14 * size


@pytest.mark.parametrize("open_", [True, False])
def test_rates_from_points_equal_the_weak_form_on_one_grid_after_another(open_):
    systems, size = [ASYMMETRIC, triwave.smoluchowski("a*b^2")], 7
    points = Pointwise(systems, None, 0, size)
    for edges in ([1, 1.4, 2, 3], [1, 1.4, 2, 2.5, 3, 4], [1, 1.4, 2, 3, 4], [1, 1.4, 2, 3, 4, 5]):
        edges = np.array(edges, float)
        points.move_to(edges, open_)
        series = np.random.default_rng(0).normal(size=(2, len(edges) - 1, size))
        series *= 0.1 ** np.arange(size)
        for system, found in zip(systems, points.rates(series)[1], strict=True):
            expected = np.append(*collision_rate(system, edges, open_, series[1], 14))
            np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


def test_few_points_serve_across_the_sliver_that_a_small_size_pushes_over_an_edge():
    edges, size = np.array([0.01, 0.019, 1, 2, 3.5]), 7
    state = random_state(4, size) * (np.arange(4 * size + LEDGER) // size % 2 == 0)
    operator = collide(BlockStore(ASYMMETRIC, size), edges, True)
    large = np.append(np.zeros(size), state[size:])
    found = (operator.rate(0, state) - operator.rate(0, large))[2 * size : -LEDGER]
    both, alone = (weak_form(ASYMMETRIC, edges, True, x, 12, size + 1) for x in (state, large))
    np.testing.assert_allclose(
        found, (both - alone)[2 * size : -1], atol=1e-8 * np.abs(found).max()
    )
