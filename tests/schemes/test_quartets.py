import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import case_of, equation_of, state_of

from triwave.schemes.galerkin.quartets.reference import collision_rate

POINTS = np.array([0.3, 1.2, 2.2, 5.5])
KNOWN = {
    "nls": [0.08049002, 0.05889834, -0.10729052, 0.00136918],
    "bose": [3.69026989, 0.99154885, -2.86294163, 0.06759020],
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_running_sums_equal_the_textbook_integral(name):
    def shell(omega):
        return 0.1 * np.exp(-((omega - 2) ** 2))

    plain = [collision_rate(shell, omega, 10, name == "bose") for omega in POINTS]
    np.testing.assert_allclose(plain, KNOWN[name], rtol=1e-5)
    equation = equation_of(case_of(name), np.append([0, 0.1, 0.2], np.linspace(0.4, 10, 17)), 8)
    state = state_of(equation, lambda w: 2 * np.pi * np.sqrt(w) * shell(w))
    rate = equation.space.elements.density(equation.space.series(equation.rate(0, state)), POINTS)
    np.testing.assert_allclose(rate / (2 * np.pi * np.sqrt(POINTS)), plain, rtol=1e-4)


@given(st.integers(0, 2**32 - 1), st.integers(1, 6), st.sampled_from(["bose", "nls-forced"]))
def test_both_budgets_close_and_the_jacobian_is_exact_on_any_grid(seed, cells, name):
    random = np.random.default_rng(seed)
    edges = np.append(0, random.lognormal(0, 1, cells).cumsum())
    equation = equation_of(case_of(name), edges / edges[-1] * 10, 5)
    state, change = random.normal(size=(2, equation.space.unknowns))
    rate = equation.rate(0, state)
    assert len(equation.invariants) == 2
    for weights, _ in equation.invariants:
        assert abs(weights @ rate) < 1e-12 * np.abs(rate).max()
    # This stencil is exact for a cubic.
    f = [equation.rate(0, state + step * change) for step in (-2, -1, 1, 2)]
    expected = (8 * (f[2] - f[1]) - (f[3] - f[0])) / 12
    found = equation.jacobian(0, state) @ change
    np.testing.assert_allclose(found, expected, atol=1e-10 * np.abs(expected).max())
