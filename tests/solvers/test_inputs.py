"""Functions of time from tables, and the outputs that a case defines."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator
from scipy.stats import lognorm
from support import STILL, invoke

import triwave

TIMES, VALUES = [0, 0.2, 0.5, 0.9, 1], [1, 3, 0.5, 2, 0]


def damped(tolerance=1e-6, **table):
    """M0 = exp(−∫u dt)."""
    return STILL | {
        "inputs": {"u": table},
        "forcing": {"damping": "u"},
        "method": {"tolerance": tolerance},
    }


@pytest.mark.parametrize(
    ("interpolation", "area"),
    [
        ("linear", np.trapezoid(VALUES, TIMES)),
        ("step", np.diff(TIMES) @ VALUES[:-1]),
        ("smooth", PchipInterpolator(TIMES, VALUES).integrate(0, 1)),
    ],
)
def test_each_interpolation(interpolation, area):
    result = triwave.run(damped(times=TIMES, values=VALUES, interpolation=interpolation))
    assert result.moments[-1, 0] == pytest.approx(np.exp(-area), rel=1e-6)
    assert result.dataset["u"][0] == 1


@given(st.lists(st.floats(0, 4), min_size=2, max_size=40))
@settings(max_examples=6, deadline=None, derandomize=True)
def test_any_short_table(values):
    times = np.linspace(0, 1, len(values))
    result = triwave.run(damped(1e-4, times=times, values=values))
    assert result.moments[-1, 0] == pytest.approx(np.exp(-np.trapezoid(values, times)), rel=2e-4)


@pytest.mark.parametrize(("rows", "tolerance"), [(10_000, 1e-5), (150, 1e-3)])
def test_a_smooth_trace_takes_few_steps_and_keeps_its_spike(rows, tolerance):
    times = np.linspace(0, 1, rows)
    values = 1 + np.sin(5 * times) ** 2
    values[rows // 3] += rows / 10
    pd.DataFrame({"time": times, "u": values}).to_csv("log.csv", index=False)
    result = triwave.run(damped(tolerance, file="log.csv"))
    assert result.moments[-1, 0] == pytest.approx(np.exp(-np.trapezoid(values, times)), tolerance)
    assert result.summary["steps"] < 60
    result.save("out.nc")
    Path("log.csv").unlink()
    assert triwave.load("out.nc").case == result.case


def test_values_may_be_parameters():
    case = damped(times=[0, 0.5, 1], values=[0, "2*peak", 0]) | {"parameters": {"peak": 1.0}}
    slope = triwave.sensitivity(case).dataset["moment_sensitivity"][0, -1, 0]
    assert slope == pytest.approx(-np.exp(-1), rel=1e-5)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"times": [0, 0.5], "values": [1, 1]}, "covers the times from 0 to 0.5"),
        ({"times": [0.1, 1], "values": [1, 1]}, "covers the times from 0.1"),
        ({"times": [0, 1, 0.5], "values": [1, 1, 1]}, "must rise"),
        ({"times": [0, 1], "values": [1]}, "as many values"),
        ({"times": [0, 1], "values": [1, "w"]}, "inputs.u"),
    ],
)
def test_bad_tables(table, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.run(damped(**table))


def test_an_extension_beyond_the_table_is_refused():
    with pytest.raises(triwave.InputError, match="covers the times"):
        triwave.run(damped(1e-3, times=[0, 1], values=[1, 1])).extend(2)


def test_definitions_and_percentiles_are_stored_and_exported():
    case = STILL | {
        "model": {"system": "smoluchowski", "kernel": 0, "size_unit": "mm"},
        "domain": {"diameter_max": 100},
        "initial": {"modes": [{"number": 1, "diameter": 2, "sigma": 1.4}]},
        "definitions": {"T": "20 + t", "load": "T*M0", "by_size": "T*d"},
        "forcing": {"damping": "0.1 + 0*by_size*load"},
        "output": {"percentiles": [80], "number_percentiles": [25]},
    }
    triwave.run(case, "out.nc")
    invoke("export", "out.nc", "--table", "moments", "-o", "out.csv")
    last, width = pd.read_csv("out.csv").iloc[-1], np.log(1.4)
    by_number, by_mass = (lognorm(width, scale=2 * np.exp(x * width**2)) for x in (0, 3))
    expected = {"T": 21, "load": 21 * np.exp(-0.1), "d80": by_mass.ppf(0.8)}
    expected |= {"dn25": by_number.ppf(0.25), "number_mean": by_number.mean()}
    assert last[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert "mass_dissipated" in last
    assert not [name for name in last.index if "energy" in name or name == "by_size"]
    result = triwave.load("out.nc")
    assert result.percentile(80)[-1] == pytest.approx(by_mass.ppf(0.8), rel=1e-4)
    assert result.percentile(50, by="number")[-1] == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("shatters", [False, True])
def test_the_clusters_of_the_manual_against_a_plain_ode(shatters):
    """Becker and Döring's, or with clusters that shatter into monomers."""
    k, end = np.arange(1.0, 81), 3.0
    breaking = 0.1 * (k > 1) if shatters else (1 + 2 * k ** (-1 / 3)) * (k > 1)

    def rate(_, n):
        joined = n[0] * n[:-1] * np.where(k[:-1] == 1, 0.5, 1)
        change = np.append(0, joined) - np.append(joined, 0) - breaking * n
        change += 0 if shatters else np.append((breaking * n)[1:], 0)
        change[0] -= k @ change  # the monomers make up the mass
        return change

    exact = solve_ivp(rate, (0, end), 5.0 * (k == 1), "LSODA", rtol=1e-10, atol=1e-13).y[:, -1]
    breakage = {"rate": "(1 + 2*w^(-1/3))*(w > 1)", "fragments": "(w == 1) + (w == a - 1)"}
    case = {
        "model": {"system": "smoluchowski", "kernel": "a == 1 or b == 1"},
        "domain": {"omega_max": 80, "discrete": True},
        "initial": {"density": "5*(w == 1)"},
        "breakage": {"rate": "0.1*(w > 1)", "fragments": "a*(w == 1)"} if shatters else breakage,
        "time": {"end": end},
    }
    np.testing.assert_allclose(triwave.run(case).density(k[:8]), exact[:8], rtol=1e-4)
