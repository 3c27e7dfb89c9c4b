"""Felt speed: whole processes, with the default tolerance and the error estimate."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.common import duration, side_by_side, timed, times
from scripts.pages import table
from tests.support import path_of

IMPORTS = "import click, matplotlib.figure, netCDF4, numba, pydantic, rich, scipy.linalg, xarray"


def measure(_):
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}

        def python(*arguments):
            line = [sys.executable, *arguments]
            subprocess.run(line, cwd=folder, env=env, check=True, capture_output=True)

        run = partial(python, "-m", "triwave", "run", path_of("test1"), "--force")
        first = timed(run)[0]
        imports, warm, help_ = side_by_side(
            partial(python, "-c", IMPORTS),
            run,
            partial(python, "-m", "triwave", "--help"),
            rounds=8,
        )
    rows = {
        "importing the dependencies": imports,
        "`triwave --help`": help_,
        "`triwave run` of Test I, warm": warm,
        "the same, first ever (it compiles)": first,
    }
    return table(
        ["", "time", "over the imports"],
        [[label, duration(seconds), times(seconds / imports)] for label, seconds in rows.items()],
    )
