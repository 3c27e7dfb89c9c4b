"""Several populations, against moment equations, closed forms and the problem in one piece."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import gamma
from support import ASYMMETRIC, STILL, case_of, path_of, reference_error, spectrum_error

import triwave

CUBES = {"system": "smoluchowski", "kernel": 0, "shape": 1}
EMPTY = {"density": 0}


def solved(case, tolerance=1e-5):
    return triwave.run(case, overrides={"method.tolerance": tolerance})


def assert_budgets_close(result):
    summary = result.summary
    for each in (summary, *summary["populations"].values()):
        assert each["budget"]["residual"] < 1e-11


def chain(count, **keys):
    """Tanks in series, each with the residence time 1."""
    onward = [{"to": f"t{i}"} for i in range(1, count)] + [{}]
    return {
        "populations": {f"t{i}": {} for i in range(count)},
        "transfers": {f"f{i}": {"from": f"t{i}", "rate": 1} | onward[i] for i in range(count)},
        "initial": EMPTY,
        **keys,
    }


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [(x, y) for x in ("train", "charges", "two-branches") for y in (1e-3, 1e-5)]
    + [("two-branches", 1e-7), ("train", 1e-7)],
)
def test_the_reference_cases(name, tolerance):
    result = solved(path_of(name), tolerance)
    assert reference_error(name, result) < min(2 * tolerance, 3 * result.error_estimate + 2e-8)
    assert_budgets_close(result)


@pytest.mark.parametrize(
    "whole",
    [
        STILL | {"model": {"system": "smoluchowski", "kernel": "a + b"}, "time": {"end": 0.5}},
        STILL | {"model": {"system": "smoluchowski", "kernel": "1 + sin(t)*a*b/(1 + a*b)"}},
        STILL
        | {"model": {"system": "smoluchowski", "kernel": 1}}
        | {"domain": {"omega_max": 40, "discrete": True}, "initial": {"density": "w == 1"}},
        STILL
        | {"model": {"system": "smoluchowski", "kernel": 1}}
        | {"forcing": {"growth": 1}, "initial": {"density": "exp(-w)"}},
    ],
    ids=["sum", "in time", "whole sizes", "growth"],
)
def test_two_like_populations_give_the_whole(whole):
    density = whole["initial"]["density"]
    split = whole | {
        "populations": {
            x: {"initial": {"density": f"{y}*({density})"}}
            for x, y in zip("AB", (0.3, 0.7), strict=True)
        },
        "collisions": {"both": {"of": ["A", "B"], "into": "B", "kernel": whole["model"]["kernel"]}},
    }
    truth, found = solved(whole, 1e-6), solved(split, 1e-4)
    np.testing.assert_allclose(found.moments, truth.moments, rtol=2e-4)
    omega = np.arange(1.0, 6)
    np.testing.assert_allclose(found.density(omega), truth.density(omega), rtol=3e-3)
    assert_budgets_close(found)


def test_triads_of_three_populations_against_a_lattice():
    kernels = dict(ASYMMETRIC.spec)
    keys = {x: kernels[x] for x in ("k1", "k2", "k3")}
    starts = {"A": "exp(-w/2)", "B": "0.3/w", "C": "0.1*(w > 3)"}
    case = {
        "model": dict.fromkeys(keys, 0),
        "domain": {"omega_max": 12, "discrete": True, "boundary": "closed"},
        "populations": {name: {"initial": {"density": x}} for name, x in starts.items()},
        "collisions": {"up": {"of": ["A", "B"], "into": "C", **keys}},
        "time": {"end": 0.002},
    }
    sizes = np.arange(1.0, 13)
    a, b = np.array([(i, j) for i in range(12) for j in range(12) if i + j < 11]).T
    k1, k2, k3 = (getattr(ASYMMETRIC, x)(a + 1, b + 1) for x in keys)

    def rate(_, y):
        first, second, third = y.reshape(3, 12)
        triads = k1 * first[a] * second[b] - (k2 * first[a] + k3 * second[b]) * third[a + b + 1]
        return np.hstack(
            [np.bincount(x, y * triads, 12) for x, y in ((a, -1), (b, -1), (a + b + 1, 1))]
        )

    start = np.hstack([np.exp(-sizes / 2), 0.3 / sizes, 0.1 * (sizes > 3)])
    truth = solve_ivp(rate, (0, 0.002), start, rtol=1e-10, atol=1e-13).y[:, -1].reshape(3, 12)
    result = solved(case)
    np.testing.assert_allclose(
        [result.population(x).density(sizes) for x in starts], truth, atol=1e-5
    )


def test_a_collision_within_one_population_into_another():
    case = STILL | {
        "populations": {"single": {}, "pairs": {"initial": EMPTY}},
        "collisions": {"pairing": {"of": ["single", "single"], "into": "pairs", "kernel": "2"}},
    }
    pairs = solved(case).population("pairs")
    assert spectrum_error(pairs, lambda w: w * np.exp(-w) / 3, 1) < 2e-5


def test_twenty_tanks_give_the_gamma_distribution_of_residence_times():
    case = STILL | chain(20, time={"end": 30, "save": [5, 15, 30]})
    case["populations"]["t0"] = {"initial": STILL["initial"]}
    result = solved(case, 1e-3)
    expected = gamma.pdf(result.times[1:], np.arange(1, 21)[:, None])
    np.testing.assert_allclose(
        result.dataset.stream_moment[:, 1:, 1], expected, rtol=2e-3, atol=1e-12
    )
    np.testing.assert_allclose(
        result.dataset.energy_out_f19[-1], gamma.cdf(result.times, 20), atol=1e-4
    )
    assert_budgets_close(result)


@pytest.mark.parametrize(("speed", "end"), [(0.5, 4), (2, 4), (0, 4), (2, 20)])
def test_a_front_passes_into_a_tank_with_another_growth_in_few_steps(speed, end):
    case = chain(2, model=CUBES, domain={"diameter_max": 30}, time={"end": end, "save": [3]})
    case["populations"] = {
        "t0": {"forcing": {"diameter_growth": 1}, "nucleation": {"rate": 1}},
        "t1": {"forcing": {"diameter_growth": speed}} if speed else {},
    }
    result = solved(case, 1e-7)

    def second(omega):
        """Those that changed tanks at the age s have the diameter s + speed·(age − s)."""
        d = np.cbrt(omega)
        ends = [d, np.minimum(d / speed, 3) if speed else 3 + 0 * d]
        young, old = np.minimum(*ends).clip(None, 3), np.maximum(*ends).clip(None, 3)
        return (np.exp(-young) - np.exp(-old)) / abs(1 - speed) / (3 * d * d)

    assert spectrum_error(result.population("t1"), second, 3) < 2e-6  # that of the test's own rule
    assert result.summary["steps"] < 12 * end**0.5
    assert_budgets_close(result)


@pytest.mark.parametrize("share", [1e-6, 1e-12])
def test_a_small_population_keeps_its_own_accuracy(share):
    small = {"model": {"kernel": 1e3 / share}, "initial": {"density": f"{share}*1e3*exp(-1e3*w)"}}
    case = STILL | {"populations": {"large": {}, "small": small}, "time": {"end": 0.004}}
    found = solved(case).population("small")
    assert spectrum_error(found, lambda w: share * 1e3 / 9 * np.exp(-1e3 * w / 3), 0.004) < 2e-5


def test_a_stream_that_takes_only_the_tail_keeps_its_own_accuracy():
    case = STILL | {
        "model": {"system": "smoluchowski", "kernel": 1},
        "domain": {"omega_max": 200},
        "populations": {"all": {}},
        "transfers": {"coarse": {"from": "all", "rate": "1e-9*(w > 16)"}},
        "time": {"end": 2},
    }
    assert solved(case).stream("coarse").moments[-1, 0] == pytest.approx(
        0.5e-9 * np.exp(-8), rel=1e-4
    )


def test_a_population_that_nothing_reaches_stays_empty():
    case = STILL | {
        "populations": {"fine": {"initial": {"density": "w < 1"}}, "coarse": {"initial": EMPTY}},
        "transfers": {"screen": {"from": "fine", "to": "coarse", "rate": "w > 5"}},
        "breakage": {"rate": "w"},
    }
    assert np.abs(solved(case).population("coarse").moments).max() < 1e-12


POLYMORPHS = {
    "model": CUBES,
    "domain": {"diameter_max": 30},
    "populations": {
        "alpha": {
            "initial": {"modes": [{"number": 0.1, "diameter": 2, "sigma": 1.15}]},
            "forcing": {"diameter_growth": "c - 1.5"},
        },
        "beta": {
            "model": {"shape": 0.5},
            "initial": {"modes": [{"number": 0.01, "diameter": 1, "sigma": 1.2}]},
            "forcing": {"diameter_growth": "0.5*(c - 1)"},
            "nucleation": {"rate": "1e-3*max(c - 1, 0)^2"},
        },
    },
    "variables": {"c": {"initial": 2, "rate": "-uptake"}},
    "time": {"end": 60, "save": 7},
}


def test_a_metastable_form_dissolves_while_the_stable_one_grows():
    result = solved(POLYMORPHS, 1e-4)
    total = result.dataset.c + result.dataset.moment.sel(order=1).sum("population")
    np.testing.assert_allclose(total, total[0], rtol=1e-11)
    alpha = result.population("alpha")
    assert alpha.moments[-1, 1] < 1e-6 * alpha.moments[0, 1]
    assert float(result.dataset.c[-1]) == pytest.approx(1, abs=1e-3)


def test_a_vessel_without_growth_takes_nothing_up():
    case = chain(2, model=CUBES, domain={"diameter_max": 30}, time={"end": 5})
    case["populations"]["t0"] = {"forcing": {"diameter_growth": "c"}, "nucleation": {"rate": 0.01}}
    case["transfers"] = {"f0": case["transfers"]["f0"] | {"rate": "d/(1 + d)"}}
    result = solved(case | {"variables": {"c": {"initial": 1, "rate": "-t0.uptake"}}}, 1e-3)
    np.testing.assert_allclose(result.dataset.c + result.moments[:, 1], 1, rtol=1e-11)


@pytest.mark.parametrize("growth", [{}, {"growth": 0.5}])
def test_a_fast_recycle(growth):
    case = STILL | chain(2, forcing=growth, time={"end": 4})
    case["populations"]["t0"] = {"initial": {"density": "w*exp(-w)"}}
    case["transfers"]["f0"]["rate"] = 21
    case["transfers"]["back"] = {"from": "t1", "to": "t0", "rate": 20}
    found = solved(case).dataset.moment[:, -1, 0]
    np.testing.assert_allclose(found, expm(4 * np.array([[-21, 20], [21, -21]]))[:, 0], rtol=2e-5)


def test_the_steady_train_agrees_with_a_long_run():
    case = case_of(
        "train", domain={"diameter_max": 40}, time={"end": 80}, method={"tolerance": 1e-4}
    )
    steady, late = triwave.steady(case), triwave.run(case)
    for name in ("moment", "stream_moment", "c1", "c2"):
        ours, theirs = (each.dataset[name].isel(time=-1) for each in (steady, late))
        np.testing.assert_allclose(ours, theirs, rtol=2e-4)


def test_like_tanks_relax_at_their_own_rate():
    case = STILL | chain(8)
    case["populations"]["t0"] = {"forcing": {"source": "exp(-w)"}}
    steady = triwave.steady(case)
    np.testing.assert_allclose(steady.dataset.moment[:, -1, 1], 1, rtol=1e-5)
    np.testing.assert_allclose(steady.summary["steady"]["eigenvalues"], [[-1, 0]] * 6, atol=1e-9)


@pytest.mark.parametrize("growth", [{}, {"growth": "g"}])
def test_derivatives_reach_populations_and_streams(growth):
    case = STILL | chain(2, forcing=growth, parameters={"r": 2.0, **({"g": 0.5} if growth else {})})
    case["populations"]["t0"] = {"initial": {"density": "w*exp(-w)"}}
    case["transfers"]["f0"]["rate"] = "r"
    found = triwave.sensitivity(case, ["r"]).dataset.isel(time=-1, parameter=0, order=0)
    second = -(np.exp(-1) - np.exp(-2)) + 2 * np.exp(-2)  # of r (e^−1 − e^−r)/(r − 1)
    np.testing.assert_allclose(found.moment_sensitivity, [-np.exp(-2), second], rtol=1e-4)
    np.testing.assert_allclose(found.stream_moment_sensitivity, [-np.exp(-2), second], rtol=1e-4)


def test_the_derivative_by_the_kernel_of_a_collision():
    case = case_of("charges", parameters={"k": 3.0}, method={"tolerance": 1e-4}, time={"end": 1})
    case["collisions"] = {"plus_minus": case["collisions"]["plus_minus"] | {"kernel": "k"}}
    found = triwave.sensitivity(case).dataset.moment_sensitivity.sel(population="plus")[0, -1, 0]

    def left(k):
        return 0.2 / (1 - 0.8 * np.exp(-0.2 * k))

    assert float(found) == pytest.approx((left(3.0001) - left(2.9999)) / 2e-4, rel=3e-4)


def test_quartets_act_within_a_population():
    waves = case_of("nls", method={"tolerance": 1e-4})
    halved = {"initial": waves["initial"] | {"density": f"0.5*({waves['initial']['density']})"}}
    both = triwave.run(waves | {"populations": {"strong": {}, "weak": halved}})
    np.testing.assert_allclose(
        both.population("weak").moments, triwave.run(waves | halved).moments, rtol=2e-4
    )
    assert both.summary["action_budget"]["residual"] < 1e-12


def test_a_bare_moment_is_the_populations_own_or_else_the_sum():
    case = STILL | {
        "definitions": {"crowding": "M0"},
        "populations": {"one": {}, "two": {"initial": {"density": "2*exp(-w)"}}},
        "forcing": {"damping": "crowding"},
        "variables": {
            "both": {"initial": 0, "rate": "crowding"},
            "second": {"initial": 0, "rate": "two.integral(w)"},
        },
    }
    last = solved(case).dataset.isel(time=-1)
    np.testing.assert_allclose(last.moment[:, 0], [1 / 2, 2 / 3], rtol=2e-5)
    np.testing.assert_allclose([last.both, last.second], np.log([6, 3]), rtol=2e-5)
