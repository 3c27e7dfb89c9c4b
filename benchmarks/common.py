"""Timing, and how its figures are written."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import triwave
from scripts.pages import ROOT

RELEASE = "457e218"


def solve(case, **method):
    """From scratch: a solve keeps no operator for the next."""
    return triwave.run(case | {"method": {"estimate_error": False} | method}, progress=False)


def timed(work, budget=1.0, least=1):
    """The best time of `work` over about `budget` seconds, and its value."""
    times = []
    while len(times) < least or sum(times) < budget:
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


def side_by_side(*works, rounds=5, budget=0.2):
    """The best time of each. They take turns, so that a busy spell of the machine hits all."""
    return np.min([[timed(work, budget)[0] for work in works] for _ in range(rounds)], axis=0)


def in_a_process(module, *arguments, threads=1):
    """What a module prints as JSON, with the peak memory of a process of its own."""
    env = os.environ | dict.fromkeys(("TRIWAVE_THREADS", "OMP_NUM_THREADS"), str(threads))
    line = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return json.loads(subprocess.check_output(line, cwd=ROOT, env=env))


@contextmanager
def released():
    """A folder with the source of the last release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def python(root, folder, *line):
    """The output of a module, run in `folder` with the triwave under `root`.

    It keeps its bytecode, as an installed package has it.
    """
    env = os.environ | {"PYTHONPATH": str(Path(root) / "src"), "PYTHONDONTWRITEBYTECODE": ""}
    return subprocess.check_output([sys.executable, "-m", *line], cwd=folder, env=env)


def report(**values):
    """The other end of `in_a_process`."""
    status = Path("/proc/self/status").read_text()
    peak = int(status.split("VmHWM:")[1].split()[0]) / 1024
    print(json.dumps(values | {"megabytes": peak}))


def duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{float(f'{seconds * scale:.3g}'):,.10g} {unit}"


def times(ratio):
    return f"{float(f'{ratio:.3g}'):,.10g} ×"
