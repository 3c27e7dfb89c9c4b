"""Variables, integrals of the spectrum, nucleation and fronts."""

from pathlib import Path

import numpy as np
import pytest
from support import case_of, invoke, reference_error, solve, spectrum_error, worst_error

import triwave
from triwave.numerics import legendre

NONE = triwave.smoluchowski(0)
LOGISTIC = {
    "parameters": {"g": 0.5, "start": 2.0},
    "model": {"system": "smoluchowski", "kernel": 1},
    "domain": {"omega_max": 600},
    "initial": {"density": "exp(-w)"},
    "forcing": {"growth": "g*c*w"},
    "variables": {"c": {"initial": "start", "rate": "-uptake"}},
    "time": {"end": 3, "save": 4},
}


def mass(t, g=0.5, start=2.0):
    return (1 + start) / (1 + start * np.exp(-g * (1 + start) * t))


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_growth_that_uses_up_its_vapour(tolerance):
    result = triwave.run(LOGISTIC, overrides={"method.tolerance": tolerance})
    number, held = 2 / (2 + result.times), mass(result.times)
    np.testing.assert_allclose(result.moments[:, :2].T, [number, held], 2 * tolerance)
    np.testing.assert_allclose(
        result.dataset.c + result.moments[:, 1] + result.dataset.energy_outflow,
        result.moments[0, 1] + 2,
        1e-11,
    )
    mean = held[-1] / number[-1]
    assert (
        spectrum_error(result, lambda w: number[-1] / mean * np.exp(-w / mean), 3) < 2 * tolerance
    )


def test_callables_name_what_they_need():
    result = solve(
        triwave.smoluchowski(1),
        "exp(-w)",
        omega_max=600,
        end=3,
        growth=lambda w, half: half * w,
        definitions={"half": lambda c: c / 2},
        variables={"c": {"initial": 2, "rate": lambda uptake: -uptake}},
    )
    assert result.moments[-1, 1] == pytest.approx(mass(3), rel=2e-5)


def test_variables_reach_files_restarts_derivatives_and_fits():
    loose = {"method.tolerance": 1e-4}
    triwave.run(LOGISTIC | {"time": {"end": 1}}, "out.nc", overrides=loose)
    assert triwave.load("out.nc").extend(3).dataset.c[-1] == pytest.approx(3 - mass(3), rel=2e-4)
    slopes = triwave.sensitivity(LOGISTIC, ["start"], overrides=loose).dataset.c_sensitivity
    assert slopes[0, 1] == pytest.approx(
        1 - (mass(1, start=2.001) - mass(1, start=1.999)) / 2e-3, 1e-3
    )
    Path("c.csv").write_text(
        "time,c\n" + "\n".join(f"{t},{2.5 - mass(t, 0.4, 1.5)}" for t in (0.5, 1, 2))
    )
    found = triwave.fit(LOGISTIC, "c.csv", overrides={"method.tolerance": 1e-3})
    assert found.parameters == pytest.approx({"g": 0.4, "start": 1.5}, rel=3e-3)


@pytest.mark.parametrize("whole", [False, True])
def test_a_kernel_with_a_factor(whole):
    """With K = 2/M0 the number falls as e^(−t)."""
    initial = [1] if whole else "exp(-w)"
    result = solve(triwave.smoluchowski("2/M0"), initial, omega_max=500, end=2, discrete=whole)
    assert result.moments[-1, 0] == pytest.approx(np.exp(-2), rel=2e-5)


def test_waves_whose_damping_follows_their_energy():
    system = triwave.product(0)
    result = solve(system, "exp(-w)", omega_max=40, end=1, boundary="closed", damping="M1")
    assert result.moments[-1, 1] == pytest.approx(0.5, rel=2e-5)


def test_a_stirred_tank():
    keys = {"diameter_growth": 1.5, "damping": 1, "nucleation": 2, "tolerance": 1e-3}
    result = triwave.solve(NONE, 0, omega_max=1e5, end=4, save=2, **keys)

    def density(omega):
        d = np.cbrt(6 / np.pi * omega)
        return 2 / 1.5 * np.exp(-d / 1.5) * (d < 6) * d / (3 * omega)

    assert result.moments[-1, 0] == pytest.approx(2 * (1 - np.exp(-4)), rel=1e-3)
    omega = np.pi / 6 * np.array([0.01, 1, 5.99, 6.01]) ** 3
    assert result.density(omega) == pytest.approx(density(omega), rel=2e-3, abs=1e-9)


def test_nuclei_of_a_finite_size():
    keys = {"growth": "w", "damping": 2, "nucleation": 2, "tolerance": 1e-3, "omega_min": 1}
    result = solve(NONE, 0, omega_max=100, end=1, save=2, **keys)
    assert result.density([1.1, 2.7, 2.73]) == pytest.approx(
        [2 / 1.1**3, 2 / 2.7**3, 0], 2e-3, 1e-6
    )


@pytest.mark.parametrize(
    "name",
    [
        "batch",
        "tank",
        "ripening",
        "burst",
        "survival",
        "clear-point",
        "precipitate",
        "batch-agglomerating",
        "tank-agglomerating",
        "vapours",
    ],
)
def test_known_values(name):
    """Those that are examples run as they are shipped."""
    case = case_of(name)
    if name in ("batch", "burst", "precipitate"):
        invoke("examples", name)
        case = f"{name}.toml"
    result = triwave.run(case, overrides={"method.tolerance": 1e-3})
    assert reference_error(name, result) < min(2e-3, 3 * result.error_estimate)
    if per_mass := {"batch": 2.11e-12, "clear-point": 1.296e-12, "precipitate": 1}.get(name):
        total = result.dataset.c + per_mass * (result.moments[:, 1] + result.dataset.energy_outflow)
        np.testing.assert_allclose(total, total[0], rtol=1e-11)
    if name == "precipitate":  # the number comes to fall as 1/t, by Lifshitz and Slyozov
        assert 2.5 < result.moments[-2, 0] / result.moments[-1, 0] < 10 / 3
    if name == "batch":
        assert result.plot("b.png").axes[3].get_xlabel() == "temperature T"
    if name == "burst":
        banana = result.plot("b.png").axes[1]
        assert (banana.get_xlabel(), banana.get_ylabel()) == ("time (s)", "diameter (nm)")


def test_the_steady_tank():
    """With S = c − 1: M0 = 0.05 S⁴ and 2 − S = M1 = 6 M0 S³."""
    state = triwave.steady(case_of("tank"), overrides={"method.tolerance": 1e-4})
    s = float(state.dataset.c[-1]) - 1
    assert 2 - s == pytest.approx(0.3 * s**7, rel=2e-4)
    assert [state.dataset.d32[-1], state.dataset.d43[-1]] == pytest.approx([3 * s, 4 * s], 2e-4)


def test_growth_that_stops_and_starts():
    """The seeds move by the integral of the growth, which is 2 in each period."""
    keys = {"diameter_growth": "max(c, 0)", "nucleation": "max(c, 0)^2", "tolerance": 1e-3}
    variables = {"c": {"initial": 0, "rate": "cos(t)"}}
    result = solve(NONE, 0, omega_max=1e3, end=3 * np.pi, save=2, variables=variables, **keys)
    assert result.moments[-1, 0] == pytest.approx(np.pi, rel=2e-3)
    omega = np.pi / 6 * np.array([1.0, 3.0]) ** 3
    assert result.density(omega) * np.pi / 2 * np.array([1, 9]) == pytest.approx([1, 1], rel=5e-3)


def test_growth_that_diverges_at_size_zero_keeps_the_mass():
    case = case_of("ripening", initial={"modes": [{"number": 1, "diameter": 1, "sigma": 1.2}]})
    keys = {"forcing.diameter_growth": "(M0/integral(d) - 1/d)/d", "method.tolerance": 1e-4}
    result = triwave.run(case | {"time": {"end": 10}}, overrides=keys)
    assert result.moments[-1, 1] == pytest.approx(result.moments[0, 1], rel=1e-4)
    assert result.moments[-1, 0] < 0.2


def test_a_front_beside_collisions():
    keys = {"omega_max": 200, "end": 2, "save": 2, "growth": 1, "tolerance": 1e-3}
    result = solve(triwave.smoluchowski(0.1), "(w > 1)*(w < 2)", **keys)
    assert result.density([2.99, 3.01, 3.99]) == pytest.approx([0, 1.1**-2, 1.1**-2], 2e-3, 1e-6)


def test_data_that_vanishes_at_size_zero_starts_no_front_beside_collisions():
    keys = {"omega_max": 1e4, "end": 0.2, "growth": "w^(2/3)", "tolerance": 1e-7}
    result = solve(triwave.smoluchowski(1), "exp(-log(w)^2/0.666)/w", **keys)
    first, *_, last = result._solution.frames
    assert np.isin(last.edges, first.edges).mean() > 0.5


def test_a_peak_that_all_but_evaporates_needs_few_cells():
    """The cells that will be left are weighed by the forecast."""
    keys = {"omega_max": 100, "end": 2.6, "growth": -0.4, "max_cells": 60, "estimate_error": True}
    result = solve(triwave.smoluchowski(0), "exp(-300*log(w)^2)", tolerance=1e-4, **keys)
    nodes, weights = legendre.nodes_in(np.linspace(1.04, 2, 50), 10)
    left = weights * np.exp(-300 * np.log(nodes) ** 2)
    exact = [np.sum(left * (nodes - 1.04) ** order) for order in range(4)]
    np.testing.assert_allclose(result.moments[-1], exact, rtol=2e-4)


def test_moving_fronts_are_continued():
    keys = {"omega_max": 1e4, "diameter_growth": 1, "nucleation": "t", "tolerance": 1e-3}
    solve(NONE, 0, end=1, save=2, **keys).save("out.nc")
    whole = solve(NONE, 0, end=2, save=3, **keys)
    assert worst_error(triwave.load("out.nc").extend(2), whole) < 2e-3


def test_nuclei_that_cannot_enter():
    keys = {"omega_min": 1, "omega_max": 10, "end": 1, "growth": -1, "nucleation": 3}
    with pytest.warns(triwave.TriwaveWarning, match="could not enter"):
        result = solve(NONE, 0, **keys)
    assert result.dataset.energy_evaporated[-1] == pytest.approx(3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"definitions": {"x": "y", "y": "2*x"}}, "circle"),
        ({"variables.density": {"initial": 0, "rate": 1}}, "Rename"),
        ({"variables.c.rate": "-w"}, r"variables\.c\.rate.*only inside integral"),
        ({"forcing.growth": "uptake"}, "only the rate of a variable"),
    ],
)
def test_bad_input(keys, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(LOGISTIC, overrides=keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"variables.c.rate": -1, "forcing.source": "c*exp(-w)"},
            r"t = 2: forcing\.source.*negative",
        ),
        (
            {"variables.c.rate": -1, "forcing.growth": "sqrt(c)*w"},
            r"t = 2: forcing\.growth.*finite",
        ),
        ({"variables.c.rate": "c^2", "forcing.growth": "0*c"}, "'c' diverges.*t = 0.5"),
    ],
)
def test_a_run_that_cannot_go_on_keeps_its_results(keys, words):
    with pytest.raises(triwave.SolverError, match=words) as stopped:
        triwave.run(LOGISTIC, overrides=keys | {"method.tolerance": 1e-4})
    assert stopped.value.result.times[-1] > 0.49


def test_parameters_hide_the_newer_names():
    case = case_of("golovin", parameters={"M1": 1, "d": 2, "uptake": 3}, time={"end": 0.1})
    result = triwave.run(case, overrides={"forcing.damping": "M1*d*uptake"})
    assert result.moments[-1, 1] == pytest.approx(np.exp(-0.6), rel=2e-5)
