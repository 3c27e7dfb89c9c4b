"""Where fronts are born, pass a jump, and end. The truth comes from the characteristics."""

import json

import numpy as np
import pytest
from support import STILL, case_of, reference_error, solve, worst_error

import triwave
from triwave.model.problem import Problem
from triwave.numerics import legendre
from triwave.schemes.collocation.local import Draining

NONE = triwave.smoluchowski(0)


def nuclei(rate, end, **keys):
    """They grow at 2c, where c is the time since the start or since c passed zero."""
    clock = {"c": {"initial": keys.pop("start", 0), "rate": 1}}
    keys |= {"diameter_growth": "2*max(c, 0)", "nucleation": rate, "variables": clock}
    return solve(NONE, 0, omega_max=np.pi / 6 * 60**3, end=end, save=2, **keys)


def moments(number, cuts):
    """Of the `number` born in unit time that is left when c reaches the last of the `cuts`."""
    born, weights = legendre.nodes_in(np.array(cuts), 60)
    omega = np.pi / 6 * (cuts[-1] ** 2 - born**2) ** 3
    return [np.sum(weights * number(born) * omega**order) for order in range(4)]


def test_nuclei_that_pass_a_jump_of_the_damping():
    def left(born):
        return born**4 * np.exp(-2 * (np.minimum(np.sqrt(born**2 + 0.5), 1) - born))

    result = nuclei("c^4", 1, damping="2*(d < 0.5)", tolerance=1e-3)
    assert result.moments[-1] == pytest.approx(moments(left, [0, 0.5**0.5, 1]), rel=1e-3)
    assert result.summary["steps"] < 130


def test_a_late_start_leaves_the_sizes_ahead_empty():
    result = nuclei("max(c, 0)^4.7", 0.7, start=-0.3, tolerance=3e-7)
    assert result.moments[-1] == pytest.approx(moments(lambda t: t**4.7, [0, 0.4]), 3e-7, 0)
    assert not result.density(np.array([1.0, 1e3])).any()


def test_a_top_hat_that_passes_a_jump_of_the_damping():
    keys = {"omega_max": 100, "end": 24, "save": 2, "tolerance": 1e-4}
    result = solve(NONE, "(w > 1)*(w < 2)", growth=1, damping="1*(w > 20)", **keys)
    assert result.moments[-1, 0] == pytest.approx(np.exp(-5) - np.exp(-6), rel=1e-4)
    assert result.summary["steps"] < 160


def test_a_top_hat_that_falls_out_of_a_wide_cell():
    keys = {"omega_max": 1e3, "end": 3.5, "save": 2, "tolerance": 1e-3}
    result = solve(NONE, "(w > 4)*(w < 5)", growth=-1, damping="1*(w < 2)", **keys)
    assert result.moments[-1, 0] == pytest.approx(np.exp(-0.5) - np.exp(-1.5), rel=1e-3)


def test_nuclei_that_stay_far_smaller_than_the_domain():
    result = nuclei("c^4", 0.002, tolerance=1e-3)
    assert result.moments[-1] == pytest.approx(moments(lambda t: t**4, [0, 0.002]), 1e-3, 0)
    assert result.summary["steps"] < 100


def test_the_first_step_of_a_front_is_checked():
    keys = {"growth": "1*(t > 1)", "nucleation": "(t > 1)*exp(3 - 3*t)", "tolerance": 1e-3}
    result = solve(NONE, "100*(w > 5)*(w < 6)", omega_min=1, omega_max=10, end=2, save=2, **keys)
    born = np.linspace(0.01, 0.9, 20)
    assert result.density(2 - born) == pytest.approx(np.exp(-3 * born), rel=3e-3)


def test_the_derivative_of_a_batch_by_the_order_of_its_nucleation():
    case = case_of("batch", parameters={"kg": 80.0, "g": 1.2, "kb": 3e-7, "n": 1.6})
    case["forcing"], case["nucleation"] = {"diameter_growth": "kg*S^g"}, {"rate": "kb*S^n*M1"}
    case["method"] = {"tolerance": 1e-3, "estimate_error": False, "max_steps": 110}
    case["time"]["save"] = 9
    slope = triwave.sensitivity(case, ["n"]).dataset.c_sensitivity[0, -1]
    low, high = (triwave.run(case, overrides={"parameters.n": n}).dataset.c for n in (1.59, 1.61))
    assert float(slope) == pytest.approx(float(high[-1] - low[-1]) / 0.02, rel=5e-3)


def test_a_narrow_peak_that_dissolves_at_an_infinite_speed():
    """Under dd/dt = −1/d², every particle loses the same volume."""
    density = "exp(-log(w)^2/0.1)/w"
    keys = {"omega_max": 100, "end": 0.6, "save": 2, "tolerance": 1e-3}
    result = solve(NONE, density, diameter_growth="-1/d^2", **keys)
    lost = np.pi / 2 * 0.6
    omega, weights = legendre.nodes_in(np.geomspace(lost, 10, 9), 20)
    number = weights * np.exp(-(np.log(omega) ** 2) / 0.1) / omega
    exact = [np.sum(number * (omega - lost) ** order) for order in range(4)]
    assert result.moments[-1] == pytest.approx(exact, rel=2e-3)
    assert result.summary["steps"] < 150


def particles(growth, initial="exp(-w)", end=1, **keys):
    keys = {"omega_max": 60, "save": 2, "progress": False} | keys
    return triwave.solve(NONE, initial, growth=growth, end=end, **keys)


def spectral_error(result, exact, front):
    """The larger of the number's and the mass's in L1, by a rule that closes in on the front."""
    near = np.outer([-1, 1], np.geomspace(1e-15, 1, 60)).ravel()
    edges = result._solution.frames[-1].edges
    omega, weights = legendre.nodes_in(np.union1d(edges, np.append(near, front + near).clip(0)), 16)
    with np.errstate(all="ignore"):
        true = np.nan_to_num(exact(omega), posinf=0) * weights
    gap = np.abs(result.density(omega) * weights - true)
    return max(gap.sum() / true.sum(), np.vdot(gap, omega) / np.vdot(true, omega))


CLOSED_FORMS = {
    "1/w": ({}, lambda w: np.exp(-np.sqrt(w * w - 2)) * w / np.sqrt(w * w - 2), 2**0.5),
    "-1/w": ({}, lambda w: np.exp(-np.sqrt(w * w + 2)) * w / np.sqrt(w * w + 2), 0),
    "sqrt(w)": ({"initial": 0, "end": 2, "nucleation": 1}, lambda w: (w < 1) / np.sqrt(w), 1),
    "w^2": ({"end": 0.5}, lambda w: np.exp(-w / (1 + w / 2)) / (1 + w / 2) ** 2, 0),
}


@pytest.mark.parametrize(
    ("growth", "tolerance"), [*((x, 1e-3) for x in CLOSED_FORMS), ("sqrt(w)", 1e-7), ("w^2", 1e-7)]
)
def test_growth_that_is_singular_or_zero_at_size_zero(growth, tolerance):
    keys, exact, front = CLOSED_FORMS[growth]
    result = particles(growth, tolerance=tolerance, **keys)
    assert spectral_error(result, exact, front) < min(2 * tolerance, 3 * result.error_estimate)


def test_nuclei_of_a_size_that_moves():
    """Born at 1 + t/2 and growing at 2, they lie evenly between that size and 1 + 2t."""
    result = particles(2, 0, end=2, nucleation={"rate": 3, "omega": "1 + t/2"})
    assert spectral_error(result, lambda w: 2.0 * (w > 2) * (w < 5), 5) < 1e-9
    assert result.dataset.energy_nucleated[-1] == pytest.approx(9, rel=1e-10)


def test_nuclei_of_a_given_size_that_shrink_and_their_steady_state():
    case = STILL | {"forcing": {"growth": -1, "damping": 1}, "initial": {"density": 0}}
    case |= {"nucleation": {"rate": 1, "omega": 3}, "method": {"tolerance": 1e-3}}
    exact = np.exp(np.array([0.5, 2.9]) - 3)
    assert triwave.run(case | {"time": {"end": 9}}).density([0.5, 2.9]) == pytest.approx(
        exact, 1e-3
    )
    assert triwave.steady(case).moments[-1, 0] == pytest.approx(1 - np.exp(-3), rel=1e-3)


def test_nuclei_outside_the_domain_are_refused():
    with pytest.raises(triwave.InputError, match=r"nucleation\.omega.*outside the domain"):
        particles(1, nucleation={"rate": 1, "omega": 70})


def test_a_tank_at_rest_takes_long_steps():
    result = particles(None, 0, 1e5, diameter_growth=1.5, damping=1, nucleation=2, omega_max=1e5)
    assert result.dataset.d43[-1] == pytest.approx(6, rel=1e-5)
    assert result.summary["steps"] < 60


def test_saved_times_force_no_steps():
    case = case_of("batch", method={"tolerance": 1e-3})
    few, many = (triwave.run(case, overrides={"time.save": x}) for x in (2, 201))
    assert many.summary["steps"] <= few.summary["steps"] + 2
    assert reference_error("batch", many) < 1e-3


def test_an_empty_vessel_has_no_percentiles():
    many = triwave.run(
        case_of("clear-point", method={"tolerance": 1e-3}), overrides={"time.save": 41}
    )
    assert many.moments.min() >= 0
    assert np.isnan(many.dataset.d50.sel(time=[60, 70])).all()
    total = many.dataset.c + 1.296e-12 * many.moments[:, 1]
    np.testing.assert_allclose(total, total[0], rtol=1e-11)


def test_a_kelvin_term_that_overflows_toward_size_zero():
    case = case_of("ripening", initial={"modes": [{"number": 1, "diameter": 1, "sigma": 1.3}]})
    case |= {"forcing": {"diameter_growth": "(c - exp(0.2/d))/d"}, "time": {"end": 30}}
    case["variables"] = {"c": {"initial": 1.5, "rate": "-uptake"}}
    from_zero, cut = (
        triwave.run(case, overrides={"method.tolerance": 1e-3, "domain.diameter_min": low})
        for low in (0, 0.02)
    )
    np.testing.assert_allclose(from_zero.moments, cut.moments, rtol=1e-3)


def test_the_derivative_by_the_speed_of_a_jump_that_passes_a_cut():
    case = STILL | {"parameters": {"p": 1.0}, "initial": {"density": "(w > 1)*(w < 2)"}}
    case |= {"forcing": {"growth": "p", "damping": "1*(w > 20)"}, "time": {"end": 24}}

    def number(p):
        return p * np.exp(-24) * (np.exp(19 / p) - np.exp(18 / p))

    found = triwave.sensitivity(case, overrides={"method.tolerance": 1e-4}).dataset
    assert json.loads(found.attrs["summary"])["steps"] < 200
    slope = number(1 + 1e-20j).imag / 1e-20
    assert found.moment_sensitivity[0, -1, 0] == pytest.approx(slope, rel=2e-4)


@pytest.mark.parametrize(
    "sections",
    [
        {"breakage": {"rate": "w/2"}},
        {"model": {"system": "product", "theta": 0.5}},
        {
            "model": {
                "system": "smoluchowski",
                "kernel": "(1 + t)*where(a > 2*b or b > 2*a, 1, 0.3)",
            }
        },
    ],
)
def test_other_terms_on_moving_cells_agree_with_fixed_ones(sections, monkeypatch):
    case = STILL | {"initial": {"density": "w*exp(-4*(w - 1)^2)"}, "forcing": {"growth": "w/3"}}
    case |= {"domain": {"omega_max": 6}, "method": {"tolerance": 1e-3}} | sections
    fixed = triwave.run(case)
    monkeypatch.setattr(Problem, "carried", True)
    moving = triwave.run(case)
    assert not np.isin(moving._solution.frames[-1].edges, fixed._solution.frames[-1].edges).all()
    assert worst_error(moving, fixed) < 2e-3


def test_a_term_that_leaks_on_moving_cells_stops_the_run(monkeypatch):
    own = Draining.lines
    monkeypatch.setattr(Draining, "lines", lambda *x: {k: 0.9 * v for k, v in own(*x).items()})
    with pytest.raises(triwave.SolverError, match="A budget does not close"):
        particles("w/9", damping=1, tolerance=1e-3)


def test_an_unseeded_batch_that_starts_below_saturation():
    """It is the saturated batch, 0.4 later."""

    def batch(start, tolerance):
        return triwave.run(
            {
                "model": {"system": "smoluchowski", "kernel": 0, "shape": 1},
                "domain": {"omega_max": 27000},
                "initial": {"density": 0},
                "definitions": {"S": "max(c - (1 - t/8), 0)"},
                "variables": {"c": {"initial": 1 - start / 8, "rate": "-uptake"}},
                "forcing": {"diameter_growth": "1.2*S^1.01*(1 + d/4)"},
                "nucleation": {"rate": "1.14*S^2.03*(1 + 10*M1)"},
                "time": {"end": 3.6 + start, "save": 4},
                "method": {"tolerance": tolerance, "estimate_error": False, "max_steps": 100},
            }
        )

    assert batch(0.4, 1e-7).moments[-1] == pytest.approx(batch(0, 1e-7).moments[-1], rel=3e-7)
