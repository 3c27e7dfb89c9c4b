"""Derivatives against closed forms and symmetries."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import LOSSY as CASE
from support import case_of, path_of
from support import lossy_moments as exact

import triwave
from triwave.model.difference import difference_of
from triwave.model.system import sample_pairs

STILL = CASE | {"model": {"system": "smoluchowski", "kernel": 0}, "forcing": {}}
STILL |= {"initial": {"density": "exp(-w)"}}


def changed(case, value, **keys):
    keys = {key.replace("_", ".", 1): each for key, each in keys.items()}
    return triwave.sensitivity(case | {"parameters": {"p": value}}, overrides=keys).dataset


def test_derivatives_by_the_kernel_the_data_and_the_damping():
    found = triwave.sensitivity(CASE).dataset.moment_sensitivity
    for name, value in CASE["parameters"].items():
        slope = exact(2.0, **{name: value + 1e-20j}).imag / 1e-20
        np.testing.assert_allclose(found.sel(parameter=name)[-1, :3], slope, atol=1e-4)


def test_derivatives_by_breakage_and_growth():
    case = CASE | {"parameters": {"c": 0.0, "n": 1.0, "rate": 1.0, "g": 0.0}, "forcing": {}}
    broken = case | {"breakage": {"rate": "rate*w + g"}}
    grown = case | {"forcing": {"growth": "rate*w/2 + g"}}
    for each, order, slope in ((broken, 0, 2.0), (grown, 1, np.e)):
        found = triwave.sensitivity(each, ["rate"]).dataset.moment_sensitivity
        assert found[0, -1, order] == pytest.approx(slope, rel=1e-4)


def test_the_coupling_of_four_waves_only_scales_the_time():
    keys = {"method.tolerance": 1e-4, "time.save": [0.249, 0.25, 0.251]}
    data = triwave.sensitivity(path_of("nls"), ["model.coupling"], overrides=keys).dataset
    slope = (data.moment[3, 2] - data.moment[1, 2]) / 0.002
    assert data.moment_sensitivity[0, 2, 2] == pytest.approx(float(2 * 0.25 * slope), rel=1e-3)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
@pytest.mark.parametrize(
    ("value", "keys", "slope"),
    [
        (1, {"model_kernel": "p"}, lambda w: (w / 2 - 2) * np.exp(-w / 2) / 8),
        (0, {"model_kernel": "2*p*t"}, lambda w: (2 * w - 4) * np.exp(-w)),
        (1, {"breakage_rate": "p*w"}, lambda w: (12 - 18 * w) * np.exp(-3 * w)),
        (0.5, {"forcing_growth": "p*w"}, lambda w: 2 * (w / np.e - 1) * np.exp(-1 - w / np.e)),
        (3, {"forcing_damping": "max(w, p)"}, lambda w: -2 * np.exp(-w - 6) * (w < 3)),
        (0, {"forcing_source": "p*exp(-(w - 90)^2 - 900*(t - 1)^2)"},
         lambda w: np.pi**0.5 / 30 * np.exp(-((w - 90) ** 2))),
        (1, {"initial_density": "exp(-w) + (1 - p)*(abs(w - 90) < 9)"},
         lambda w: -1.0 * (abs(w - 90) < 9)),
    ],
)  # fmt: skip
def test_the_derivative_of_the_spectrum(value, keys, slope, tolerance):
    data = changed(STILL, value, method_tolerance=tolerance, **keys)
    omega = data.omega.values
    weights, found = omega * np.gradient(omega), data.density_sensitivity.values[0, -1]
    assert weights @ abs(found - slope(omega)) < 10 * tolerance * (weights @ abs(slope(omega)))


def test_a_slight_derivative_of_the_number_by_an_exponent():
    def slope(w):
        return -0.04 * w**0.3 * np.log(w) * np.exp(-w - 0.04 * w**0.3)

    found = changed(STILL, 0.3, forcing_damping="0.02*w^p").moment_sensitivity[0, -1, 0]
    assert found == pytest.approx(quad(slope, 0, 60, epsabs=1e-12)[0], rel=1e-4)


def test_whole_sizes():
    case = STILL | {"initial": {"counts": [1]}, "domain": {"omega_max": 1e4, "discrete": True}}
    found = changed(case, 1, model_kernel="p*(a + b)").moment_sensitivity[0, -1]
    np.testing.assert_allclose(found[:3], [-2 * np.exp(-2), 0, 4 * np.exp(4)], 1e-4, 1e-8)
    with pytest.raises(triwave.InputError, match="leaves sizes empty"):
        changed(case, 0, initial_density="(w == 2) + p*(w == 3)")


def test_the_number_of_a_mode_does_not_depend_on_its_spread():
    keys = {"method.tolerance": 1e-3}
    data = triwave.sensitivity(case_of("smog"), ["initial.modes.1.sigma"], overrides=keys).dataset
    assert abs(data.moment_sensitivity[0, 0, 0]) < 2e-4 * data.moment[0, 0]


def test_a_mode_and_the_air_by_their_keys():
    """Coagulation is quadratic, so scaling the number only scales the time."""
    mode = {"number": 1e6, "diameter": 30, "sigma": 1.6}
    case = case_of("smog", initial={"modes": [mode]}, time={"end": 601.0, "save": [599, 600]})
    data = triwave.sensitivity(case, ["initial.modes.1.number", "model.temperature"]).dataset
    number = data.moment.values[:, 0]
    scaled = number[2] + 600 * (number[3] - number[1]) / 2
    assert 1e6 * data.moment_sensitivity[0, 2, 0] == pytest.approx(scaled, rel=1e-4)
    colder, hotter = (
        triwave.run(case, overrides={"model.temperature": 293.15 + x}).moments[2, 0]
        for x in (-5, 5)
    )
    assert data.moment_sensitivity[1, 2, 0] == pytest.approx((hotter - colder) / 10, rel=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"model_kernel": "where(a + b < p, 8, 1)"},
        {"model_kernel": "where(max(a, b) > p*min(a, b), 8, 1)"},
        {"model_kernel": "1 + (t > p)"},
        {"initial_density": "w < p"},
        {"forcing_damping": "w > p"},
        {"forcing_source": "exp(-w)*(t < p)"},
        {"breakage_kernel": "a*b*(a > p)"},
        {"breakage_rate": "w", "breakage_fragments": "10/p/a*(abs(w/a - 0.5) < p/10)"},
    ],
)
def test_a_jump_that_moves_is_refused(keys):
    with pytest.raises(triwave.InputError, match="'p' moves a threshold"):
        changed(STILL, 1.3, **keys)


def test_the_height_of_a_jump_is_no_threshold():
    data = changed(STILL, 1.3, forcing_damping="p*(t < 1)*(w < 2)")
    exact = -np.exp(-1.3) * (1 - np.exp(-2))
    assert data.moment_sensitivity[0, -1, 0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("name", ["time.end", "model.kernel", "cc", "initial.modes.1.sigma"])
def test_only_numbers_of_the_equation_can_be_named(name):
    with pytest.raises(triwave.InputError, match="is no parameter"):
        triwave.sensitivity(CASE, [name])


def test_a_jump_that_moves_off_zero_is_refused():
    with pytest.raises(triwave.InputError, match="'p' moves a threshold"):
        changed(STILL, 0, forcing_damping="t > p")


def test_breakage_of_whole_sizes():
    """Each of the 9 bonds of a chain is cut at the rate p."""
    case = STILL | {"domain": {"omega_max": 10, "discrete": True}}
    data = changed(case, 0.5, initial_density="w == 10", breakage_rate="p*(w - 1)")
    assert data.moment_sensitivity[0, -1, 0] == pytest.approx(18 / np.e, rel=1e-4)


@pytest.mark.parametrize(
    "kernel",
    [
        "(a^p + b^p)^p*(a^-p + b^-p)/(p + a*b)",
        "exp(-p*a)*b - (a - p*b)^2/1e3 + a^2 + b^2",
        "tanh(p*a) + max(a - 1, 0)^(p + 1) + (a*b)^(2*p)",
    ],
)
def test_the_chain_rule_agrees_with_differences_of_the_kernel(kernel):
    def system(p):
        return triwave.smoluchowski(kernel.replace("exp", "EXP").replace("p", repr(p)).lower())

    sides, (a, b) = [system(0.7 - 1e-5), system(0.7 + 1e-5)], sample_pairs(0.1, 5)
    expected = (sides[1].forward(a, b) - sides[0].forward(a, b)) / 2e-5
    found = difference_of(system(0.7), [-5e4, 5e4], sides).forward(a, b)
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-8)


def test_the_factors_of_a_kernel_with_a_seam_and_backscatter_together_scale_the_time():
    kernel = "c*a*b + d*a*b*(max(a, b) < 2*min(a, b))"
    case = CASE | {"parameters": {"c": 0.2, "d": 0.1}, "forcing": {}, "initial": STILL["initial"]}
    case |= {"model": dict.fromkeys(("k1", "k2", "k3"), kernel), "method": {"tolerance": 1e-4}}
    case |= {"domain": {"omega_max": 9}, "time": {"end": 0.505, "save": [0.495, 0.5]}}
    data = triwave.sensitivity(case).dataset
    moments = triwave.run(case | {"method": {"tolerance": 1e-6, "estimate_error": False}}).moments
    slope = (moments[3, 2] - moments[1, 2]) / 0.01
    assert [0.2, 0.1] @ data.moment_sensitivity.values[:, 2, 2] == pytest.approx(slope / 2, 1e-3)
