"""Data in place of a file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from table_support import AEROSOL, POWDER, case_with, classes, refused

import triwave
from triwave.files.case_reading import read_case

SIZES, TIMES = [20.0, 40.0, 80.0], np.array([0, 600, 1200])
COUNTS = np.outer(np.exp(-5e-4 * TIMES), [100, 300, 200])
STAMPS = pd.Timestamp("2024-02-01 23:45") + pd.to_timedelta(TIMES, "s")
ARRAY = xr.DataArray(
    COUNTS.T,
    {"diameter": ("diameter", SIZES, {"units": "nm"}), "time": STAMPS},
    name="dN",
    attrs={"units": "cm-3"},
)
UNITS = {"quantity": "dN", "size_unit": "nm", "volume_unit": "cm3"}
LOSSY = AEROSOL | {"parameters": {"loss": 1e-3}, "forcing": {"damping": "loss"}}
ROWS = [[1.0, 0.125], [2.0, 1.25], [3.0, 100.0]]


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        np.array(ROWS),
        tuple(np.array(ROWS).T),
        pd.DataFrame(ROWS, columns=["omega", "density"]),
        pd.DataFrame(ROWS, columns=["omega", "density"]).set_index("omega").density,
        {"omega": [1, 2, 3], "density": np.array(ROWS)[:, 1]},
        xr.DataArray(np.array(ROWS)[:, 1], {"omega": [1, 2, 3]}, name="N"),
    ],
    ids=range(7),
)
def test_a_spectrum(data):
    assert read_case(case_with(data, POWDER)).initial.table == ROWS
    overridden = read_case(POWDER | {"initial": {"density": 0}}, {"initial.file": data})
    assert overridden.initial.table == ROWS


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (ARRAY, {}),
        (ARRAY.to_dataset(), {}),
        (pd.DataFrame(COUNTS, STAMPS, SIZES), UNITS),
        (pd.DataFrame(COUNTS, STAMPS - STAMPS[0], SIZES), UNITS),
        (
            pd.DataFrame(COUNTS, STAMPS, ["bin0", "bin1", "bin2"]),
            UNITS | {"edges": list(20 * 2 ** np.arange(-0.5, 3))},
        ),
    ],
    ids=range(5),
)
def test_a_series_of_scans(data, keys):
    edges, counts = classes(data, sample=2, **keys)
    assert [*edges, *counts] == pytest.approx([*20 * 2 ** np.arange(-0.5, 3), *COUNTS[1]])
    fit = triwave.fit(LOSSY | {"measured": keys}, data)
    assert fit.parameters["loss"] == pytest.approx(5e-4, rel=1e-3)


def test_moments_to_fit():
    data = xr.Dataset(
        {"M0": ("time", 1e6 * COUNTS.sum(axis=1), {"units": "m-3"})},
        {"time": ("time", TIMES / 60, {"units": "min"})},
    )
    case = LOSSY | {"initial": {"modes": [{"number": 600, "diameter": 50, "sigma": 1.5}]}}
    assert triwave.fit(case, data).parameters["loss"] == pytest.approx(5e-4, rel=1e-3)


def test_the_result_holds_the_data_and_a_sweep_takes_it():
    case = case_with(ARRAY, LOSSY, sample=1)
    triwave.run(case, "out.nc")
    assert triwave.load("out.nc").extend(2).moments[0, 0] == pytest.approx(600, rel=1e-3)
    swept = triwave.sweep(case, {"initial.sample": [1, 3]}, "sweep.nc", workers=1)
    assert swept.moment.isel(time=0, order=0).values == pytest.approx(COUNTS.sum(axis=1)[::2], 1e-3)


@pytest.mark.parametrize(
    ("data", "words"),
    [(3, "neither a path nor a table"), (ARRAY.drop_vars("diameter"), "no coordinate")],
    ids=range(2),
)
def test_what_is_no_table(data, words):
    with refused(words):
        classes(data)
