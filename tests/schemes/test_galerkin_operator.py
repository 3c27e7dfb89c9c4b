from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ASYMMETRIC, case_of, equation_of, state_of

import triwave
from triwave.model.budget import Ledger
from triwave.model.terms.triads import Shape, Triads
from triwave.numerics.basis import Basis
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.reference import collision_rate
from triwave.schemes.galerkin.triads.store import BlockStore

LEDGER, OUTFLOW = 4, -4
seeds = st.integers(0, 2**32 - 1)


def collide(system, size, edges, open_):
    scheme = Scheme([Triads((Shape(system, None),), open_)])
    return Equation(scheme, Spaces([Space(Basis(), edges, size, Ledger())]))


def unshared(power, size, edges):
    """Every piece integrated by itself, for kernels that are not known to be homogeneous."""
    system = triwave.kernels(*[lambda a, b: (a * b) ** power] * 3)
    store = BlockStore(system, size, Basis())
    with patch.object(store.merger, "merged", lambda blocks: blocks):
        return Collisions(store, edges, True)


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
    rate = collide(system, size, edges, open_).rate(0, state)
    expected = weak_form(system, edges, open_, state, 10, reach=size + 1)
    np.testing.assert_allclose(rate[:-LEDGER], expected[:-1], atol=1e-4 * np.abs(expected).max())
    assert rate[OUTFLOW] == pytest.approx(expected[-1], rel=1e-4)


def test_the_products_that_blocks_leave_out_are_below_what_the_series_lack():
    edges, size = np.array([0.2, 0.5, 1.3, 2.0]), 7
    longer = state_of(collide(ASYMMETRIC, 12, edges, True), lambda w: np.sin(5 * w) / w)
    longer = longer[:-LEDGER].reshape(-1, 12)
    state = np.append(longer[:, :size], np.zeros(LEDGER))
    found = collide(ASYMMETRIC, size, edges, True).rate(0, state)[:-LEDGER]
    true = collision_rate(ASYMMETRIC, edges, True, longer, 16)[0]
    missed = np.abs(found.reshape(-1, size) - true[:, :size])
    assert missed.max() < np.abs(true[:, size:]).max()


@given(seeds, st.integers(1, 12), st.sampled_from([4, 6]), st.booleans())
def test_energy_is_kept_and_the_jacobian_is_exact_on_any_grid(seed, cells, size, open_):
    edges = np.append(0, np.random.default_rng(seed).lognormal(0, 2, cells).cumsum())
    operator = collide(ASYMMETRIC, size, edges, open_)
    state, change = random_state(cells, size, seed), random_state(cells, size, seed + 1)
    rate = operator.rate(0, state)
    assert abs(rate[:-LEDGER:size].sum() + rate[OUTFLOW]) <= 1e-12 * np.abs(rate).max()
    # Central differences of a quadratic are exact.
    expected = (operator.rate(0, state + change) - operator.rate(0, state - change)) / 2
    found = operator.jacobian(0, state) @ change
    np.testing.assert_allclose(found, expected, atol=1e-11 * np.abs(expected).max())


def test_the_jacobian_includes_the_damping():
    equation = equation_of(case_of("acoustic-forced"), np.geomspace(1e-3, 1, 8), 4)
    state, change = random_state(7, 4, 1), random_state(7, 4, 2)
    expected = (equation.rate(0, state + change) - equation.rate(0, state - change)) / 2
    np.testing.assert_allclose(equation.jacobian(0, state) @ change, expected, rtol=1e-9)


def test_the_thermal_spectrum_is_stationary_over_twelve_decades():
    edges, size = np.geomspace(1e-6, 1e6, 25), 4
    operator = collide(triwave.system("acoustic-2d"), size, edges, open_=False)

    def rate(power):
        return operator.rate(0, state_of(operator, lambda w: w ** (power - 1)))[:-LEDGER].reshape(
            -1, size
        )

    round_off = 1e-10 + 1e-15 * edges[-1] / edges[1:]  # gain and loss cancel to the order of a/b
    assert (np.abs(rate(1)).max(axis=1) < round_off * np.abs(rate(1.01)).max(axis=1)).all()


@given(seeds, st.sampled_from([0.5, 0.75]))
def test_blocks_that_are_shared_merged_and_kept_from_grid_to_grid_stay_right(seed, power):
    size, rng = 4, np.random.default_rng(seed)
    store, lattice = BlockStore(triwave.product(power), size, Basis()), 2 ** np.arange(0, 12, 0.5)
    with patch("triwave.schemes.galerkin.triads.store._KEEP", 2000):
        for _ in range(5):
            edges = np.delete(lattice, rng.integers(len(lattice), size=2))
            series = random_state(len(edges) - 1, size)[:-LEDGER]
            found = Collisions(store, edges, True).rate(series)
            expected = unshared(power, size, edges).rate(series)
            np.testing.assert_allclose(found, expected, atol=1e-9 * np.abs(found).max())


def test_a_homogeneous_kernel_needs_integrals_in_proportion_to_the_cells():
    def distinct(cells):
        store = BlockStore(triwave.product(1), 4, Basis())
        return len(np.unique(store.blocks(1.5 ** np.arange(cells + 1.0), False).entry))

    assert distinct(60) < 2.2 * distinct(30)


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_one_pass_serves_several_states_and_single_precision_any_scale(scale):
    operator = collide(ASYMMETRIC, 6, np.geomspace(0.1, 9, 8), True)
    states = scale * np.array([random_state(7, 6, seed) for seed in range(3)])
    for state, jacobian in zip(states, operator.jacobians([0] * 3, states)[0, 0], strict=True):
        rate = operator.rate(0, state)
        np.testing.assert_allclose(jacobian @ state / 2, rate, atol=1e-12 * np.abs(rate).max())
    nearby = states[2] + states[0] / 10 * (np.arange(states.shape[1]) % 6 < 3)
    found = operator.near(0, states[2])[1](0, nearby)
    np.testing.assert_allclose(found, operator.rate(0, nearby), atol=1e-8 * np.abs(found).max())


def test_few_points_serve_across_the_sliver_that_a_small_size_pushes_over_an_edge():
    edges, size = np.array([0.01, 0.019, 1, 2, 3.5]), 7
    state = random_state(4, size) * (np.arange(4 * size + LEDGER) // size % 2 == 0)
    operator = collide(ASYMMETRIC, size, edges, True)
    large = np.append(np.zeros(size), state[size:])
    found = (operator.rate(0, state) - operator.rate(0, large))[2 * size : -LEDGER]
    both, alone = (weak_form(ASYMMETRIC, edges, True, x, 12, size + 1) for x in (state, large))
    np.testing.assert_allclose(
        found, (both - alone)[2 * size : -1], atol=1e-8 * np.abs(found).max()
    )
