import json

import numpy as np
import pytest
import xarray
from support import case_of, invoke, path_of, solve

import triwave

FOLDING = {
    "parameters": {"p": 0.1},
    "model": {"system": "smoluchowski", "kernel": 0},
    "domain": {"omega_max": 40},
    "forcing": {"source": "exp(-w)*(p + M0^2)", "damping": 1},
    "method": {"tolerance": 1e-4},
}


def test_an_unstable_state_is_an_error_unless_it_is_allowed():
    with pytest.raises(triwave.SolverError, match=r"rate 0\.0484.*period 8\.007"):
        triwave.steady(path_of("oscillating"))
    assert invoke("steady", path_of("oscillating"), "--allow-unstable").exit_code == 0
    state = triwave.load("oscillating.nc")
    found = state.summary["steady"]
    np.testing.assert_allclose(state.moments[-1, :2], [0.44877022, 1.30789437], 1e-5)
    gaps = np.abs(
        np.array(found["eigenvalues"][:2]) - [[0.0484753, 0.7846662], [0.0484753, -0.7846662]]
    )
    assert gaps.max() < min(1e-4, 3 * found["eigenvalue_uncertainties"][0] + 1e-7)
    assert not found["stable"]

    counts = state.density(np.arange(1, 101)) * (1 + 1e-4)
    period = 2 * np.pi / 0.7846662
    run = solve(
        triwave.smoluchowski("((a/b)^1.5 + (b/a)^1.5)/2"),
        counts.tolist(),
        omega_max=100,
        discrete=True,
        source="w == 1",
        end=8 * period,
        save=161,
        tolerance=1e-7,
    )
    swings = np.ptp(run.moments[1:, 1].reshape(8, 20), axis=1)
    assert np.log(swings[-1] / swings[-3]) / (2 * period) == pytest.approx(0.0484753, rel=0.02)


def test_a_weakly_damped_state():
    state = triwave.steady(path_of("oscillating"), overrides={"domain.omega_max": 70})
    assert state.summary["steady"]["eigenvalues"][0] == pytest.approx(
        [-0.0011121, 0.8581266], abs=1e-4
    )


def test_the_hopf_point():
    done = invoke("branch", path_of("oscillating"), "parameters.nu=1:1.3", "-o", "b.nc", "--json")
    (found,) = json.loads(done.stdout)["bifurcations"]
    assert found["kind"] == "hopf"
    assert abs(found["value"] - 1.1189215) < min(1e-4, 3 * found["uncertainty"] + 1e-7)
    with xarray.open_dataset("b.nc") as data:
        away = abs(data.value - 1.1189215) > 1e-3
        assert ((data.stable == 1) == (data.value < 1.1189215))[away.values].all()
    assert invoke("plot", "b.nc").exit_code == 0
    with pytest.raises(triwave.InputError, match="holds a branch"):
        triwave.load("b.nc")


@pytest.mark.parametrize("start", [0, 0.1])
def test_a_fold_is_passed_and_the_unstable_part_is_dashed(start):
    branch = triwave.branch(FOLDING, "p", start, 0.4)
    data, (fold,) = branch.dataset, branch.bifurcations
    assert (fold.kind, fold.value) == ("fold", pytest.approx(0.25, abs=1e-5))
    number = data.moment.sel(order=0)
    np.testing.assert_allclose(number - number**2, data.value, atol=1e-4)
    assert number[-1] == pytest.approx(0.5 + (0.25 - start) ** 0.5, rel=1e-4)
    np.testing.assert_allclose(data.eigenvalues[:, 0, 0], 2 * number - 1, atol=1e-4)
    lines = {x.get_linestyle(): x.get_ydata() for x in branch.plot("b.png").axes[0].lines}
    assert np.nanmax(lines["-"]) == pytest.approx(0.5, abs=1e-3) == np.nanmin(lines["--"])


def test_two_folds_of_a_variable():
    """M0 = c, and c³ − 3c² + 2.5c = p turns at c = 1 ± 1/√6."""
    variables = {"c": {"initial": 0.1, "rate": "p - 2.5*c + 3*M0^2 - c^3"}}
    case = FOLDING | {"variables": variables, "forcing": {"source": "10*c*exp(-w)", "damping": 10}}
    branch = triwave.branch(case, "parameters.p", 0.1, 1)
    turns = 1 + np.array([-1, 1]) / 6**0.5
    assert [each.kind for each in branch.bifurcations] == ["fold", "fold"]
    found = [each.value for each in branch.bifurcations]
    np.testing.assert_allclose(found, turns**3 - 3 * turns**2 + 2.5 * turns, atol=1e-4)
    assert branch.dataset.c[-1] == pytest.approx(2, rel=1e-4)


def test_a_branch_that_cannot_go_on_keeps_its_states():
    case = FOLDING | {"forcing": {"source": "exp(-w)*sqrt(1 - p)", "damping": 1}}
    case |= {"method": {"tolerance": 1e-2}}
    with pytest.raises(triwave.SolverError, match="The branch ends at p") as failure:
        triwave.branch(case, "p", 0.5, 2, "b.nc")
    with xarray.open_dataset("b.nc") as data:
        assert 0.99 < data.value[-1] == failure.value.result.dataset.value[-1] <= 1


def test_keys_that_cannot_be_followed_are_refused():
    with pytest.raises(triwave.InputError, match="no parameter"):
        triwave.branch(FOLDING, "domain.omega_max", 30, 50)
    closed = case_of(
        "golovin", parameters={"m": 1.0}, breakage={"rate": "2*w"}, domain={"omega_max": 50}
    )
    closed |= {
        "model": {"system": "smoluchowski", "kernel": 1},
        "initial": {"density": "m*exp(-w)"},
    }
    with pytest.raises(triwave.InputError, match="an amount that the equation keeps"):
        triwave.branch(closed | {"method": {"tolerance": 1e-3}}, "m", 1, 2)
    assert invoke("branch", path_of("oscillating"), "parameters.nu=1").exit_code == 2
