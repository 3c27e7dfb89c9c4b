import json
from pathlib import Path

import numpy as np
import pytest
from support import LOSSY as CASE
from support import case_of, invoke, path_of
from support import lossy_moments as exact

import triwave


def write_data(**truth):
    rows = [",".join(map(str, [t, *exact(t, **truth)])) for t in (0.5, 1.0, 2.0)]
    Path("data.csv").write_text("\n".join(["Run 7", "time,M0,M1,M2", *rows, "1.5,,NaN,"]))


def test_derivatives_by_the_kernel_the_data_and_the_damping():
    found = triwave.sensitivity(CASE).dataset.moment_sensitivity
    for name, value in CASE["parameters"].items():
        slope = exact(2.0, **{name: value + 1e-20j}).imag / 1e-20
        np.testing.assert_allclose(found.sel(parameter=name)[-1, :3], slope, atol=1e-4)


def test_derivatives_by_breakage_and_growth():
    case = CASE | {"parameters": {"c": 0.0, "n": 1.0, "rate": 1.0, "g": 0.0}, "forcing": {}}
    broken = case | {"breakage": {"rate": "rate*w + g"}}
    grown = case | {"forcing": {"growth": "rate*w/2 + g"}}
    for each, order, slope in ((broken, 0, 2.0), (grown, 1, np.e)):
        found = triwave.sensitivity(each, ["rate"]).dataset.moment_sensitivity
        assert found[0, -1, order] == pytest.approx(slope, rel=1e-4)


def test_the_coupling_of_four_waves_only_scales_the_time():
    keys = {"method.tolerance": 1e-4, "time.save": [0.249, 0.25, 0.251]}
    data = triwave.sensitivity(path_of("nls"), ["model.coupling"], overrides=keys).dataset
    slope = (data.moment[3, 2] - data.moment[1, 2]) / 0.002
    assert data.moment_sensitivity[0, 2, 2] == pytest.approx(float(2 * 0.25 * slope), rel=1e-3)


def test_three_parameters_come_back_from_ten_times_off():
    write_data()
    far = {"parameters.c": 10.0, "parameters.n": 0.1, "parameters.loss": 3.0}
    found = triwave.fit(CASE, "data.csv", overrides=far)
    assert found.parameters == pytest.approx(CASE["parameters"], rel=1e-4)
    assert len(found.plot("fit.png").axes) == 3


def test_a_product_and_a_bound_are_reported():
    write_data(c=2.0)
    product = {"model.kernel": "c*s", "parameters.s": 1.0, "method.tolerance": 1e-3}
    with pytest.warns(triwave.TriwaveWarning, match="c and s cannot be told apart"):
        found = triwave.fit(CASE, "data.csv", ["c", "s", "n"], overrides=product)
    assert [np.isinf(error) for error in found.errors.values()] == [True, True, False]
    with pytest.warns(triwave.TriwaveWarning, match="c sits on its bound"):
        triwave.fit(CASE, "data.csv", ["c"], bounds={"c": (0.5, 1.5)}, overrides=product)


def test_the_command_fits_a_spectrum_with_uncertainties():
    sizes = np.array([0.5, 2, 5])
    values = triwave.closed_form("1", sizes, 3.0)
    rows = [f"1;{w};{n};1e-3".replace(".", ",") for w, n in zip(sizes, values, strict=True)]
    Path("data.csv").write_text("\r\n".join(["Time;Omega;Density;density_sigma", *rows]))
    keys = ["--set", "model.kernel=c", "--set", "parameters.c=1", "--json", "--plot", "fit.png"]
    found = json.loads(invoke("fit", path_of("golovin"), "data.csv", *keys).stdout)
    slopes = (triwave.closed_form("1", sizes, 3.0001) - values) / 1e-4
    assert found["parameters"]["c"] == pytest.approx(3, rel=1e-3)
    assert found["errors"]["c"] == pytest.approx(1e-3 / np.linalg.norm(slopes), rel=1e-2)


def test_bad_parameters():
    for name in ("w", "exp", "two words"):
        with pytest.raises(triwave.InputError, match="no free name"):
            triwave.run(case_of("golovin", parameters={name: 1}))
    with pytest.warns(triwave.TriwaveWarning, match="No formula uses parameters.idle"):
        triwave.run(case_of("golovin", parameters={"idle": 1}))
    keys = {"parameters.edge": 3.7, "model.kernel": "where(a + b < edge, 8, 1)"}
    with pytest.raises(triwave.InputError, match="'edge' moves a threshold"):
        triwave.sensitivity(path_of("jump-sum"), overrides=keys)
