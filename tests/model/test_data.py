import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import case_of, solve

import triwave
from triwave.model.tabulated import from_table
from triwave.numerics import legendre


@pytest.mark.parametrize(
    ("section", "keys", "words"),
    [
        ("initial", {"density": "1 - w"}, r"initial\.density.*negative.*at w = "),
        ("initial", {"density": "1 - 2*exp(-((w - 1.3)/1e-6)^2)"}, "negative.*w = 1.3"),
        ("initial", {"density": "sqrt(w - 1)"}, "not finite"),
        ("initial", {"density": "1/w^2"}, "diverges"),
        ("forcing", {"source": "150 - t"}, r"forcing\.source.*negative.*t = "),
        ("model", {"k1": "a - b", "k2": 0, "k3": 0}, r"model\.k1.*negative.*at a = .*b = "),
        ("model", {"k1": 1, "k2": "log(a - 1)", "k3": 0}, r"model\.k2.*not finite"),
        ("model", {"system": "smoluchowski", "kernel": lambda a: a}, r"model\.kernel.*raised"),
    ],
)
@pytest.mark.parametrize("scheme", ["galerkin", "fv"])
def test_bad_values_are_refused_with_their_place(section, keys, words, scheme):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(case_of("test1-short", **{section: keys}, method={"scheme": scheme}))


def test_callables_for_arrays_or_for_numbers_equal_the_formulas():
    keys = {"omega_max": 20, "end": 0.5, "tolerance": 1e-2}
    formulas = solve(triwave.kernels("a*b", "a", 1), "exp(-w)", **keys)
    system = triwave.kernels(np.multiply, lambda a, b: a if a > 0 else 0, lambda a, b: 1)
    callables = solve(system, lambda w: math.exp(-w), **keys)
    np.testing.assert_allclose(callables.moments, formulas.moments, rtol=1e-9)


@pytest.mark.parametrize(
    ("kernel", "degree"),
    [("a + b", 1), ("(a*b)^0.25/sqrt(a + b)", 0), ("max(a, b)^2", 2), ("a + b^2", None)],
)
def test_homogeneity_is_read_from_the_formula(kernel, degree):
    assert triwave.smoluchowski(kernel).degree == degree


values = st.lists(st.sampled_from([0.0, 1e-30, 1e-3, 1.0, 7.0, 1e6]), min_size=2, max_size=12)


@given(values, st.sampled_from([0.0, 0.5]))
def test_a_table_is_met_never_overshot_and_zero_outside(heights, start):
    x = start + np.arange(len(heights)) ** 1.5
    curve = from_table(np.column_stack([x, heights]).tolist(), "density", "initial").curve
    between = curve(np.linspace(x[0], x[-1], 500))
    np.testing.assert_allclose(curve(x), heights, rtol=1e-10, atol=1e-9)
    assert 0 <= between.min() <= between.max() <= max(heights) * (1 + 1e-10)
    assert not curve(np.array([x[0] - 0.1, x[-1] + 0.1])).any()


@given(values)
def test_every_bin_keeps_its_count(counts):
    edges = np.geomspace(1, 50, len(counts) + 1)
    rows = np.column_stack([edges[:-1], edges[1:], counts]).tolist()
    nodes, weights = legendre.nodes_in(edges, 4)
    found = (from_table(rows, "count", "initial").curve(nodes) * weights).sum(axis=1)
    np.testing.assert_allclose(found, counts, rtol=1e-10)
