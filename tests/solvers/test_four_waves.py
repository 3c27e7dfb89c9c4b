import numpy as np
import pytest
from support import REFERENCE, case_of, invoke, path_of, reference_error, solve

import triwave


def run(name, tolerance, **keys):
    loose = {"method.tolerance": tolerance, "method.estimate_error": False}
    return triwave.run(case_of(name), overrides=loose | keys)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("nls", 1e-3), ("nls", 1e-7), ("bose", 1e-5), ("nls-forced", 1e-3)]
)
def test_known_moments_and_both_budgets(name, tolerance):
    result = run(name, tolerance)
    assert reference_error(name, result) < 10 * tolerance
    *_, number = REFERENCE["cases"][name]["number"].values()
    assert result.moments[-1, 0] == pytest.approx(number, rel=10 * tolerance)
    data = result.dataset
    for order, kept in enumerate(("action", "energy")):
        left = data.moment[:, order] + data[f"{kept}_dissipated"] - data[f"{kept}_injected"]
        assert np.ptp(left.values) < 1e-11 * data.moment[-1, order]


def test_bosons_relax_to_the_predicted_equilibrium_and_entropy_rises():
    result = run("bose", 1e-4, **{"time.end": 5.0, "time.save": [0.01, 0.03, 0.1, 0.3]})
    found, omega = result.summary["equilibrium"], np.array([0.1, 1, 3, 9])
    exact = 2 * np.pi * np.sqrt(omega) / np.expm1((omega + found["mu"]) / found["temperature"])
    np.testing.assert_allclose(result.density(omega), exact, rtol=1e-3)
    assert (np.diff(result.dataset.entropy) > 0).all()
    assert found["condensate"] == 0


@pytest.mark.parametrize(("temperature", "mu"), [(0.3, 0.5), (-0.3, -12.0)])
def test_an_equilibrium_stays_put(temperature, mu):
    system, n = triwave.system("nls-3d"), f"{temperature}/(w + {mu})"
    result = solve(system, n, quantity="n(k)", omega_max=10, end=10, tolerance=1e-4)
    np.testing.assert_allclose(result.moments[-1], result.moments[0], rtol=1e-4)
    found = result.summary["equilibrium"]
    assert (found["temperature"], found["mu"]) == pytest.approx((temperature, mu), rel=1e-6)


def test_a_restart_from_a_file_and_the_coupling():
    run("nls", 1e-4, **{"time.end": 0.25}).save("half.nc")
    assert reference_error("nls", triwave.load("half.nc").extend(0.5)) < 1e-4
    rest = solve(
        triwave.system("nls-3d", coupling=5),
        triwave.load("half.nc"),
        omega_max=10,
        end=0.01,
        tolerance=1e-4,
    )
    np.testing.assert_allclose(
        rest.moments[-1, 1:], REFERENCE["cases"]["nls"]["moments"]["0.5"], rtol=1e-4
    )
    assert invoke("report", "half.nc").exit_code == 0


def test_a_run_stops_at_the_blow_up_and_keeps_its_results():
    with pytest.raises(triwave.SolverError, match="condensate") as failure:
        run("nls", 1e-2, **{"time.end": 6.0})
    assert failure.value.result.times[-1] == pytest.approx(4.897, rel=1e-2)
    assert failure.value.result.summary["equilibrium"]["condensate"] > 0


def test_the_blow_up_at_another_scale():
    """The rate scales as (nω)², here by 100."""
    keys = {"initial.density": "1e-6*exp(-(w/1e6 - 2)^2)", "domain.omega_max": 1e7}
    found = triwave.blowup(path_of("nls"), overrides=keys | {"method.tolerance": 1e-4})
    assert found.time == pytest.approx(0.0489686, rel=1e-4)
    assert found.exponent == pytest.approx(1.23172, abs=1e-3)


def test_the_inverse_cascade():
    constant = triwave.theory(triwave.system("nls-3d")).inverse[0]
    assert constant == pytest.approx(0.07577404, rel=1e-6)
    invoke("examples", "dual-cascade")
    result = triwave.steady("dual-cascade.toml", overrides={"method.tolerance": 1e-2})
    law = result.summary["steady"]["measured"]["inverse"]
    assert (law["exponent"], law["constant"]) == pytest.approx((7 / 6, constant), rel=1e-3)


@pytest.mark.parametrize(("key", "value"), [("domain.boundary", "open"), ("method.scheme", "fv")])
def test_what_does_not_apply_is_refused(key, value):
    with pytest.raises(triwave.InputError, match=f"{key} = '{value}'.*4-wave"):
        run("nls", 1e-3, **{key: value})


def test_a_top_hat_needs_few_cells():
    system, hat = triwave.system("nls-3d"), "(w > 1.1)*(w < 2.3)"
    loose, tight = (
        solve(system, hat, omega_max=10, end=0.5, tolerance=each, max_cells=60)
        for each in (1e-3, 1e-5)
    )
    np.testing.assert_allclose(tight.moments[-1, :2], [1.2, 2.04], rtol=1e-11)
    np.testing.assert_allclose(tight.moments, loose.moments, rtol=1e-3)
