import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from triwave.numerics import legendre, threads
from triwave.numerics.convolution import convolve, correlate
from triwave.numerics.numbering import number
from triwave.numerics.panels import NODES, find_panels

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(3, 8))
def test_splitting_is_exact_and_merging_keeps_the_moments(seed, size):
    random = np.random.default_rng(seed)
    fine = np.sort(random.random(10))
    coarse, series = fine[::3].copy(), random.normal(size=(9, size))
    merged = legendre.transfer(fine, series, coarse)
    nodes, weights = (x.ravel() for x in legendre.nodes_in(fine, 8))
    gap = legendre.evaluate(coarse, merged, nodes) - legendre.evaluate(fine, series, nodes)
    np.testing.assert_allclose((weights * gap) @ np.vander(nodes, 3), 0, atol=1e-12)
    points = random.uniform(fine[0], fine[-1], 20)
    split = legendre.evaluate(fine, legendre.transfer(coarse, merged, fine), points)
    np.testing.assert_allclose(split, legendre.evaluate(coarse, merged, points), rtol=1e-8)


@given(seeds, st.integers(1, 3000))
def test_blocked_convolutions_equal_numpys(seed, count):
    a, b = np.random.default_rng(seed).random((2, count))
    np.testing.assert_allclose(convolve(a, b)[:-1], np.convolve(a, b), atol=1e-10)
    np.testing.assert_allclose(convolve(a, a)[:-1], np.convolve(a, a), atol=1e-10)
    np.testing.assert_allclose(correlate(a, b), np.correlate(b, a, "full")[count - 1 :], atol=1e-10)


@given(st.lists(st.integers(-9, 9), min_size=1))
def test_values_are_numbered_by_first_appearance(keys):
    order = list(dict.fromkeys(keys))
    numbers, firsts = number(np.array(keys))
    assert numbers.tolist() == [order.index(key) for key in keys]
    assert firsts.tolist() == [keys.index(key) for key in order]


def test_panels_find_a_jump_and_integrate_to_round_off():
    def function(x):
        return np.where(x < 0.7, np.sqrt(x), 0)

    found = find_panels(function, np.array([0.0, 1.0]), np.empty(0))
    nodes, weights = legendre.nodes_in(found.edges, NODES)
    assert found.jumps == pytest.approx([0.7], abs=1e-14)
    assert np.sum(weights * function(nodes)) == pytest.approx(0.7**1.5 / 1.5, rel=1e-11)


def test_small_work_stays_on_one_thread(monkeypatch):
    monkeypatch.setattr(threads, "available", lambda: 2)
    assert threads.in_shares(lambda *share: share, 100, 60) == [(0, 100)]
    assert threads.in_shares(lambda *share: share, 100, 30) == [(0, 50), (50, 100)]
