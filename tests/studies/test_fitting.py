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


def test_a_result_file_serves_as_data_and_a_failed_trial_shortens_the_step():
    """The kernel is negative for c > 1.3, where the first step leads."""
    case = CASE | {"model": {"system": "smoluchowski", "kernel": "log(1.3/c)"}}
    triwave.run(case, "truth.nc", overrides={"parameters.c": 1.25})
    found = triwave.fit(case, "truth.nc", ["c"], overrides={"parameters.c": 0.6})
    assert found.parameters["c"] == pytest.approx(1.25, rel=1e-5)


def test_data_that_the_model_misses_or_cannot_reach():
    Path("data.csv").write_text("time,M1,M1 error\n1,0.5,0.01\n2,0.9,0.01\n")
    with pytest.warns(triwave.TriwaveWarning, match="misses the data"):
        triwave.fit(CASE, "data.csv", ["loss"], overrides={"method.tolerance": 1e-3})
    Path("data.csv").write_text("time,M1\n1,0.5\n#REF!,0.9\n")
    with pytest.raises(triwave.InputError, match="line 3"):
        triwave.fit(CASE, "data.csv", ["loss"])
    Path("data.csv").write_text("time,omega,density\n1,400,0.5\n")
    with pytest.raises(triwave.InputError, match="omega = 400, which is not in the domain"):
        triwave.fit(CASE, "data.csv", ["loss"])


@pytest.mark.parametrize(
    "stamps",
    [
        [("06/12/17", "23:55:00"), ("06/12/17", "23:57:30"), ("06/13/17", "00:02:30")],
        [("2.1.2024", "11:55:00 PM"), ("2.1.2024", "11:57:30 PM"), ("3.1.2024", "12:02:30 AM")],
    ],
)
def test_a_series_of_scans(stamps):
    """A thin aerosol that only decays, across midnight. The first sample is left out."""
    middles = 10 ** (1 + (np.arange(32) + 0.5) / 16)
    rows = [["Sample #", "Date", "Start Time", *(f"{d:.3g}" for d in middles), "Total Conc."]]
    for sample, (stamp, time) in enumerate(
        zip([stamps[0], *stamps], [9, 0, 150, 450], strict=True)
    ):
        values = np.exp(-2 * np.log(middles / 100) ** 2 - 2e-3 * time)
        rows.append([sample + 1, *stamp, *values, values.sum() / 16])
    head = [["Channels/Decade", 16], ["Units", "dw/dlogDp"], ["Weight", "Number"]]
    Path("scans.txt").write_text("\n".join(",".join(map(str, row)) for row in head + rows))
    Path("case.toml").write_text(
        'model.system = "aerosol"\ndomain.diameter_max = 5e3\nforcing.damping = 1e-4\n'
        "method.tolerance = 1e-3"
    )
    line = "fit", "case.toml", "scans.txt", "-p", "forcing.damping", "--samples"
    if "." in stamps[0][0]:
        assert "measured.dates" in invoke(*line, "2:4").stderr
        line = *line[:-1], "--set", "measured.dates=dmy", line[-1]
    done = invoke(*line, "2:4", "--bounds", "forcing.damping=:1", "--json", "--plot", "fit.png")
    assert json.loads(done.stdout)["parameters"]["forcing.damping"] == pytest.approx(2e-3, rel=1e-3)
    assert "has the samples 1 to 4" in invoke(*line, "2:9").stderr
    assert "do not rise" in invoke(*line, "1:4").stderr


def fitted(truth, start, damping, **keys):
    write_data(loss=truth)
    keys["overrides"] = {
        "parameters.loss": start,
        "forcing.damping": damping,
        "method.tolerance": 1e-3,
    }
    return triwave.fit(CASE, "data.csv", ["loss"], **keys).parameters["loss"]


def test_a_start_where_the_misfit_is_flat():
    assert fitted(0.15, 1e-6, "loss") == pytest.approx(0.15, rel=3e-3)


def test_a_negative_bound_holds_for_a_positive_start():
    assert fitted(-0.2, 0.3, "loss", bounds={"loss": (-1, 1)}) == pytest.approx(-0.2, rel=3e-3)


@pytest.mark.parametrize("size", [1e5, 1e-10])
def test_a_start_at_zero_finds_its_own_scale(size):
    assert fitted(0.3, 0.0, f"0.3*loss/{size}") == pytest.approx(size, rel=3e-3)


def test_a_parameter_that_the_data_does_not_feel():
    Path("data.csv").write_text("time,M1\n1,1\n2,1")
    keys = {"domain.omega_max": 1e4, "parameters.loss": 0.0}
    with pytest.warns(triwave.TriwaveWarning, match="c is not determined"):
        assert triwave.fit(CASE, "data.csv", ["c"], overrides=keys).errors["c"] == np.inf


@pytest.mark.parametrize("name", ["\N{MICRO SIGN}", "\N{SCRIPT SMALL L}"])
def test_formulas_can_use_any_parameter_that_is_accepted(name):
    case = CASE | {"parameters": {"c": 1, "n": 1, name: 0.3}, "forcing": {"damping": name}}
    assert triwave.run(case).moments[-1, :3] == pytest.approx(exact(2.0), rel=2e-5)


@pytest.mark.parametrize("bound", [-0.1, -0.13, -0.2])
def test_an_optimum_on_a_negative_bound(bound):
    rows = [f"{t},{np.exp(0.5 * t)}" for t in (0.5, 1, 2)]
    Path("grown.csv").write_text("\n".join(["time,M1", *rows]))
    with pytest.warns(triwave.TriwaveWarning, match="sits on its bound"):
        found = triwave.fit(CASE, "grown.csv", ["loss"], bounds={"loss": (bound, 1)})
    assert found.parameters["loss"] == pytest.approx(bound)
