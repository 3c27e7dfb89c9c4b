import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import case_of, equation_of, state_of

import triwave
from triwave.numerics import legendre
from triwave.schemes.galerkin.quartets.reference import collision_rate

POINTS = np.array([0.3, 1.2, 2.2, 5.5])
KNOWN = {
    "nls-3d": [0.08049002, 0.05889834, -0.10729052, 0.00136918],
    "bose-gas": [3.69026989, 0.99154885, -2.86294163, 0.06759020],
    "nls-2d": [0.00965323, -0.00060943, -0.01445064, 0.00020881],
}
GRID = np.append([0, 0.05, 0.1, 0.2], np.linspace(0.4, 10, 25))
CUSTOM = {"system": "custom", "dimension": 3, "dispersion": "k^2"}
MODELS = [
    {"system": "bose-gas"},
    {"system": "nls-2d"},
    {"system": "mmt", "beta": 0.5},
    {"system": "bose-gas", "condensate": True},
    CUSTOM | {"dispersion": "sqrt(k^2 + k^4)", "quartet": "k*k1*k2*k3"},
    CUSTOM | {"dispersion": "k^0.7", "quartet": "1", "bosons": True},
    CUSTOM | {"quartet": "1", "interaction": "k1*k2", "bosons": True},
]


def shell(omega):
    return 0.1 * np.exp(-((omega - 2) ** 2))


def system_of(model):
    return triwave.system(model["system"], **{k: v for k, v in model.items() if k != "system"})


def rates(model, edges, n, points):
    """∂n/∂t by the scheme."""
    case, modes = case_of("nls", model=model), system_of(model).mode_density
    equation = equation_of(
        case | {"domain": {"omega_max": edges[-1], "boundary": "closed"}}, edges, 8
    )
    rate = equation.rate(0, state_of(equation, lambda w: modes(w) * n(w)))
    return equation.spaces[0].elements.density(equation.spaces[0].series(rate), points) / modes(
        points
    )


@pytest.mark.parametrize("name", KNOWN)
def test_the_scheme_and_the_textbook_integral_give_the_known_rates(name):
    plain = [collision_rate(triwave.system(name), shell, omega, 10, 80) for omega in POINTS]
    np.testing.assert_allclose(plain, KNOWN[name], rtol=1e-6, atol=1e-8)
    found = rates({"system": name}, GRID, shell, POINTS)
    np.testing.assert_allclose(found, KNOWN[name], rtol=1e-6, atol=1e-8)


def test_the_known_rates_of_mmt():
    edges = np.r_[0, np.linspace(0.2, 2.6, 41), np.linspace(2.8, 20**0.5, 5)]
    points = np.sqrt([0.5, 1.5, 2, 3, 5])
    found = rates({"system": "mmt"}, edges, lambda w: np.exp(-((w * w - 2) ** 2)), points)
    np.testing.assert_allclose(found, [12.181923, -5.49454, -5.569248, -1.221567, 1.630262], 1e-6)


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"dispersion": "sqrt(k^2 + k^4)", "quartet": "sqrt(k*k1*k2*k3)"}, 1e-5),
        ({"quartet": "k + k1 + k2 + k3", "bosons": True}, 1e-5),
        ({"dimension": 2, "dispersion": "k^1.5", "quartet": "1"}, 1e-5),
        ({"dispersion": "k^0.6", "quartet": "1"}, 5e-4),
        ({"dimension": 2, "dispersion": "sqrt(k)", "quartet": "1"}, 3e-3),
    ],
)
def test_any_quartets_equal_the_textbook_integral(keys, limit):
    """The plain rule converges slowly across the edge of the resonances of a concave ω(k)."""
    system, points = system_of(CUSTOM | keys), POINTS[1:3]
    plain = [collision_rate(system, shell, omega, 10, 200) for omega in points]
    found = rates(CUSTOM | keys, np.r_[GRID[:-1:2], 10], shell, points)
    np.testing.assert_allclose(found, plain, atol=limit * np.abs(plain).max())


def test_bosonic_triads_leave_bose_einstein_at_rest():
    model = CUSTOM | {"interaction": "k*k1*k2", "quartet": "0"}

    def thermal(omega):
        return 1 / np.expm1(omega / 3)

    edges = np.geomspace(0.5, 10, 24)
    found = []
    for bosons in (True, False):
        case = case_of("nls", model=model | {"bosons": bosons})
        equation = equation_of(case, edges, 8)
        state = state_of(equation, lambda w: 2 * np.pi * np.sqrt(w) * thermal(w))
        found.append(np.abs(equation.rate(0, state)).max())
    assert found[0] < 1e-6 * found[1]


def test_the_condensate_grows_at_the_rate_of_its_triads():
    equation = equation_of(case_of("nls-condensate"), GRID, 8)
    state = state_of(equation, lambda w: 2 * np.pi * np.sqrt(w) * shell(w) / w, scalars=0.5)
    (c, of_c), (share, weights) = legendre.nodes_in(np.arange(11.0), 20), legendre.gauss(60)
    c, a = c.reshape(-1, 1), c.reshape(-1, 1) * share
    n_a, n_b, n_c = (shell(x) / x for x in (a, c - a, c))
    exact = 4 * np.pi**3 * 0.5 * of_c.ravel() @ (c * (n_a * n_b - n_c * (n_a + n_b))) @ weights
    assert equation.rate(0, state)[equation.spaces[0].scalars] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=str)
@settings(max_examples=4)
@given(st.integers(0, 2**32 - 1), st.integers(1, 5), st.sampled_from(["open", "closed"]))
def test_both_budgets_close_and_the_jacobian_is_exact_on_any_grid(model, seed, cells, boundary):
    random = np.random.default_rng(seed)
    edges = np.append(0, random.lognormal(0, 1, cells).cumsum())
    case = case_of("nls", model=model, domain={"omega_max": 10, "boundary": boundary})
    equation = equation_of(case, edges / edges[-1] * 10, 5)
    state, change = random.normal(size=(2, equation.spaces[0].unknowns))
    rate = equation.rate(0, state)
    assert len(equation.invariants[0]) == 2
    for weights, _ in equation.invariants[0]:
        assert abs(weights @ rate) < 1e-11 * np.abs(rate).max()
    # This stencil is exact for a cubic.
    f = [equation.rate(0, state + step * change) for step in (-2, -1, 1, 2)]
    expected = (8 * (f[2] - f[1]) - (f[3] - f[0])) / 12
    found = equation.jacobian(0, state) @ change
    np.testing.assert_allclose(found, expected, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("model", MODELS[:2], ids=["the sums", "the assembly"])
def test_threads_change_nothing(model, monkeypatch):
    alone = rates(model, GRID, shell, POINTS)
    monkeypatch.setenv("TRIWAVE_THREADS", "2")
    np.testing.assert_allclose(rates(model, GRID, shell, POINTS), alone, rtol=1e-9)
