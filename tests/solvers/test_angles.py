"""Quartets that depend on angles, gravity waves, and the rate of a result."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from support import LOSSY, STILL, case_of, invoke

import triwave
from triwave.model import quadrilaterals
from triwave.numerics import legendre
from triwave.numerics.tiles import Tiles

OPTICS = "(1/(1 + q2^2) + 1/(1 + q3^2))/2"
PLANE = {"system": "custom", "dimension": 2, "dispersion": "k^2"}


def at_start(model, n, top, tolerance=1e-4, **sections):
    case = {
        "model": model,
        "domain": {"omega_max": top},
        "initial": {"density": n, "quantity": "n(k)"},
        "method": {"tolerance": tolerance, "estimate_error": False},
        "time": {"end": 1e-12},
    }
    return triwave.run(case | sections)


def rates_of_moments(result):
    """dM2/dt and dM3/dt at t = 0, from the flux: ∫(q − 1) ω^(q − 2) J dω."""
    nodes, weights = legendre.nodes_in(result._solution.frames[0].edges, 12)
    flux = weights * result.flux(nodes, 0)
    return [flux.sum(), 2 * (nodes * flux).sum()]


def shell(model, **keys):
    return at_start(model, "0.1*exp(-(w - 2)^2)", 10, **keys)


def test_the_known_rates_of_gravity_waves_and_of_non_local_optics():
    sea = at_start({"system": "gravity"}, "0.01*exp(-8*(w - 1)^2)", 3, 5e-4)
    assert rates_of_moments(sea) == pytest.approx([1.00004307e-3, 4.42933846e-3], rel=1e-6)
    optics = shell(PLANE | {"quartet": OPTICS}, tolerance=5e-4)
    assert rates_of_moments(optics) == pytest.approx([0.0345664806, 0.220825735], rel=1e-6)


def test_the_cascades_of_gravity_waves():
    found = triwave.theory(triwave.system("gravity"))
    assert found.direct == pytest.approx((0.1942223, 4), rel=1e-6)
    assert found.inverse == pytest.approx((0.2034834, 23 / 6), rel=1e-6)


def plain_amplitude(vectors):
    """Of the wave vectors k, k1, k2, k3 as complex numbers, as the textbooks have it."""

    def x(sign, p, q, r, s):
        (kp, kq, kr, ks), roots = map(abs, (p, q, r, s)), [abs(y) ** 0.5 for y in (p, q, r, s)]
        one, other = (p * q.conjugate()).real, (r * s.conjugate()).real
        square, a, b = (
            (roots[0] + sign * roots[1]) ** 2,
            one - sign * kp * kq,
            other - sign * kr * ks,
        )
        return (
            -2 * square * (roots[2] * roots[3] * a + roots[0] * roots[1] * b)
            + (one + sign * kp * kq) * (other + sign * kr * ks)
            + 4 * square * a * b / (abs(p + sign * q) - square)
        )

    (k, k1, k2, k3), product = vectors, mpmath.fprod(map(abs, vectors))
    total = x(1, k, k1, k2, k3) + x(-1, k, k2, k1, k3) + x(-1, k, k3, k1, k2) - 12 * product
    return -total / (8 * product**0.25)


@pytest.mark.parametrize("long", [0.5, 1e-2, 1e-4, 1e-6])
def test_the_interaction_keeps_its_digits_beside_long_waves(long):
    """`long` is a frequency, so the wavelengths differ by up to 1e12."""
    system, shift = triwave.system("gravity"), 0.4 * long**2
    sides = system.sides(*np.square([[long], [long + shift], [1], [1 + shift]]))
    shapes = quadrilaterals.rule(sides, 2, 4)[0]
    with mpmath.workdps(80):
        a, b, c = (mpmath.mpf(x[0]) for x in sides[:3])
        d, exact = (c**0.5 + b**0.5 - a**0.5) ** 2, []
        for twist in (1, -1):
            for rise in shapes.from_least[:, 0]:
                q = ((d - a) ** 2 + rise) ** 0.5
                k, k2 = (
                    x * mpmath.expj(sign * mpmath.acos((q * q + x * x - y * y) / (2 * q * x)))
                    for x, y, sign in ((a, d, 1), (b, c, twist))
                )
                exact.append(float(plain_amplitude([k, q - k, k2, q - k2])))
    found = system.amplitude(shapes).ravel()
    np.testing.assert_allclose(found, exact, atol=2e-14 / long * np.abs(exact).max(), rtol=0)


@given(st.integers(0, 2**32 - 1), st.sampled_from([2, 3]))
@settings(max_examples=10)
def test_the_mean_over_quadrilaterals_against_quadrature(seed, dimension):
    a, b, c = np.sort(np.random.default_rng(seed).uniform(0.3, 2, 3))
    d = (b * b + c * c - a * a) ** 0.5

    def over_twists(q):
        (xa, ya), (xb, yb) = (
            (along := (q * q + x * x - y * y) / (2 * q), max(x * x - along**2, 0) ** 0.5)
            for x, y in ((a, d), (b, c))
        )
        twists = np.cos(np.pi * (np.arange(40) + 0.5) / 40) if dimension == 3 else np.array([1, -1])
        return np.mean(1 / (1 + (xa - xb) ** 2 + ya * ya + yb * yb - 2 * ya * yb * twists))

    def weight(q):
        """Without the roots at the two ends."""
        outer = (q * q - (c - b) ** 2) * ((b + c) ** 2 - q * q) * (q + d - a) * (q + d + a)
        return q / outer**0.5 if dimension == 2 else 1

    rule = {"weight": "alg", "wvar": ((dimension - 3) / 2,) * 2, "epsabs": 1e-12, "limit": 200}
    total, norm = (
        quad(f, d - a, d + a, **rule)[0] for f in (lambda q: weight(q) * over_twists(q), weight)
    )
    sides = quadrilaterals.Sides(*np.array([[a], [b], [c], [d], [d - c]]))
    found = quadrilaterals.mean(lambda x: 1 / (1 + x.q2**2), sides, dimension, 1e-10)
    assert found[0] == pytest.approx(total / norm, rel=1e-7)


@pytest.mark.parametrize(("dimension", "dispersion"), [(3, "k^2"), (2, "sqrt(k)"), (3, "k^0.7")])
def test_diagonals_that_add_up_to_the_sides_change_nothing(dimension, dispersion):
    model = PLANE | {"dimension": dimension, "dispersion": dispersion}
    plain, angular = (
        rates_of_moments(shell(model | {"quartet": each}, tolerance=2e-3))
        for each in (
            "k^2 + k1^2 + k2^2 + k3^2",
            lambda k, k1, k2, k3, q, q2, q3: q**2 + q2**2 + q3**2,
        )
    )
    assert angular == pytest.approx(plain, rel=1e-5)


def test_a_parameter_named_q_keeps_its_meaning():
    found = shell(PLANE | {"quartet": "q*(1 + 0*q2)"}, tolerance=2e-3, parameters={"q": 2})
    assert rates_of_moments(found)[0] == pytest.approx(4 * 0.145250764, rel=1e-5)


@pytest.mark.parametrize(
    ("quartet", "words"), [("q2", "swaps q2 and q3"), ("log(q - 1)", "not finite")]
)
def test_bad_interactions(quartet, words):
    with pytest.raises(triwave.InputError, match=words):
        shell(PLANE | {"quartet": quartet})


def test_a_mean_that_does_not_converge_is_told():
    system = triwave.wave_system(2, "k^2", quartet="q2*q3 < 0.3*q^2")
    assert "changes so sharply" in system.caveat(10, 1e-5)
    assert triwave.wave_system(2, "k^2", quartet=OPTICS).caveat(10, 1e-5) is None


def test_a_table_is_right_at_a_kink_too():
    def kinked(points):
        return 1 + np.abs(points[0] - points[1]) + np.sin(points[-1]) ** 2

    for variables in (2, 3):
        points = np.random.default_rng(0).uniform(-3, 3, (variables, 500))
        np.testing.assert_allclose(Tiles(kinked, 1e-8)(points), kinked(points), rtol=1e-7)


def test_swell_moves_down_as_the_eleventh_root_of_time():
    invoke("examples", "swell")
    loose = {"method.tolerance": 4e-3, "method.estimate_error": False}
    result = triwave.run("swell.toml", overrides=loose)
    sea = result.dataset
    assert np.log10(sea.peak_period[-1] / sea.peak_period[-2]) == pytest.approx(1 / 11, rel=0.1)
    assert (sea.significant_height[0], sea.peak_period[0]) == pytest.approx((6, 2 * np.pi), 4e-3)
    variance = np.trapezoid(sea.variance_spectrum[-1], sea.frequency)
    assert 4 * variance**0.5 == pytest.approx(result.summary["sea"]["significant_height"], 1e-3)
    assert result.plot().axes[0].get_ylabel() == "variance E(f)"


def test_a_front_toward_short_waves_stays_resolved():
    case = {
        "model": {"system": "gravity"},
        "domain": {"omega_min": 0.3, "omega_max": 60},
        "initial": {"density": 0},
        "forcing": {"source": "1e-3*exp(-((w - 1)/0.25)^2)", "damping": "10*(w/50)^16"},
        "method": {"tolerance": 5e-2, "estimate_error": False},
        "time": {"end": 1500},
    }
    through = triwave.run(case).flux([10, 20])
    assert through[1] == pytest.approx(through[0], rel=0.05)
    assert through[0] > 1e-5


def test_the_rate_is_the_known_collision_integral():
    omega = np.array([0.3, 1.2, 2.2, 5.5])
    found = shell({"system": "nls-3d"}, tolerance=1e-6).rate(omega, 0) / (2 * np.pi * omega**0.5)
    np.testing.assert_allclose(found, [0.08049002, 0.05889834, -0.10729052, 0.00136918], atol=2e-6)


def test_the_rate_by_term():
    result, w = triwave.run(LOSSY), np.array([0.1, 1, 5, 400])
    collisions, damping = (w / 2 - 1) * np.exp(-w), -0.3 * np.exp(-w)
    for term, exact in (
        ("collisions", collisions),
        ("damping", damping),
        (None, collisions + damping),
    ):
        np.testing.assert_allclose(result.rate(w, 0, term=term), exact, atol=1e-4)
    with pytest.raises(triwave.InputError, match=r"no term 'dampng'.*damping"):
        result.rate(w, term="dampng")


def test_the_rate_of_growth_and_of_a_population():
    w = np.array([0.5, 1, 3])
    grown = triwave.run(STILL | {"forcing": {"growth": "w"}, "method": {"tolerance": 1e-6}})
    scaled = w / np.e
    np.testing.assert_allclose(grown.rate(w), (scaled - 1) * np.exp(-scaled - 1), atol=1e-4)
    both = triwave.run(case_of("two-branches"), overrides={"method.tolerance": 1e-4})
    for part in (both, *map(both.population, both.populations)):
        change = (part.density(w, 0.26) - part.density(w, 0.24)) / 0.02
        np.testing.assert_allclose(part.rate(w, 0.25), change, atol=0.01 * np.abs(change).max())
