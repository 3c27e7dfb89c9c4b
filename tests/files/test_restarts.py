import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support import assert_sound, case_of, invoke, path_of, reference_error, small_result

import triwave

# The command line with a checkpoint after every step, so that a short run can be caught midway.
EAGER = """
from triwave.cli.main import main
from triwave.files import checkpoint
checkpoint._INTERVAL = checkpoint._SPARING = 0
main()
"""


def interrupt(name, number):
    line = [sys.executable, "-c", EAGER, "run", path_of(name), "-o", "out.nc"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        while not Path("out.nc.checkpoint").exists() and process.poll() is None:
            time.sleep(0.005)
        time.sleep(0.1)
        process.send_signal(number)
        message = process.communicate()[1]
    if number != signal.SIGKILL:
        assert (process.returncode, message) == (
            128 + number,
            "Interrupted. Continue with --resume.\n",
        )
    assert not Path("out.nc").exists()
    assert invoke("run", path_of(name), "-o", "out.nc").exit_code == 2
    assert invoke("run", path_of(name), "-o", "out.nc", "--resume").exit_code == 0
    assert [path.name for path in Path().iterdir()] == ["out.nc"]
    return triwave.load("out.nc")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_fixed_steps_resume_bit_for_bit(number):
    resumed, unbroken = interrupt("test2-fv", number), triwave.run(path_of("test2-fv"))
    assert resumed.dataset.equals(unbroken.dataset)


def test_galerkin_resumes_within_its_tolerance():
    resumed = interrupt("test1", signal.SIGTERM)
    assert reference_error("test1", resumed) < 2e-5
    assert resumed.error_estimate < 1e-5
    assert_sound(resumed)


def test_a_finished_result_extends_in_time_but_only_with_the_same_problem():
    line = ["run", path_of("test1-short"), "-o", "out.nc", "--resume"]
    invoke(*line, "--set", "time.end=120")
    refused = invoke(*line, "--set", "model.theta=0.5")
    assert refused.exit_code == 2
    assert "model.theta" in refused.stderr
    invoke(*line)
    result = triwave.load("out.nc")
    assert result.times.tolist() == [0, 120, 200]
    assert reference_error("test1-short", result) < 1e-5


def test_a_run_stopped_by_a_limit_continues():
    with pytest.raises(triwave.SolverError):
        triwave.run(path_of("test1-short"), "out.nc", overrides={"method.max_steps": 5})
    result = triwave.run(path_of("test1-short"), "out.nc", resume=True)
    assert result.times.tolist() == [0, 200]
    assert reference_error("test1-short", result) < 1e-5


@pytest.mark.parametrize("method", [{"tolerance": 1e-3}, {"scheme": "fv", "cells": 600}])
def test_a_result_starts_a_case_on_another_domain_or_scheme(method):
    small_result().save("first.nc")
    case = case_of("test1-short", initial={"file": "first.nc"}, method=method)
    result = triwave.run(case, overrides={"domain.omega_max": 3.0, "time.end": 1.0})
    np.testing.assert_allclose(result.moments[0], small_result().moments[-1], rtol=1e-4)
