import errno
import json
import os
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray
from support import HERE, invoke, path_of, reference_error, small_result, solve

import triwave
from triwave.solvers import driver


def test_a_file_opens_in_xarray_and_loads_as_the_same_result():
    result, omega = small_result(), np.linspace(0, 2, 77)
    result.save("out.nc")
    loaded = triwave.load("out.nc")
    with xarray.open_dataset("out.nc") as plain:
        xarray.testing.assert_identical(plain, result.dataset)
        assert plain.attrs["format_version"] == 3
        assert json.loads(plain.attrs["case"])["model"]["theta"] == 1
    xarray.testing.assert_identical(loaded.dataset, result.dataset)
    np.testing.assert_array_equal(loaded.density(omega, 200), result.density(omega, 200))
    assert (loaded.case, loaded.summary) == (result.case, result.summary)


def test_a_format_one_file_opens_whole_and_continues():
    """The file holds test1-short up to t = 100. It must never be written again."""
    old = triwave.load(HERE / "data" / "format-1.nc")
    assert old.dataset.attrs["format_version"] == 3
    assert old.density(0.25, 0) == pytest.approx(1.25 * 0.25, rel=1e-4)
    np.testing.assert_allclose(old.density(old.dataset.omega), old.dataset.density[-1], atol=1e-6)
    assert reference_error("test1-short", old.extend(200.0)) < 1e-4


def test_a_newer_format_is_refused():
    small_result().save("out.nc")
    with netCDF4.Dataset("out.nc", "a") as file:
        file.format_version = 99
    with pytest.raises(triwave.InputError, match=r"version 99.*Upgrade"):
        triwave.load("out.nc")


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.7])
def test_a_truncated_file_gets_a_clear_message(share):
    small_result().save("out.nc")
    os.truncate("out.nc", int(share * Path("out.nc").stat().st_size))
    done = invoke("plot", "out.nc")
    assert done.exit_code == 2
    assert "truncated" in done.stderr


def test_a_full_disk_harms_nothing(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    small_result().save("out.nc")
    before = Path("out.nc").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(triwave.OutputError, match="No space left") as failure:
        triwave.run(path_of("asymmetric-open"), "out.nc", overwrite=True)
    assert failure.value.result.times[-1] == 0.05
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("out.nc", before)]


@pytest.mark.parametrize("output", ["taken.nc", "taken.nc/out.nc", "."])
def test_a_path_that_is_taken_or_unwritable_is_found_before_the_solve(output, monkeypatch):
    monkeypatch.delattr(driver, "_Driver")
    Path("taken.nc").write_text("precious")
    assert invoke("run", path_of("test1"), "-o", output).exit_code == 2
    assert Path("taken.nc").read_text() == "precious"


def test_a_result_of_callables_opens_but_cannot_continue():
    result = solve(triwave.smoluchowski(np.add), lambda w: np.exp(-w), omega_max=50, end=0.1)
    result.save("out.nc")
    loaded = triwave.load("out.nc")
    assert loaded.density(1.0) == result.density(1.0)
    with pytest.raises(triwave.InputError, match="Python callable"):
        loaded.extend(1.0)
    with pytest.raises(triwave.InputError, match="not saved"):
        loaded.density(1.0, 0.017)


def test_export_to_csv():
    result = small_result()
    result.save("out.nc")
    invoke("export", "out.nc")
    invoke("export", "out.nc", "--table", "moments")
    spectra, moments = (
        np.genfromtxt(f"out-{name}.csv", delimiter=",", names=True)
        for name in ("spectra", "moments")
    )
    np.testing.assert_array_equal(spectra["density"], result.dataset.density.values.ravel())
    np.testing.assert_array_equal(moments["M2"], result.moments[:, 2])
    assert invoke("export", "out.nc").exit_code == 2
