import json
import os
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import case_of, invoke, path_of

import triwave

LOOSE = {"method.tolerance": 1e-3}


def test_a_failure_is_recorded_and_a_second_call_does_only_what_is_missing():
    def sweep(densities):
        vary = ["--vary", "model.theta=0.5,1", "--vary", f"initial.density={densities}"]
        line = [path_of("test1-short"), *vary, "--set", "method.tolerance=1e-3", "-o", "s.nc"]
        done = invoke("sweep", *line, "--json", "--plot", "s.png", "--workers", "1")
        return done.exit_code, json.loads(done.stdout)["computed"]

    assert sweep("exp(-w),-w") == (1, 4)
    with xarray.open_dataset("s.nc") as data:
        assert data.density.dims == ("model.theta", "initial.density", "time", "omega")
        assert data.status.values.tolist() == [["complete", "failed"]] * 2
        assert "negative" in data.message[0, 1].item()
        alone = triwave.run(
            path_of("test1-short"), overrides=LOOSE | {"initial.density": "exp(-w)"}
        )
        np.testing.assert_allclose(data.moment[1, 0], alone.moments, rtol=1e-9)
    invoke("export", "s.nc")
    assert "\n0.5,'-w,failed," in Path("s-members.csv").read_text()
    assert sweep("exp(-w),min(w, 1)") == (0, 2)
    assert sweep("exp(-w),min(w, 1)") == (0, 0)
    assert invoke("sweep", path_of("test1"), "--vary", "time.end=1", "-o", "s.nc").exit_code == 2


def test_steady_states():
    case = case_of("acoustic-forced", method={"tolerance": 1e-3})
    data = triwave.sweep(
        case, {"model.sound_speed": [1, 2]}, mode="steady", plot="s.png", workers=1
    )
    theory = data.kz_constant_theory.values
    assert theory[1] / theory[0] == pytest.approx(2**0.5)
    np.testing.assert_allclose(data.kz_constant, theory, rtol=0.1)


def test_blow_ups():
    case = case_of("golovin", domain={"omega_max": 100.0}, method={"tolerance": 1e-3})
    kernels = {"model.kernel": ["2*a*b", "1"]}
    data = triwave.sweep(case, kernels, mode="blowup", plot="s.png", workers=1)
    np.testing.assert_allclose(data.blowup_time, [0.25, np.nan], rtol=1e-4)


def test_a_member_that_kills_its_process_fails_alone():
    densities = {"initial.density": [lambda w: os._exit(1), lambda w: np.exp(-w)]}
    with pytest.warns(triwave.TriwaveWarning, match="1 of 2"):
        data = triwave.sweep(path_of("test1-short"), densities, overrides=LOOSE, workers=2)
    assert data.status.values.tolist() == ["failed", "complete"]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"model.thta": [1]}, "Did you mean 'theta'"),
        ({"model.theta": range(10**9)}, "limit"),
        ({"model.theta": range(200), "time.end": range(1, 200)}, "limit"),
        ({"model.theta": []}, "at least one"),
    ],
)
def test_bad_sweeps_are_refused(vary, words):
    with pytest.raises(triwave.InputError, match=words):
        triwave.sweep(path_of("test1"), vary)
