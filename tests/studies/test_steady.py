import numpy as np
import pytest
from support import REFERENCE, assert_sound, case_of

import triwave

KZ = REFERENCE["kz_constant"]


def forced(model, low=0.1, high=1e8, boundary="open", **forcing):
    return {
        "model": model,
        "domain": {"omega_min": low, "omega_max": high, "boundary": boundary},
        "forcing": {"source": "exp(-10*log(w)^2)"} | forcing,
        "method": {"tolerance": 1e-3},
    }


def product(theta):
    return {"system": "product", "theta": theta}


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("product, theta 0", forced(product(0))),
        ("product, theta 0.5", forced(product(0.5), boundary="closed", damping="(w/1e7)^4")),
        ("product, theta 1", forced(product(1), low=0, high=1e6)),
        ("acoustic-2d", forced({"system": "acoustic-2d"})),
        ("acoustic-3d", forced({"system": "acoustic-3d"}, high=1e10)),
        ("capillary", forced({"system": "capillary"})),
    ],
)
def test_the_measured_kz_constant(name, case):
    result = triwave.steady(case)
    measured, theory = result.summary["steady"]["measured"]["all"], result.summary["theory"]["all"]
    assert measured["constant"] == pytest.approx(KZ[name], rel=1e-4)
    assert measured["exponent"] == pytest.approx(theory["exponent"], rel=1e-4)
    assert_sound(result)


def test_both_limits_of_bogoliubov_waves():
    case = forced({"system": "bogoliubov"}, 1e-8, 1e7, source="exp(-10*log(w/1e-7)^2)")
    result = triwave.steady(case)
    low = result.summary["steady"]["measured"]["low"]
    assert low["constant"] == pytest.approx(KZ["acoustic-3d"], rel=1e-3)
    state = result.dataset.isel(time=-1).sel(omega=3e3, method="nearest")
    short = float(state.energy_k / state.k / state.energy_flux**0.5)
    assert short == pytest.approx(KZ["bogoliubov short waves, as E(k) = C sqrt(J) k"], rel=1e-3)


def test_a_long_run_approaches_the_steady_state_at_the_slowest_rate():
    case = case_of("acoustic-forced", time={"end": 80.0, "save": [32.0, 35.0]})
    state = triwave.steady(case, "steady.nc")
    energy = triwave.run(
        case, overrides={"method.estimate_error": False, "method.tolerance": 1e-6}
    ).moments[:, 1]
    assert energy[-1] == pytest.approx(triwave.load("steady.nc").moments[-1, 1], rel=1e-5)
    rate = np.log((energy[-1] - energy[1]) / (energy[-1] - energy[2])) / 3
    # The rates form a continuum, so a run nears its lower end from above.
    assert 1 < rate / state.summary["steady"]["slowest_rate"] < 1.1


def test_without_collisions_the_slowest_rate_is_the_damping():
    case = forced({"system": "smoluchowski", "kernel": 0}, high=30, damping=0.3)
    state = triwave.steady(case)
    assert state.summary["steady"]["slowest_rate"] == pytest.approx(0.3)
    assert state.density(1.0) == pytest.approx(1 / 0.3, rel=1e-2)


@pytest.mark.parametrize("forcing", [{}, {"damping": 0}, {"damping": -0.1}, {"source": 0}])
def test_it_says_so_if_there_is_none(forcing):
    with pytest.raises(triwave.SolverError, match=r"no (\w+ )?steady state"):
        triwave.steady(forced(product(1), high=100, boundary="closed", **forcing))


def test_forcing_that_depends_on_time_is_refused():
    with pytest.raises(triwave.InputError, match="depend on t"):
        triwave.steady(forced(product(1), damping="t"))
