import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import triwave
from triwave.schemes.fv import diagonals
from triwave.schemes.fv.diagonals import Diagonals
from triwave.schemes.fv.fourier import Fourier
from triwave.schemes.fv.grid import Grid
from triwave.schemes.fv.reference import PlainSums

ASYMMETRIC = triwave.kernels("a*b*(1 + a)", "a*b^2/2", "a^2*b/(1 + b)")
seeds = st.integers(0, 2**32 - 1)


@st.composite
def grids(draw):
    cells, low = draw(st.integers(1, 40)), draw(st.sampled_from([0.0, 1e-8, 0.25, 0.3, 4.0]))
    kind = draw(st.sampled_from(["uniform", "geometric", "random"]))
    if kind == "random":
        widths = np.random.default_rng(draw(seeds)).lognormal(-2, 1.5, cells)
        return Grid(low + np.append(0, widths.cumsum()))
    spacing = np.geomspace if kind == "geometric" and low else np.linspace
    return Grid(spacing(low, low + 5, cells + 1))


def assert_same(fast, plain, amounts):
    (rate, outflow), (expected, expected_outflow) = fast(amounts), plain(amounts)
    np.testing.assert_allclose(rate, expected, atol=1e-12 * np.abs(expected).max() + 1e-14)
    assert outflow == pytest.approx(expected_outflow, rel=1e-12)


@given(grids(), st.booleans(), st.booleans(), seeds)
def test_the_compiled_operator_equals_the_plain_sums(grid, open_, weighted, seed):
    parts = ASYMMETRIC, grid, open_, weighted
    assert_same(
        Diagonals(*parts), PlainSums(*parts), np.random.default_rng(seed).random(grid.cells)
    )


@given(grids(), st.booleans(), seeds, st.tuples(*[st.floats(0, 2)] * 3))
def test_the_weighted_scheme_keeps_its_energy(grid, open_, seed, powers):
    system = triwave.kernels(*(f"a^{p}*(1 + b)^{i}" for i, p in enumerate(powers)))
    amounts = np.random.default_rng(seed).random(grid.cells)
    rate, outflow = Diagonals(system, grid, open_, weighted=True)(amounts)
    assert abs(grid.centres @ rate + outflow) <= 1e-12 * (grid.centres @ np.abs(rate) + 1)


@pytest.mark.parametrize("low", [0.0, 1e-8, 0.37])
@pytest.mark.parametrize(("open_", "weighted"), [(True, False), (False, True), (True, True)])
def test_the_fft_operator_equals_the_plain_sums(low, open_, weighted):
    parts = triwave.product(1, 0.5, 0.75), Grid(np.linspace(low, 9, 701)), open_, weighted
    assert_same(Fourier(*parts), PlainSums(*parts), np.random.default_rng(1).random(700))


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setenv("TRIWAVE_THREADS", "2")
    monkeypatch.setattr(diagonals, "_THREAD_SHARE", 50)
    parts = ASYMMETRIC, Grid(np.geomspace(0.01, 5, 61)), True, True
    assert_same(Diagonals(*parts), PlainSums(*parts), np.random.default_rng(2).random(60))


def test_on_a_tie_sums_go_up_and_differences_down():
    j, k = np.tril_indices(30, -1)
    tied, nearly = Grid(np.linspace(0, 0.7, 31)), np.linspace(1e-8, 0.7, 31)
    x = Grid(nearly).centres
    np.testing.assert_array_equal(tied.sum_cell(j, k), nearly[1:].searchsorted(x[j] + x[k]))
    np.testing.assert_array_equal(tied.difference_cell(j, k), nearly[1:].searchsorted(x[j] - x[k]))
