import numpy as np
import pytest
from support import REFERENCE, case_of, reference_error, solve

import triwave
from triwave import examples
from triwave.files.case_reading import read_case

LOOSE = {"method.tolerance": 1e-3, "method.estimate_error": False}
BOSONS = {"system": "bose-gas", "condensate": True}


@pytest.mark.parametrize(("name", "like"), [("condensate", "nls-condensate"), ("mixed", "mixed")])
def test_the_examples_state_the_problems_that_are_checked(name, like):
    examples.copy(name, None, False)
    ours, theirs = read_case(f"{name}.toml"), read_case(case_of(like))
    assert (ours.model, ours.domain, ours.initial) == (theirs.model, theirs.domain, theirs.initial)


def test_the_run_passes_the_onset_and_ends_in_equilibrium():
    result = triwave.run(case_of("nls-condensate"), "out.nc", overrides={"method.tolerance": 1e-3})
    known = REFERENCE["cases"]["nls-condensate"]["values"]["condensate"]
    assert reference_error("nls-condensate", result) < 2e-4
    np.testing.assert_allclose(result.dataset.condensate[1:], list(known.values()), 2e-4)
    again = solve(
        triwave.system("nls-3d"), result, omega_max=10, end=1e-3, condensate=True, tolerance=1e-2
    )
    assert again.dataset.condensate[0] == result.dataset.condensate[-1]
    later = triwave.load("out.nc").extend(1000)
    data, held = later.dataset, later.summary["condensate"]
    assert np.ptp((data.moment[:, 0] + data.condensate).values) < 1e-11
    assert data.condensate[-1] == pytest.approx(0.5551424, rel=1e-4)
    omega = np.array([1e-6, 0.1, 9])
    np.testing.assert_allclose(later.density(omega), 0.02492884 * 2 * np.pi / omega**0.5, 1e-4)
    assert held["onset"] == pytest.approx(4.897, abs=0.01)
    assert held["share"] == pytest.approx(held["equilibrium_share"], rel=1e-4)


@pytest.mark.parametrize(("height", "condenses"), [(10.0, True), (0.1, False)])
def test_bosons_condense_only_below_the_critical_temperature(height, condenses):
    initial = {"density": f"{height}*exp(-(w - 2)^2)", "quantity": "n(k)"}
    result = triwave.run(
        case_of("nls", model=BOSONS, initial=initial, time={"end": 5}), overrides=LOOSE
    )
    held, found = result.summary["condensate"], result.summary["equilibrium"]
    assert (held["onset"] is not None) == condenses == (held["share"] > 1e-10)
    assert held["share"] == pytest.approx(found["condensate"], rel=1e-4, abs=1e-10)
    omega = np.array([0.1, 1, 5])
    exact = 2 * np.pi * np.sqrt(omega) / np.expm1((omega + found["mu"]) / found["temperature"])
    np.testing.assert_allclose(result.density(omega), exact, rtol=1e-3)


def test_a_given_condensate_under_an_open_top_keeps_the_budgets():
    case = case_of("nls-open", model={"system": "nls-3d", "condensate": True}, time={"end": 0.02})
    case["initial"]["condensate"] = 0.5
    result = triwave.run(case, overrides=LOOSE)
    data = result.dataset
    assert data.condensate[0] == 0.5 != data.condensate[-1]
    assert data.action_outflow[-1] > 1e-3
    assert np.ptp((data.moment[:, 0] + data.condensate + data.action_outflow).values) < 1e-11
