"""Files that commit 801edaf wrote, one for each kind of run. They must never be written again."""

import shutil

import numpy as np
import pytest
import xarray
from support import HERE, case_of, invoke, reference_error

import triwave

FOLDER = HERE / "data" / "format-1"
# Each holds the first part of this case, at a tolerance of 1e-3.
RUNS = {
    "four-waves": "nls",
    "whole-sizes": "harmonics",
    "growth": "condense",
    "breakage": "flocs",
    "aerosol": "smog",
    "fixed-edges": "asymmetric-open",
    "finite-volumes": "test1-fv",
}


@pytest.mark.parametrize("name", [*RUNS, "weighted", "steady", "blowup", "stopped"])
def test_it_opens_whole(name):
    old = triwave.load(FOLDER / f"{name}.nc")
    with xarray.open_dataset(FOLDER / f"{name}.nc") as stored:
        for variable in stored.data_vars:
            np.testing.assert_array_equal(old.dataset[variable], stored[variable])
        for found, kept in (
            (old.density(stored.omega), stored.density[-1]),
            (old.flux(stored.omega), stored.energy_flux[-1]),
        ):
            np.testing.assert_allclose(found, kept, rtol=1e-6, atol=1e-4 * float(abs(kept).max()))
    old.save("again.nc")
    np.testing.assert_allclose(triwave.load("again.nc").density(2.0), old.density(2.0), rtol=1e-12)


@pytest.mark.parametrize("name", RUNS)
def test_it_continues(name):
    result = triwave.load(FOLDER / f"{name}.nc").extend(case_of(RUNS[name])["time"]["end"])
    assert reference_error(RUNS[name], result) < 1e-3


@pytest.mark.parametrize(
    ("file", "name"), [("stopped.nc", "test1-short"), ("interrupted.nc.checkpoint", "golovin")]
)
def test_an_unfinished_run_resumes(file, name):
    shutil.copy(FOLDER / file, file)
    case = case_of(name, method={"tolerance": 1e-3})
    result = triwave.run(case, file.removesuffix(".checkpoint"), resume=True)
    assert reference_error(name, result) < 1e-3


def test_a_sweep_is_drawn_and_exported():
    assert invoke("plot", FOLDER / "sweep.nc", "-o", "sweep.png").exit_code == 0
    assert invoke("export", FOLDER / "sweep.nc", "-o", "sweep.csv").exit_code == 0


@pytest.mark.parametrize("name", ["variables", "condensate"])
def test_format_two_opens_and_continues(name):
    """The files hold the first tenth of these cases, at a tolerance of 1e-3."""
    old = triwave.load(HERE / "data" / "format-2" / f"{name}.nc")
    case = {"variables": "tank", "condensate": "nls-condensate"}[name]
    end = 1.2 * old.times[-1]
    method = {"tolerance": 1e-3, "estimate_error": False}
    whole = triwave.run(case_of(case, time={"end": end}, method=method))
    later = old.extend(end)
    np.testing.assert_allclose(later.moments[-1], whole.moments[-1], rtol=1e-3)
    assert later.summary["variables"] == pytest.approx(whole.summary["variables"], 1e-3, 1e-9)


SECOND = HERE / "data" / "format-2"


@pytest.mark.parametrize(
    "name", ["moving-edges", "acoustic-3d", "bogoliubov", "steady", "restarted", "sieves", "scans"]
)
def test_each_kind_of_file_of_457e218_opens_whole(name):
    old = triwave.load(SECOND / f"{name}.nc")
    old.save("again.nc")
    with xarray.open_dataset(SECOND / f"{name}.nc") as stored:
        for variable in stored.data_vars:
            np.testing.assert_array_equal(
                triwave.load("again.nc").dataset[variable], stored[variable]
            )
        np.testing.assert_allclose(old.density(stored.omega), stored.density[-1], rtol=1e-9)


@pytest.mark.parametrize("name", ["sweep", "branch"])
def test_its_sweep_and_its_branch_are_drawn(name):
    assert invoke("plot", SECOND / f"{name}.nc", "-o", "figure.png").exit_code == 0


@pytest.mark.parametrize("name", ["restarted", "sieves", "scans"])
def test_its_runs_from_files_continue(name):
    old = triwave.load(SECOND / f"{name}.nc")
    later = old.extend(1.1 * old.times[-1])
    np.testing.assert_allclose(later.moments[:2], old.moments, rtol=2e-3)


def test_its_moving_edges_continue():
    extended = triwave.load(SECOND / "moving-edges.nc").extend(9600, [4800])
    shutil.copy(SECOND / "interrupted.nc.checkpoint", ".")
    resumed = triwave.run(
        case_of("batch", method={"tolerance": 1e-3}), "interrupted.nc", resume=True
    )
    assert max(reference_error("batch", each) for each in (extended, resumed)) < 1e-3


@pytest.mark.parametrize("name", ["acoustic-3d", "bogoliubov"])
def test_sound_goes_on_at_the_half_rate_with_which_it_began(name):
    case = {"model": {"system": name}, "domain": {"omega_max": 10}, "method": {"tolerance": 1e-3}}
    case["initial"] = {"density": "w^2*exp(-2*w)"}
    physical = triwave.run(case | {"time": {"end": 0.3, "save": [0.1, 0.2]}})
    shutil.copy(SECOND / f"{name}.nc", "old.nc")
    for end in (0.4, 0.6):
        resumed = triwave.run(case | {"time": {"end": end}}, "old.nc", resume=True)
    extended = triwave.load(SECOND / f"{name}.nc").extend(0.6, [0.4])
    for each in (resumed, extended):
        np.testing.assert_allclose(each.moments, physical.moments, rtol=2e-3)


THIRD = HERE / "data" / "format-3"


@pytest.mark.parametrize("name", ["populations", "inputs", "gravity"])
def test_each_new_kind_of_format_three_opens_whole(name):
    triwave.load(THIRD / f"{name}.nc").save("again.nc")
    with xarray.open_dataset(THIRD / f"{name}.nc") as stored:
        for variable in stored.data_vars:
            np.testing.assert_array_equal(
                triwave.load("again.nc").dataset[variable], stored[variable]
            )


def test_populations_of_format_three_continue():
    result = triwave.load(THIRD / "populations.nc").extend(case_of("two-branches")["time"]["end"])
    assert reference_error("two-branches", result) < 1e-3


def test_a_fit_of_format_three_resumes():
    shutil.copy(THIRD / "fit.nc.checkpoint", ".")
    invoke("examples", "wall-loss")
    fit = triwave.fit("wall-loss.toml", "wall-loss.csv", output="fit.nc", resume=True)
    assert fit.parameters["loss"] == pytest.approx(0.15, rel=0.1)
