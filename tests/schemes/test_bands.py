from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ASYMMETRIC

import triwave
from triwave.numerics import legendre
from triwave.schemes.galerkin.bands.collisions import BandedCollisions
from triwave.schemes.galerkin.bands.plan import bands_of
from triwave.schemes.galerkin.bands.points import is_smooth
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore

BROWNIAN = triwave.smoluchowski("(a^(1/3) + b^(1/3))*(a^(-1/3) + b^(-1/3))")
ONLY_INSIDE = triwave.kernels("a*b", "a*b*(10 - a - b)^3.5", "a*b*(10 - a - b)^4.5")


def series_of(function, edges, size):
    nodes, weights = legendre.nodes_in(edges, 12)
    return legendre.project(edges, edges, function(nodes) * weights, size)


def rate_of(operator, series):
    """With the outflow last."""
    rate = np.zeros(series.size + 1)
    operator.add_rate(0, np.append(series, 0), rate)
    return rate


def banded_rate(system, edges, series, open_):
    return rate_of(BandedCollisions(system, edges, bands_of(edges), series.shape[1], open_), series)


def rate_from_blocks(system, edges, series, open_, size):
    """Of degree 7, so that they leave out next to nothing, but cut back to this `size`."""
    padded = np.pad(series, ((0, 0), (0, 8 - series.shape[1])))
    rate = rate_of(Collisions(BlockStore(system, 8), edges, open_), padded)
    return np.append(rate[:-1].reshape(-1, 8)[:, :size], rate[-1])


@pytest.mark.parametrize(
    ("system", "low", "open_", "size"),
    [
        (ASYMMETRIC, 0, True, 4),
        (ASYMMETRIC, 0.37, False, 4),
        (BROWNIAN, 0.01, True, 6),
        (ONLY_INSIDE, 0.5, True, 4),
    ],
)
def test_on_an_even_grid_the_bands_give_the_rate_of_the_blocks(system, low, open_, size):
    edges = np.linspace(low, 10, 81)
    series = series_of(lambda w: w * np.exp(-w / 2) * (2 + np.sin(3 * w)), edges, size)
    found = banded_rate(system, edges, series, open_)
    expected = rate_from_blocks(system, edges, series, open_, size)
    errors = np.abs(found - expected) / np.abs(expected[:-1]).max()
    assert errors.max() < 1e-5  # the last coefficient feels a kink within a cell
    assert np.delete(errors, np.s_[size - 1 :: size]).max() < 1e-7
    assert open_ or found[-1] == 0


@pytest.mark.parametrize("system", [ASYMMETRIC, BROWNIAN])
def test_on_a_geometric_grid_the_bands_are_as_close_to_the_true_rate_as_the_blocks(system):
    edges = np.geomspace(1e-3, 40, 101)
    longer = series_of(lambda w: w * np.exp(-w), edges, 8)
    series, true = longer[:, :4].copy(), rate_from_blocks(system, edges, longer, True, 4)
    blocks = rate_of(Collisions(BlockStore(system, 4), edges, True), series)
    error = np.abs(banded_rate(system, edges, series, True) - true).sum()
    assert error < 3 * np.abs(blocks - true).sum() < 1e-3 * np.abs(true).sum()


def test_a_size_fourteen_decades_smaller_still_moves_the_large_ones():
    """Under K = 1, a mass m of dust carries N = e^(−ω) upward at the speed m."""
    edges = np.geomspace(1e-14, 30, 501)
    large = series_of(lambda w: w * np.exp(-w) * (w > edges[250]), edges, 4)
    dust = series_of(lambda w: 1 / edges[9] * (w < edges[9]), edges, 4)
    operator = BandedCollisions(triwave.smoluchowski("1"), edges, bands_of(edges), 4, True)
    found = (rate_of(operator, large + dust) - rate_of(operator, large))[:-1].reshape(-1, 4)
    np.testing.assert_allclose(found[420:, 0], dust[:, 0].sum() * large[420:, 0], atol=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1), st.booleans(), st.booleans())
def test_any_grid_has_a_nested_lattice_that_keeps_the_energy(seed, from_zero, open_):
    random = np.random.default_rng(seed)
    edges = np.exp(random.uniform(0.05, 0.07, 101).cumsum() + random.normal(0, 20))
    edges[0] *= not from_zero
    bands = bands_of(edges)
    assert [bands[0].low, bands[-1].high] == pytest.approx(edges[[0, -1]], rel=1e-12, abs=0)
    for lower, upper in pairwise(bands):
        assert lower.high == pytest.approx(upper.low, rel=1e-12, abs=0)
        assert np.log2(upper.step / lower.step) in range(5)
    rate = rate_of(BandedCollisions(BROWNIAN, edges, bands, 4, open_), random.random((100, 4)))
    assert abs(rate[::4].sum()) < 1e-12 * np.abs(rate[::4]).sum()


def test_one_narrow_cell_leaves_a_grid_to_the_blocks():
    edges = np.geomspace(1e-3, 10, 400)
    assert bands_of(edges)
    assert not bands_of(np.union1d(edges, edges[300] * (1 + 1e-9)))


@pytest.mark.parametrize(
    ("system", "smooth"),
    [
        (ASYMMETRIC, True),
        (BROWNIAN, True),
        (triwave.smoluchowski("abs(a - b)*(a + b)"), False),
        (triwave.kernels("1", "where(a < b, 1, 2)", "0"), False),
    ],
)
def test_a_seam_along_the_diagonal_is_seen(system, smooth):
    assert is_smooth(system, 0, 10) == smooth
