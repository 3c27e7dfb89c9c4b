import numpy as np
import pytest
from scipy.integrate import quad
from support import REFERENCE, solve

import triwave

KZ = REFERENCE["kz_constant"]


@pytest.mark.parametrize("theta", [0, 0.5, 1])
def test_product_kernels(theta):
    found = triwave.theory(triwave.product(theta))
    assert found.constant == pytest.approx(KZ[f"product, theta {theta}"], rel=1e-6)
    assert (found.degree, found.exponent, found.thermal_exponent) == (2 * theta, theta + 1.5, 1)
    assert found.local
    assert found.finite_capacity == (theta > 0.5)


@pytest.mark.parametrize("name", ["acoustic-2d", "acoustic-3d", "capillary"])
def test_physical_systems(name):
    assert triwave.theory(triwave.system(name)).constant == pytest.approx(KZ[name], rel=1e-5)


def test_spectra_over_k_and_the_limits_of_bogoliubov_waves():
    expected = KZ["capillary, as n = C sqrt(J) k^(-17/4)"], 17 / 4
    assert triwave.theory(triwave.system("capillary")).n_k == pytest.approx(expected, rel=1e-5)
    waves = triwave.system("bogoliubov")
    expected = KZ["bogoliubov short waves, as E(k) = C sqrt(J) k"], -1
    assert triwave.theory(waves, "high").energy_k == pytest.approx(expected, rel=1e-5)
    assert triwave.theory(waves, "low").constant == pytest.approx(KZ["acoustic-3d"], rel=1e-5)
    with pytest.raises(triwave.InputError, match="not homogeneous"):
        triwave.theory(waves)


def test_coagulation_from_a_callable():
    found = triwave.theory(triwave.smoluchowski(lambda a, b: np.sqrt(a * b)))
    assert found.constant == pytest.approx((2 * np.pi) ** -0.5, rel=1e-6)
    assert found.thermal_exponent is None


def test_a_non_local_cascade_has_no_constant():
    found = triwave.theory(triwave.smoluchowski("a/b + b/a"))
    assert (found.local, found.constant) == (False, None)


@pytest.mark.parametrize(
    ("kernel", "time", "order", "moment"),
    [
        ("1", 3.0, 0, 0.4),
        ("a+b", 1.0, 2, 2 * np.exp(2)),
        ("a*b", 0.5, 2, 2.0),
        ("a*b", 4.0, 1, 0.5),
    ],
)
def test_closed_forms_have_their_moments_and_survive_extremes(kernel, time, order, moment):
    def integrand(log):
        return np.exp((order + 1) * log) * triwave.closed_form(kernel, np.exp(log), time)

    assert quad(integrand, -40, 60, points=[0, 5])[0] == pytest.approx(moment, rel=1e-8)
    for when in (0, 1e-300, 1e6):
        assert np.isfinite(triwave.closed_form(kernel, [1e-300, 1, 1e300], when)).all()


@pytest.mark.parametrize("name", ["acoustic-3d", "capillary", "bogoliubov"])
def test_entropy_never_falls_in_a_closed_unforced_run(name):
    keys = {"omega_min": 0.1, "omega_max": 4, "boundary": "closed", "quantity": "n(k)"}
    end = 50 if name == "capillary" else 0.5
    result = solve(triwave.system(name), "0.05 + exp(-3*(k - 1)^2)", end=end, save=21, **keys)
    entropy = result.dataset.entropy.values
    assert np.diff(entropy).min() >= -1e-5 * np.abs(entropy).max()
    assert entropy[-1] - entropy[0] > 0.01 * abs(entropy[0])


def test_the_decay_exponent_after_gelation():
    keys = {"omega_max": 1e6, "end": 20, "tolerance": 1e-3}
    result = solve(triwave.smoluchowski("a*b"), "exp(-w)/w", **keys)
    assert result.summary["decay"] == pytest.approx({"exponent": -0.5, "bound": -0.5}, abs=2e-3)
