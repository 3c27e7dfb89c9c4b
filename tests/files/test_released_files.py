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
    assert old.dataset.attrs["format_version"] == 2
    end = 1.2 * old.times[-1]
    method = {"tolerance": 1e-3, "estimate_error": False}
    whole = triwave.run(case_of(case, time={"end": end}, method=method))
    later = old.extend(end)
    np.testing.assert_allclose(later.moments[-1], whole.moments[-1], rtol=1e-3)
    assert later.summary["variables"] == pytest.approx(whole.summary["variables"], 1e-3, 1e-9)
