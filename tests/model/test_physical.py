import mpmath as mp
import numpy as np
import pytest
from support import REFERENCE, solve

import triwave
from triwave.numerics import legendre

RATIOS = [1, 0.3, 1e-3, 1e-6, 1e-9, 1e-12]


def capillary(a, b, sigma=1, rho=1):
    """K1 as the literature writes it, on the wave vectors themselves."""
    stiffness = mp.sqrt(mp.mpf(sigma) / rho)
    k1, k2, k = ((omega / stiffness) ** (mp.mpf(2) / 3) for omega in (a, b, a + b))
    dot = (k**2 - k1**2 - k2**2) / 2
    bracket = (
        (dot + k1 * k2) / (k * mp.sqrt(k1 * k2))
        - (k * k1 - k1**2 - dot) / (k2 * mp.sqrt(k * k1))
        - (k * k2 - k2**2 - dot) / (k1 * mp.sqrt(k * k2))
    )
    v = mp.sqrt(a * b * (a + b) / sigma) / (8 * mp.pi * mp.sqrt(2)) * bracket
    area = mp.sqrt((k1 * k2) ** 2 - dot**2) / 2
    return 4 * mp.pi * v**2 * k / (2 * mp.pi * area) / (1.5 * stiffness * mp.sqrt(k))


def bogoliubov(a, b):
    k1, k2, k = (mp.sqrt(mp.sqrt(1 + 2 * omega**2) - 1) for omega in (a, b, a + b))
    eta1, eta2, eta = (mp.sqrt(1 + x**2 / 2) for x in (k1, k2, k))
    h = eta * eta1 * eta2
    cubes = k**3 / eta - k1**3 / eta1 - k2**3 / eta2
    amplitude = 1 / (2 * mp.sqrt(h)) + mp.sqrt(h) * cubes / (6 * k * k1 * k2)
    square = mp.mpf(9) / 32 * k * k1 * k2 * amplitude**2
    return 4 * mp.pi * square * k / (2 * k1 * k2) / ((1 + k**2) / eta)


@pytest.mark.parametrize("exact", [capillary, bogoliubov])
@pytest.mark.parametrize("b", [1e-7, 1.0, 1e8])
def test_kernels_match_mpmath_at_extreme_ratios(exact, b):
    a, system = b * np.array(RATIOS), triwave.system(exact.__name__)
    with mp.workdps(120):
        expected = [float(exact(mp.mpf(x), mp.mpf(b))) for x in a]
    np.testing.assert_allclose(system.k1(a, b), expected, rtol=1e-12)
    np.testing.assert_allclose(system.k1(b, a), expected, rtol=1e-12)


@pytest.mark.parametrize(("call", "value"), REFERENCE["k1"].items())
def test_the_reference_values(call, value):
    name, arguments = call.rstrip(")").split("(")
    assert triwave.system(name).k1(*map(float, arguments.split(","))) == pytest.approx(value, 1e-9)


def test_the_acoustic_kernels():
    a, b, c = 1e-12, 3.0, 3 + 1e-12
    flat, solid = triwave.system("acoustic-2d", dispersion_length=2), triwave.system("acoustic-3d")
    assert flat.k1(a, b) == pytest.approx(9 / 32 * c / (2 * 6**0.5), rel=1e-13)
    assert solid.k1(a, b) == pytest.approx(2 * np.pi * 9 / 32 * c**2, rel=1e-13)
    assert solid.k3(a, b) / solid.k1(a, b) == pytest.approx((a / c) ** 2, rel=1e-13, abs=0)
    assert flat.k2(b, a) / flat.k1(a, b) == pytest.approx(a / c, rel=1e-13, abs=0)


def test_the_constants_of_water():
    water = triwave.system("capillary", surface_tension=0.072, mass_density=1000.0)
    expected = float(capillary(mp.mpf(100), mp.mpf(700), 0.072, 1000))
    assert water.k1(100, 700) == pytest.approx(expected, rel=1e-11)


def assert_same_kernels(first, second, rtol):
    a, b = np.array([0.7, 2.0, 0.01, 5.0]), np.array([0.7, 9.0, 3.0, 0.2])
    for name in ("k1", "k2", "k3"):
        np.testing.assert_allclose(getattr(first, name)(a, b), getattr(second, name)(a, b), rtol)


def test_the_builder_gives_sound_with_its_constants():
    built = triwave.wave_system(3, "340*k", "sqrt(9/32*340/1.2*k*k1*k2)", 4 * np.pi)
    assert_same_kernels(
        built, triwave.system("acoustic-3d", sound_speed=340, mass_density=1.2), 1e-12
    )


def test_the_builder_gives_bogoliubov_waves_with_their_constants():
    speed, length, mass = 3.0, 0.4, 2.0

    def eta(k):
        return np.sqrt(1 + (length * k) ** 2 / 2)

    def interaction(k, k1, k2):
        h = eta(k) * eta(k1) * eta(k2)
        cubes = k**3 / eta(k) - k1**3 / eta(k1) - k2**3 / eta(k2)
        amplitude = 1 / (2 * np.sqrt(h)) + np.sqrt(h) * cubes / (6 * k * k1 * k2)
        return np.sqrt(9 / 32 * speed / mass * k * k1 * k2) * amplitude

    built = triwave.wave_system(3, lambda k: speed * k * eta(k), interaction, 4 * np.pi)
    keys = {"sound_speed": speed, "healing_length": length, "mass_density": mass}
    assert_same_kernels(built, triwave.system("bogoliubov", **keys), 1e-9)


def test_the_builder_gives_capillary_waves():
    terms = "((k^2 - (k1 - k2)^2)/(k*sqrt(k1*k2)) - (k2^2 - (k - k1)^2)/(k2*sqrt(k*k1))"
    terms += " - (k1^2 - (k - k2)^2)/(k1*sqrt(k*k2)))/2"
    built = triwave.wave_system(2, "k^1.5", f"(k*k1*k2)^0.75/(8*pi*sqrt(2))*{terms}", 4 * np.pi)
    assert_same_kernels(built, triwave.system("capillary"), 1e-9)


def test_weakly_dispersive_sound_in_2d_scales_as_the_acoustic_system():
    """With ω = c k (1 + ℓ²k²), the constants ℓ and c enter K1 as they do in acoustic-2d."""

    def ratio(speed, length):
        built = triwave.wave_system(
            2, f"{speed}*k*(1 + ({length}*k)^2)", f"sqrt(9/32*{speed}*k*k1*k2)"
        )
        ours = triwave.system("acoustic-2d", sound_speed=speed, dispersion_length=length)
        return built.k1(1, 2) / ours.k1(1, 2)

    assert ratio(3.0, 2e-3) == pytest.approx(ratio(1.0, 1e-3), rel=1e-4)


@pytest.mark.parametrize(
    ("dimension", "dispersion", "reason"),
    [(2, "sqrt(k)", "no 3-wave resonances"), (2, "k", "collinear"), (3, "1/k", "rise with k")],
)
def test_a_dispersion_without_resonances_is_refused(dimension, dispersion, reason):
    with pytest.raises(triwave.InputError, match=reason):
        triwave.wave_system(dimension, dispersion, "1")


def test_data_and_results_over_k():
    keys = {"omega_min": 0.01, "omega_max": 50, "end": 1e-3, "quantity": "n(k)"}
    data = solve(triwave.system("capillary"), "exp(-k^2)", **keys).dataset.isel(time=0)
    k = data.k.values
    np.testing.assert_allclose(k, data.omega ** (2 / 3))
    np.testing.assert_allclose(data.n_k, np.exp(-(k**2)), atol=3e-3)
    np.testing.assert_allclose(data.energy_k, 2 * np.pi * k**2.5 * np.exp(-(k**2)), atol=1e-4)


@pytest.mark.parametrize("name", ["acoustic-3d", "bogoliubov"])
def test_a_phonon_decays_at_the_rate_of_beliaev(name):
    """That is 3k⁵/(320πϱ), where the modes per unit volume are ρ/(2π)³."""
    waves, k = triwave.system(name, sound_speed=2, mass_density=5), 1e-4
    shares, weights = legendre.gauss(20)
    c = waves.frequency(k)
    a, b, modes = c * shares, c * (1 - shares), waves.mode_density
    rate = c * weights @ (waves.k1(a, b) * modes(a) * modes(b)) / modes(c) / (2 * np.pi) ** 3
    assert rate == pytest.approx(3 * k**5 / (320 * np.pi * 5), rel=1e-6, abs=0)


def test_short_bogoliubov_waves_are_the_triads_beside_a_condensate():
    """For `nls-3d`, ω = √(k⁴ + 2n₀k²): c_s² = 2n₀, ξ² = 1/n₀, and particles have the mass 1/2.

    n₀ is the action per (2π)³ of that system's units, whose triads have the rate 4π³n₀.
    """
    n0, a, b = 0.3, np.array([1e7, 3e7]), np.array([2e7, 9e9])
    keys = {"sound_speed": (2 * n0) ** 0.5, "healing_length": n0**-0.5, "mass_density": n0 / 2}
    waves, free = triwave.system("bogoliubov", **keys), triwave.system("nls-3d")
    triads = free.with_condensate(*(free.wave(x) for x in (a, b, a + b))) / 2
    found = waves.k1(a, b) * waves.mode_density(a) * waves.mode_density(b)
    np.testing.assert_allclose(found, n0 * triads, rtol=1e-5)
    np.testing.assert_allclose(triads, 4 * np.pi**3, rtol=1e-12)
