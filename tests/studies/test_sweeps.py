import importlib
import json
import os
from pathlib import Path

import numpy as np
import pytest
import xarray
from support import LOSSY, case_of, invoke, lossy_moments, path_of

import triwave
from triwave.cases import tabulating
from triwave.studies.sweeps import executors, store
from triwave.studies.sweeps.member import Outcome

LOOSE = {"method.tolerance": 1e-3}


def test_a_failure_is_recorded_and_a_second_call_does_only_what_is_missing():
    def sweep(densities):
        vary = ["--vary", "model.theta=0.5,1", "--vary", f"initial.density={densities}"]
        keys = ["--set", "method.tolerance=1e-3", "--set", "time.end=0.1"]
        line = [path_of("test1-short"), *vary, *keys, "-o", "s.nc"]
        done = invoke("sweep", *line, "--json", "--plot", "s.png", "--workers", "1")
        return done.exit_code, json.loads(done.stdout)["computed"]

    assert sweep("exp(-9*w),-w") == (1, 4)
    with xarray.open_dataset("s.nc") as data:
        assert data.density.dims == ("model.theta", "initial.density", "time", "omega")
        assert data.status.values.tolist() == [["complete", "failed"]] * 2
        assert "negative" in data.message[0, 1].item()
        keys = LOOSE | {"initial.density": "exp(-9*w)", "time.end": 0.1}
        alone = triwave.run(path_of("test1-short"), overrides=keys)
        np.testing.assert_allclose(data.moment[1, 0], alone.moments, rtol=1e-9)
    invoke("export", "s.nc")
    assert "\n0.5,'-w,failed," in Path("s-members.csv").read_text()
    assert sweep("exp(-9*w),min(w, 1)") == (0, 2)
    assert sweep("exp(-9*w),min(w, 1)") == (0, 0)
    assert invoke("sweep", path_of("test1"), "--vary", "time.end=1", "-o", "s.nc").exit_code == 2


def test_a_parameter_of_the_formulas_may_vary():
    data = triwave.sweep(LOSSY, {"parameters.loss": [0.1, 0.7]}, workers=1)
    for found, loss in zip(data.moment.values, (0.1, 0.7), strict=True):
        np.testing.assert_allclose(found[-1, :3], lossy_moments(2.0, loss=loss), rtol=1e-5)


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
    densities = {"initial.density": [lambda w: os._exit(1), lambda w: np.exp(-9 * w)]}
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


def test_an_edited_module_is_never_served_from_stored_members(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    Path("mine.py").write_text("def kernel(a, b):\n    return 1 + 0*a\n")
    mine = importlib.import_module("mine")

    def number():
        keys = LOOSE | {"model.kernel": mine.kernel, "time.save": []}
        data = triwave.sweep(path_of("golovin"), {"time.end": [2.0]}, "s.nc", overrides=keys)
        return data.moment[0, -1, 0]

    assert number() == pytest.approx(1 / 2, rel=1e-2)
    Path("mine.py").write_text("def kernel(a, b):\n    return 3.0 + 0*a\n")
    importlib.reload(mine)
    assert number() == pytest.approx(1 / 4, rel=1e-2)


def test_the_members_of_another_release_are_not_reused(monkeypatch, tmp_path):
    members = store.MemberStore(tmp_path)
    members.put("name", Outcome({"status": "complete"}))
    assert members.get("name")
    monkeypatch.setattr(store, "digest", lambda _: "another")
    assert members.get("name") is None


def test_workers_follow_the_cores_and_a_table_is_read_once(monkeypatch):
    asked, reads = [], []
    Path("n.csv").write_text("0,1\n1,0\n")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr("loky.cpu_count", lambda: 7)
    monkeypatch.setattr(executors, "on_processes", lambda *a: (x for x in asked.append(a[2]) or ()))
    read = tabulating.read_curve
    monkeypatch.setattr(tabulating, "read_curve", lambda *a: reads.append(a) or read(*a))
    with pytest.warns(triwave.TriwaveWarning, match="3 of 3"):
        triwave.sweep(case_of("golovin", initial={"file": "n.csv"}), {"time.end": [2, 3, 4]})
    assert (asked, len(reads)) == ([7], 1)
