"""Breakage, growth and aerosols against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import case_of, invoke, reference_error, solve, spectrum_error

import triwave
from triwave.sizes import of_aerosols

NONE, CONSTANT = triwave.smoluchowski("0"), triwave.smoluchowski("1")
PHI = 2 * (1 + 2 * np.tanh(2)) / (2 + np.tanh(2))


@pytest.mark.parametrize("name", ["flocs", "impacts", "condense", "smog"])
def test_known_moments(name):
    result = triwave.run(case_of(name), overrides={"method.tolerance": 1e-4})
    assert reference_error(name, result) < 2e-4
    assert result.summary["budget"]["residual"] < 1e-11


@pytest.mark.parametrize(
    ("system", "process", "exact"),
    [
        (NONE, {"breakage": {"rate": "w"}}, lambda w: 9 * np.exp(-3 * w)),
        (NONE, {"breakage": {"rate": lambda w, t: t * w}}, lambda w: 9 * np.exp(-3 * w)),
        (NONE, {"breakage": {"rate": "w^2"}}, lambda w: (5 + 4 * w) * np.exp(-w - 2 * w * w)),
        (CONSTANT, {"breakage": {"rate": "2*w"}}, lambda w: PHI**2 * np.exp(-PHI * w)),
        (CONSTANT, {"growth": "w/2"}, lambda w: np.exp(-1 - w / (2 * np.e)) / 4),
        (NONE, {"growth": -1}, lambda w: np.exp(-w - 2)),
        (NONE, {"growth": 1}, lambda w: np.exp(2 - w) * (w > 2)),
    ],
)
def test_the_closed_forms(system, process, exact):
    result = solve(system, "exp(-w)", omega_max=300, end=2, **process)
    assert spectrum_error(result, exact, 2) < 2e-5
    assert result.summary["budget"]["residual"] < 1e-11


@pytest.mark.parametrize(
    ("fragments", "count", "second"),
    [
        ("Halves", 2, 1 / 2),
        ("1.5/sqrt(w*a)", 3, 0.6),
        ("100/a*(abs(w/a - 0.5) < 0.01)", 2, 0.5 + 2e-4 / 3),
    ],
)
def test_fragment_laws(fragments, count, second):
    result = solve(
        NONE,
        "w*exp(-w)",
        omega_max=80,
        end=1,
        breakage={"rate": 1, "fragments": fragments},
        tolerance=1e-4,
    )
    exact = [np.exp(count - 1), 2, 6 * np.exp(second - 1)]
    np.testing.assert_allclose(result.moments[-1, :3], exact, rtol=1e-3)


def test_growth_carries_a_narrow_peak_and_what_leaves_is_counted():
    peak = "exp(-200*log(w)^2)"
    grown = solve(
        NONE, peak, omega_min=0.1, omega_max=1e4, end=np.log(1e3), growth="w", tolerance=1e-4
    )
    np.testing.assert_allclose(grown.moments[-1], grown.moments[0] * 1e3 ** np.arange(4), rtol=1e-3)
    gone = solve(NONE, peak, omega_min=0.1, omega_max=10, end=3, growth=-1, tolerance=1e-4)
    assert gone.summary["budget"]["evaporated"] == pytest.approx(0.1 * gone.moments[0, 0], rel=1e-3)


def test_a_late_burst_of_nuclei_far_below_the_others_is_counted():
    burst = "1e3*exp(-w/1e-12)/1e-12*exp(-((t - 8)/0.01)^2)/(0.01*sqrt(pi))"
    result = solve(CONSTANT, "exp(-w)", omega_max=1e3, end=8.5, source=burst, tolerance=1e-4)

    def rate(t, number):
        return 1e5 / np.sqrt(np.pi) * np.exp(-(((t - 8) / 0.01) ** 2)) - number**2 / 2

    exact = solve_ivp(rate, (7.9, 8.5), [2 / 9.9], rtol=1e-9, max_step=0.005).y[0, -1]
    assert result.moments[-1, 0] == pytest.approx(exact, rel=1e-3)


def test_breakage_and_coagulation_balance_without_a_source():
    case = case_of("golovin", breakage={"rate": "2*w"}, model=CONSTANT, domain={"omega_max": 50})
    state = triwave.steady(case, overrides={"method.tolerance": 1e-3})
    assert spectrum_error(state, lambda w: 4 * np.exp(-2 * w), None) < 1e-2


def test_shattering_stops_the_run():
    with pytest.raises(triwave.SolverError, match="shatter") as failure:
        solve(NONE, "exp(-w)", omega_max=50, end=2, breakage={"kernel": 1}, tolerance=1e-3)
    assert failure.value.result.times[-1] == pytest.approx(1, abs=0.02)


def test_the_number_holds_on_the_way_to_shattering():
    keys = {"end": 0.9, "save": 3, "breakage": {"kernel": "2*t"}, "estimate_error": True}
    result = solve(NONE, "exp(-w)", omega_max=50, **keys)
    np.testing.assert_allclose(result.moments[:, 0], 1 / (1 - result.times**2), rtol=2e-5)


def test_a_rate_that_diverges_at_zero_shatters_at_once():
    with pytest.raises(triwave.SolverError, match=r"shatter just after t = 0: breakage\.rate"):
        solve(NONE, "exp(-w)", omega_max=50, end=2, breakage={"rate": "w^-0.3"})


def test_fragments_that_do_not_add_up_are_refused():
    with pytest.raises(triwave.InputError, match=r"at a = .* is 1\.5 × a"):
        solve(NONE, "exp(-w)", omega_max=50, end=1, breakage={"rate": "w", "fragments": "3/a"})


def test_a_kernel_with_a_factor_of_time():
    system = triwave.smoluchowski("2*t*(a + b)/(1 + (t > 1))")
    result = solve(system, "exp(-w)", omega_max=1e4, end=1.5)
    assert spectrum_error(result, lambda w: triwave.closed_form("a+b", w, 1.625), 1.5) < 1e-4


@pytest.mark.parametrize("kernel", ["1 + t*(a + b)", lambda a, b, t: 1 + t * (a + b)])
def test_a_kernel_that_changes_its_shape(kernel):
    result = solve(triwave.smoluchowski(kernel), "exp(-w)", omega_max=1e4, end=1.5, save=2)
    rates = lambda t, m: [-(m[0] ** 2) / 2 - t * m[0], 1 + 2 * t * m[1]]  # noqa: E731
    exact = solve_ivp(rates, (0, 1.5), [1, 2], rtol=1e-10).y[:, -1]
    np.testing.assert_allclose(result.moments[-1, [0, 2]], exact, rtol=1e-4)
    assert not result.summary["theory"]


def test_a_temperature_that_changes():
    case = case_of("smog", method={"tolerance": 1e-4}, time={"end": 1800.0})
    both = {"model.temperature": "where(t < 1800, 250, 350)", "time.end": 3600.0}
    cold = triwave.run(case, overrides={"model.temperature": 250})
    hot = solve(triwave.system("aerosol", temperature=350), cold, omega_max=1e5, end=1800)
    found = triwave.run(case, overrides=both).moments[-1]
    np.testing.assert_allclose(found, hot.moments[-1], rtol=1e-4)
    with pytest.raises(triwave.InputError, match=r"model\.temperature .* negative"):
        triwave.run(case, overrides={"model.temperature": "300 - t"})


@pytest.mark.parametrize("kernel", ["1 + (a + b < 1 + t/9)", lambda a, b, t: np.maximum(a + b, t)])
def test_a_threshold_that_moves_is_refused(kernel):
    with pytest.raises(triwave.InputError, match="must not move with t"):
        solve(triwave.smoluchowski(kernel), "exp(-w)", omega_max=100, end=1)


def test_fuchss_kernel():
    pairs = np.array([[10, 10, 100, 10, 1000], [10, 100, 100, 1000, 1000]])
    known = [1.912101e-9, 2.405396e-8, 1.448028e-9, 3.247345e-7, 6.765589e-10]
    np.testing.assert_allclose(
        2 * triwave.system("aerosol").k1(*of_aerosols().volume(pairs)), known, rtol=1e-6
    )


def export(in_rows, delimiter, weight="Number", unit="#"):
    """Two samples of 16 channels, which hold 100 and 200 particles per cm³."""
    middles = 10 ** (1 + (np.arange(16) + 0.5) / 16)
    each = np.pi / 6 * middles**3 if weight == "Volume" else np.ones(16)
    table = [
        [
            "Sample #",
            "Diameter Midpoint",
            *(f"{d:.3g}" for d in middles),
            f"Total Conc.({unit}/cm³)",
        ]
    ]
    table += [
        [str(i), "", *(f"{100 * i * x:.6g}" for x in each), f"{100 * i * each.mean():.6g}"]
        for i in (1, 2)
    ]
    head = [["Channels/Decade", "16"], ["Units", "dw/dlogDp"], ["Weight", weight]]
    text = "\r\n".join(
        map(delimiter.join, [*head, *(table if in_rows else zip(*table, strict=True))])
    )
    return text.replace(".", ",") if delimiter == "\t" else text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (export(True, ","), "cp1252"),
        (export(False, "\t"), "utf-16"),
        (export(False, ",", "Volume", "nm³").upper(), "utf-8"),
    ],
    ids=["rows", "columns", "volume"],
)
def test_an_instruments_export(text, encoding):
    Path("scan.txt").write_bytes(text.encode(encoding))
    case = case_of("smog", initial={"file": "scan.txt"}, method={"tolerance": 1e-3})
    data = triwave.run(case, "out.nc", overrides={"initial.sample": 2}).dataset
    assert data.moment[0, 0] == pytest.approx(200, rel=1e-3)
    assert np.interp(30, data.diameter, data.dN_dlogd[0]) == pytest.approx(200, rel=2e-2)
    assert data.dN_dlogd.units == "cm-3"
    assert "; the file states " in triwave.load("out.nc").summary["notes"]["initial"]
    assert invoke("plot", "out.nc").exit_code == 0
    with pytest.raises(triwave.InputError, match="samples, 1 to 2"):
        triwave.run(case)


def test_growth_gathers_the_particles_at_a_closed_top():
    result = solve(
        NONE, "exp(-8*log(w)^2)", omega_max=10, end=8, growth="w", boundary="closed", tolerance=1e-4
    )
    gathered = result.moments[0, 0] * 10.0 ** np.arange(4)
    np.testing.assert_allclose(result.moments[-1], gathered, rtol=1e-3)


def test_a_jump_that_growth_moves_stays_sharp():
    result = solve(NONE, "(w > 1)*(w < 2)", omega_max=100, end=10, growth=1, estimate_error=True)
    powers = np.arange(1, 5)
    np.testing.assert_allclose(result.moments[-1], (12.0**powers - 11.0**powers) / powers, 1e-8)
    np.testing.assert_allclose(
        result.density([10.999, 11.001, 11.999, 12.001]), [0, 1, 1, 0], 0, 1e-6
    )
    assert result.summary["steps"] < 60


def test_the_number_holds_in_a_first_cell_of_several_decades():
    case = {
        "model": {"system": "aerosol"},
        "domain": {"diameter_min": 1, "diameter_max": 2000},
        "initial": {
            "modes": [
                {"number": 1e4, "diameter": 12, "sigma": 1.4},
                {"number": 1e3, "diameter": 100, "sigma": 1.4},
            ]
        },
        "time": {"end": 1},
        "method": {"tolerance": 1e-3, "estimate_error": False},
    }
    assert triwave.run(case).moments[0, 0] == pytest.approx(1.1e4, rel=1e-3)
