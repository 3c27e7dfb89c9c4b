import numpy as np
import pytest
from support import REFERENCE, case_of, invoke, path_of, reference_error, solve

import triwave


def run(name, tolerance, **keys):
    loose = {"method.tolerance": tolerance, "method.estimate_error": False}
    return triwave.run(case_of(name), overrides=loose | keys)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("nls", 1e-3), ("nls", 1e-8), ("bose", 1e-5), ("nls-forced", 1e-3), ("nls-2d", 1e-5),
        ("nls-open", 1e-3), ("nls-open", 1e-7), ("mixed", 1e-5), ("mmt", 1e-5),
    ],
)  # fmt: skip
def test_known_moments_and_both_budgets(name, tolerance):
    result = run(name, tolerance, **{"method.estimate_error": True, "method.max_cells": 40})
    assert reference_error(name, result) < min(2 * tolerance, 3 * result.error_estimate)
    data = result.dataset
    for order, kept in enumerate(("action", "energy")):
        left = data.moment[:, order] + data[f"{kept}_dissipated"] - data[f"{kept}_injected"]
        left = left + data.get(f"{kept}_outflow", 0) - data.get(f"{kept}_triads", 0)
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
    with pytest.raises(triwave.SolverError, match=r"model\.condensate") as failure:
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


CUSTOM = {"system": "custom", "dimension": 3, "dispersion": "k^2"}


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"method": {"scheme": "fv"}}, "method.scheme = 'fv'.*4-wave"),
        ({"model": CUSTOM | {"quartet": "k"}}, "unchanged by k ↔ k1"),
        ({"model": CUSTOM | {"quartet": "k*k1*k2"}}, "unchanged by k2 ↔ k3"),
        ({"model": CUSTOM | {"quartet": "k*k1"}}, "swapping the pairs"),
        ({"model": CUSTOM}, "model.interaction is missing.*model.quartet"),
        ({"model": CUSTOM | {"dimension": 2, "dispersion": "k", "quartet": 1}}, "collinear"),
        ({"model": {"system": "nls-2d", "condensate": True}}, "three dimensions"),
        ({"model": CUSTOM | {"quartet": "k*k1*k2*k3", "condensate": True}}, "vanishes at k = 0"),
        ({"initial": {"density": 1, "condensate": 1}}, "needs model.condensate"),
    ],
)
def test_what_does_not_apply_is_refused(sections, cause):
    with pytest.raises(triwave.InputError, match=cause):
        triwave.run(case_of("nls", **sections))


@pytest.mark.parametrize("name", ["mixed", "nls-condensate"])
def test_blowup_refuses_with_the_reason(name):
    with pytest.raises(triwave.InputError, match=r"no triads beside|has no blow-up"):
        triwave.blowup(case_of(name))


def test_what_is_not_followed_to_its_end():
    assert triwave.blowup(case_of("nls-2d")).time is None
    with pytest.raises(triwave.InputError, match="runs to ω = ∞"):
        triwave.blowup(case_of("mmt", model={"system": "mmt", "beta": 2}))
    with pytest.raises(triwave.InputError, match="no damping drains"):
        triwave.steady(case_of("nls-condensate", forcing={"source": "exp(-w)", "damping": 1}))


def test_a_custom_system_scales_as_the_named_one():
    system = triwave.wave_system(3, lambda k: k * k, quartet=lambda k, k1, k2, k3: 2 + 0 * k)
    result = solve(system, "0.1*exp(-(w - 2)^2)", quantity="n(k)", omega_max=10, end=0.125)
    np.testing.assert_allclose(
        result.moments[-1, 1:], REFERENCE["cases"]["nls"]["moments"]["0.5"], 1e-6
    )


def test_sensitivities_of_triads_beside_quartets():
    case = case_of("mixed", parameters={"g": 1.0, "v": 0.1}, method={"tolerance": 1e-3})
    case["model"] |= {"quartet": "g", "interaction": "v*k1*k2", "bosons": True}
    case["time"] = {"end": 0.02}
    slopes = triwave.sensitivity(case).dataset.moment_sensitivity
    for name, value in case["parameters"].items():
        up, down = (
            triwave.run(case, overrides={f"parameters.{name}": value * x}) for x in (1.01, 0.99)
        )
        expected = (up.moments[-1] - down.moments[-1]) / (0.02 * value)
        np.testing.assert_allclose(slopes.sel(parameter=name)[-1], expected, rtol=2e-3, atol=1e-4)


def test_the_cascades_of_mmt():
    invoke("examples", "mmt")
    measured = triwave.steady("mmt.toml").summary["steady"]["measured"]
    known = triwave.theory(triwave.system("mmt"))
    assert (known.inverse[1], known.direct[1]) == pytest.approx((5 / 6, 1))
    for name, law in measured.items():
        constant, exponent = getattr(known, name)
        assert (law["constant"], law["exponent"] / 2) == pytest.approx((constant, exponent), 1e-3)
    assert len(measured) == 2


def test_verdicts_on_locality():
    def verdicts(system):
        return triwave.theory(system).inverse_locality, triwave.theory(system).direct_locality

    assert verdicts(triwave.system("nls-3d")) == ("local", "marginal")
    assert verdicts(triwave.system("nls-2d")) == ("of the wrong direction", "thermal, with no flux")
    assert verdicts(triwave.wave_system(3, "k^2", quartet="(k*k1*k2*k3)^0.25"))[1] == "non-local"
    with pytest.raises(triwave.InputError, match="not scale-invariant"):
        triwave.theory(triwave.wave_system(3, "k + k^2", quartet="1"))


def test_the_direct_cascade_and_its_logarithm():
    exact = (96 * np.pi**4 * (np.pi - 4 * np.log(2))) ** (-1 / 3)
    assert triwave.theory(triwave.system("nls-3d")).direct == pytest.approx((exact, 3), 1e-6)
    invoke("examples", "direct-cascade")
    result = triwave.steady("direct-cascade.toml", overrides={"method.tolerance": 1e-2})
    assert "ln(ω/ω_f)" in result.plot("c.png", kind="compensated").axes[0].lines[2].get_label()
    law = result.summary["steady"]["measured"]
    assert law["direct"]["exponent"] == pytest.approx(1.5, abs=5e-3)
    assert law["direct"]["constant"] == pytest.approx(exact * 2 ** (1 / 3), rel=0.06)


def test_a_top_hat_needs_few_cells():
    system, hat = triwave.system("nls-3d"), "(w > 1.1)*(w < 2.3)"
    loose, tight = (
        solve(system, hat, omega_max=10, end=0.5, tolerance=each, max_cells=60)
        for each in (1e-3, 1e-5)
    )
    np.testing.assert_allclose(tight.moments[-1, :2], [1.2, 2.04], rtol=1e-11)
    np.testing.assert_allclose(tight.moments, loose.moments, rtol=1e-3)
