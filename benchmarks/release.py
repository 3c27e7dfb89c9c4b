"""This checkout against the last release, at the defaults. The two take turns."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import triwave
from benchmarks.common import duration, timed
from scripts.pages import ROOT, table
from tests.support import case_of, reference_error

RELEASE = "1baf362"
CASES = (
    "test1",
    "test1-short",
    "test2-short",
    "asymmetric-open",
    "acoustic-forced",
    "golovin",
    "urban",
    "test1-fv",
    "test2",
)


def measure(_):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)

        def side(root):
            env = os.environ | {"PYTHONPATH": str(Path(root) / "src")}
            line = [sys.executable, "-m", "benchmarks.release"]
            return json.loads(subprocess.check_output(line, cwd=ROOT, env=env))

        old, new = np.min([[side(folder), side(ROOT)] for _ in range(2)], axis=0)
    rows = [
        [name, duration(then), duration(now), f"{now / then:.2f}", f"{before:.1e}", f"{after:.1e}"]
        for name, (then, before), (now, after) in zip(CASES, old, new, strict=True)
    ]
    return table(["case", RELEASE, "now", "ratio", "its error", "error now"], rows)


def one_case(name):
    seconds, result = timed(lambda: triwave.run(case_of(name), progress=False), 0.7)
    return seconds, reference_error(name, result)


if __name__ == "__main__":
    one_case("acoustic-forced"), one_case("test1-fv")  # compiles
    print(json.dumps([one_case(name) for name in CASES]))
