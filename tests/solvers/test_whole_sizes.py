import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import REFERENCE, assert_sound, case_of, invoke, reference_error, solve

import triwave

CONSTANT = triwave.smoluchowski("1")


@pytest.mark.parametrize(
    "name", ["monomers", "monomers-ballistic", "monomers-singular", "harmonics"]
)
def test_known_moments_and_counts(name):
    result = triwave.run(
        case_of(name), overrides={"method.tolerance": 1e-4, "method.estimate_error": False}
    )
    known = REFERENCE["cases"][name]
    assert reference_error(name, result) < 1e-3
    (counts,) = known["density"].values()
    np.testing.assert_allclose(
        result.density(list(map(float, counts))), list(counts.values()), rtol=1e-2
    )
    assert_sound(result)


@pytest.mark.parametrize(("kernel", "end"), [("1", 50.0), ("a+b", 2.0), ("a*b", 0.8)])
def test_the_closed_forms(kernel, end):
    result = solve(triwave.smoluchowski(kernel), [1], discrete=True, omega_max=1e6, end=end, save=2)
    k = np.arange(1.0, 20_000)
    exact = triwave.closed_form(kernel, k, end, discrete=True)
    assert k @ exact == pytest.approx(1, abs=1e-9)
    assert k @ np.abs(result.density(k) - exact) < 1e-4


@pytest.mark.parametrize("boundary", ["open", "closed"])
def test_jagged_data_with_any_kernels_and_forcing_equals_the_plain_sums(boundary):
    system, top = triwave.kernels("1 + 0.1*a", "0.3*b/(a + b)", "0.02*a"), 45
    start = np.zeros(top + 1)
    start[[5, 7]] = 1, 0.5
    a, b = np.indices((top, top)).reshape(2, -1) + 1
    c, k = a + b, np.arange(top + 1)

    def rate(_, n):
        back = (system.k2(a, b) * n[a] + system.k3(a, b) * n[b]) * np.pad(n, (0, top))[c]
        triads = (system.k1(a, b) * n[a] * n[b] - back) * ((c <= top) | (boundary == "open"))
        gain, *losses = (np.bincount(x, triads, 2 * top + 1)[: top + 1] for x in (c, a, b))
        return gain - sum(losses) + 0.2 * (k == 3) - 0.01 * k * n

    exact = solve_ivp(rate, (0, 1), start, "DOP853", rtol=1e-10, atol=1e-13).y[1:, -1]
    forcing = {"source": "0.2*(w == 3)", "damping": "0.01*w", "boundary": boundary}
    result = solve(
        system, start[1:], discrete=True, omega_max=top, end=1, tolerance=1e-6, **forcing
    )
    assert k[1:] @ np.abs(result.density(k[1:]) - exact) < 1e-5 * k[1:] @ exact
    assert_sound(result)


SIZE, PARENT = np.ogrid[1:401, 1:401]
UNIFORM = 2 / np.maximum(PARENT - 1, 1)


@pytest.mark.parametrize(
    ("breakage", "fragments"),
    [
        ({"rate": "w/50"}, UNIFORM),
        ({"kernel": "a*sqrt(b)/2e3"}, UNIFORM),
        (
            {"rate": "w/50", "fragments": "halves"},
            1.0 * (SIZE == PARENT // 2) + (SIZE == PARENT - PARENT // 2),
        ),
        (
            {"rate": "w/50", "fragments": "(w == 1) + (w == a - 1)"},
            1.0 * (SIZE == 1) + (SIZE == PARENT - 1),
        ),
    ],
    ids=["uniform", "impacts", "halves", "erosion"],
)
def test_breakage_equals_the_plain_sums(breakage, fragments):
    k = np.arange(1.0, 401)
    start, moved = np.exp(-(((k - 150) / 40) ** 2)), (fragments * (SIZE < PARENT) - np.eye(400))

    def rate(_, n):
        breaking = k / 50 if "rate" in breakage else k * (np.sqrt(k) @ n) / 2e3
        merged = np.append(0, np.convolve(n, n)[:399]) / 2 - n * n.sum()
        return moved @ (breaking * (k > 1) * n) + 1e-3 * merged

    exact = solve_ivp(rate, (0, 0.3), start, "DOP853", rtol=1e-10, atol=1e-13).y[:, -1]
    keys = {"discrete": True, "omega_max": 400, "end": 0.3, "breakage": breakage}
    result = solve(triwave.smoluchowski("1e-3"), "exp(-((w - 150)/40)^2)", **keys)
    assert k @ np.abs(result.density(k) - exact) < 1e-4 * k @ exact
    np.testing.assert_allclose(result.moments[-1], k ** np.arange(4)[:, None] @ exact, rtol=1e-5)
    assert_sound(result)


def test_a_long_chain_is_cut_at_random_bonds():
    keys = {"discrete": True, "omega_max": 1e6, "end": 1e-3, "breakage": {"rate": "w - 1"}}
    result, cut = solve(triwave.smoluchowski("0"), "w == 1e6", **keys), -np.expm1(-1e-3)
    k = np.array([1, 30, 2000])
    exact = cut * (1 - cut) ** (k - 1) * (2 + (1e6 - k - 1) * cut)
    np.testing.assert_allclose(result.density(k), exact, rtol=1e-4)


def test_multiples_of_one_size_leave_the_others_empty_and_restart():
    solve(CONSTANT, [0, 0, 1], discrete=True, omega_max=1e5, end=10).save("out.nc")
    result, k = triwave.load("out.nc").extend(40), np.arange(1, 100)
    assert not result.density(np.append(3 * k - 1, 3 * k - 2)).any()
    np.testing.assert_allclose(
        result.density(3 * k), triwave.closed_form("1", k, 40, True), rtol=1e-3
    )
    again = solve(CONSTANT, triwave.load("out.nc"), discrete=True, omega_max=1e5, end=30)
    np.testing.assert_allclose(again.density(k), result.density(k), rtol=1e-3)
    with pytest.raises(triwave.InputError, match="only the multiples of 3"):
        solve(CONSTANT, result, discrete=True, omega_max=1e5, end=1, source="w == 1")
    assert invoke("plot", "out.nc").exit_code == 0
    with pytest.raises(triwave.InputError, match=r"2\.5 is none"):
        result.density(2.5)


def test_a_source_of_monomers_and_gelation():
    invoke("examples", "monomer-source")
    state = triwave.steady("monomer-source.toml", overrides={"method.tolerance": 1e-3})
    assert state.density(1e4) * 1e6 == pytest.approx((2 * np.pi) ** -0.5, rel=1e-2)
    keys = {"model.kernel": "a*b", "domain.omega_max": 100, "method.tolerance": 1e-4}
    assert triwave.blowup(case_of("monomers"), overrides=keys).time == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("domain.discrete", False, "Set domain.discrete"),
        ("domain.omega_max", 10.5, "whole number"),
        ("method.scheme", "fv", "does not apply"),
        ("initial.counts", [-1], "initial.counts"),
        ("forcing.growth", 1, "forcing.growth does not apply"),
        ("breakage", {"rate": 1, "fragments": "2/a"}, r"at a = 2, .* is 0\.5 × a"),
    ],
)
def test_bad_input(key, value, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(case_of("monomers"), overrides={key: value})
