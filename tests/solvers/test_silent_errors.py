"""Answers that could be wrong without a word, and checks that must be able to fail."""

from dataclasses import replace

import numpy as np
import pytest
from support import STILL, case_of

import triwave
from triwave.cases.building import build_problem
from triwave.errors import Unresolved
from triwave.files.case_reading import read_case
from triwave.schemes.galerkin.settings import Settings
from triwave.solvers.galerkin import GalerkinRun

LOOSE = {"method.tolerance": 1e-3}


def test_a_failed_first_step_leaves_no_floor_under_the_errors():
    case = case_of("precipitate", nucleation=None)
    case["forcing"]["source"] = "J*exp(-0.5*(log(d/(1.2*critical))/0.05)^2)/(sqrt(2*pi)*0.15*w)"
    case["variables"]["c"]["rate"] = "-uptake - J*pi/6*(1.2*critical)^3*exp(0.5*0.15^2)"
    result = triwave.run(case, overrides=LOOSE)
    assert result.moments[-1, 2] == pytest.approx(0.44842, rel=1e-3)
    assert abs(result.dataset.energy_outflow[-1]) < 1e-9


@pytest.mark.parametrize("words", ["M3 is negative", "the outflow falls"])
def test_an_impossible_frame_fails_the_run(words):
    case = read_case(STILL, LOOSE)
    run = GalerkinRun(build_problem(case), case.method, Settings(1e-3, 5))
    if "M3" in words:
        run.spaces.series(run.y)[0][-1, 0] -= 0.003
    else:
        run.frames[0] = replace(run.frames[0], ledger=run.frames[0].ledger + 0.01)
    with pytest.raises(Unresolved, match=words):
        while not run.done:
            run.advance()


def test_a_narrow_band_that_amplifies_a_faint_seed():
    case = {
        "model": {"system": "product", "theta": 1},
        "domain": {"omega_max": 75},
        "initial": {"density": "0.0055*exp(-6*(w - 1)^2) + 1e-11*exp(-w/10)"},
        "forcing": {"damping": "-3.8*exp(-(w - 9.4)^2/(2*0.85^2)) + 1 + (w/33)^6"},
        "time": {"end": 4.9},
    }
    assert triwave.run(case, overrides=LOOSE).moments[-1, 3] == pytest.approx(1.40304e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("damping", "slope"),
    [
        ("1/(1 + q*c)", 1e7 / np.e),
        ("1 + q/c^3", -1e-21 / np.e),
        ("exp(sin(q*c)) + 0*abs(q)", -1e7 / np.e),
        ("max(1 + q*c, 1)", -1e7 / np.e),
        ("integral(cbrt(1 + 3*q*c))/M0", -1e7 / np.e),
    ],
)
def test_the_derivative_at_zero_does_not_depend_on_the_units(damping, slope):
    case = STILL | {"parameters": {"q": 0.0}, "variables": {"c": {"initial": 1e7, "rate": 0}}}
    found = triwave.sensitivity(case | {"forcing": {"damping": damping}}).dataset
    assert found.moment_sensitivity[0, -1, 0] == pytest.approx(slope, rel=2e-5, abs=0)


@pytest.mark.parametrize("growth", [None, "w/9"])
@pytest.mark.parametrize("rate", ["q", "sin(q)"])
def test_the_derivative_of_a_large_variable(rate, growth):
    case = STILL | {"parameters": {"q": 0.0}, "variables": {"c": {"initial": 2e15, "rate": rate}}}
    found = triwave.sensitivity(case | {"forcing": {"growth": growth}}).dataset
    assert found.c_sensitivity[0, -1] == pytest.approx(1, rel=1e-5)


def test_variables_go_on_from_an_initial_result():
    case = STILL | {"forcing": {"growth": "c*w/9"}, "method": {"tolerance": 1e-4}}
    case["variables"] = {"c": {"initial": 2, "rate": "-uptake"}}
    triwave.run(case, "first.nc")
    case["initial"] = {"file": "first.nc"}
    later = triwave.run(case)
    np.testing.assert_allclose(later.dataset.c + later.moments[:, 1], 3, rtol=1e-4)
    assert "reset = true" in repr(later)
    assert triwave.run(case, overrides={"variables.c.reset": True}).dataset.c[0] == 2
    with pytest.raises(triwave.InputError, match="has no effect"):
        triwave.sensitivity(case, ["variables.c.initial"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {
                "domain": {"diameter_max": 1000},
                "initial": {"modes": [{"number": 1, "diameter": 300, "sigma": 2}]},
            },
            r"0\.634 of the mass in initial\.modes",
        ),
        ({"domain.omega_max": 3}, r"0\.199 of the mass in initial\.density"),
        ({"domain.omega_min": 1}, r"0\.264 of the mass"),
        ({"forcing.source": "t*exp(-(w - 60)^2)"}, r"0\.508 of the mass in forcing\.source"),
    ],
)
def test_data_that_the_domain_cuts_is_reported(keys, words):
    with pytest.warns(triwave.TriwaveWarning, match=words):
        triwave.run(STILL, overrides=keys | LOOSE)


def test_data_that_fills_any_domain_is_not_reported():
    assert not triwave.run(STILL, overrides={"initial.density": 1}).summary["inputs"]


@pytest.mark.parametrize("top", [1e12, 1e30])
def test_gelation_from_a_heavy_tail(top):
    keys = {"model.kernel": "a*b", "initial.density": "(1+w)^-3.5", "domain.omega_max": top}
    with pytest.warns(triwave.TriwaveWarning, match="cut off.*exponent holds only"):
        found = triwave.blowup(STILL, overrides=keys | LOOSE)
    assert abs(found.time - 15 / 16) <= found.time_uncertainty < 2e-3


def test_the_uncertainty_of_a_blow_up_from_nothing():
    case = {"model": {"system": "nls-3d"}, "domain": {"omega_max": 30}, "initial": {"density": 0}}
    case["forcing"] = {"source": "exp(-8*(w-5)^2)", "damping": "(w/12)^8"}
    found = triwave.blowup(case, overrides=LOOSE)
    assert abs(found.time - 6.40568) <= found.time_uncertainty < 7e-3


def test_an_eigenvalue_that_depends_on_an_ample_top_says_so():
    case = case_of("tank", nucleation={"rate": "0.05*S^2*(M1 + 0.1)"})
    case["forcing"]["diameter_growth"] = "S*sqrt(1 + 0.1*d)"
    near, far = (
        triwave.steady(case, overrides=LOOSE | {"domain.diameter_max": x}) for x in (60, 200)
    )
    first, second = near.summary["steady"], far.summary["steady"]
    gap = abs(first["slowest_rate"] - second["slowest_rate"])
    assert gap <= max(first["slowest_rate_uncertainty"], second["slowest_rate_uncertainty"])
    text = " ".join(repr(near).split())
    assert "reaches the top" in text
    assert "over a time of 10" in text
    assert "widen" not in text


def test_theory_is_quoted_only_where_it_applies():
    emulsion = triwave.steady(STILL | {"breakage": {"rate": "w"}}, overrides={"model.kernel": 1})
    assert not emulsion.summary["theory"]
    assert "Measured" not in repr(emulsion)
    model = {"system": "custom", "dimension": 3, "dispersion": "k^2", "interaction": 0.01}
    keys = {"model": model | {"bosons": True}, "forcing.damping": 1, "domain.omega_max": 20}
    bosons = triwave.run(STILL, overrides=keys | LOOSE)
    assert bosons.summary["decay"]["bound"] is None
    assert "bound" not in repr(bosons)


def test_a_top_hat_that_dissolves_leaves_nothing():
    keys = {"initial.density": "(w > 1)*(w < 2)", "forcing.growth": -1, "time.end": 3}
    result = triwave.run(STILL, overrides=keys | {"time.save": 7})
    assert result.moments[3, 0] == pytest.approx(0.5, rel=1e-5)
    assert np.abs(result.moments[-1]).max() < 1e-7


def test_a_condensate_is_named_where_the_quartet_has_no_limit():
    model = {"system": "custom", "dimension": 3, "dispersion": "k^2", "condensate": True}
    with pytest.raises(triwave.InputError, match=r"model\.condensate lies at k = 0"):
        triwave.run(case_of("nls", model=model | {"quartet": "(k*k1*k2*k3)^-0.5"}))
