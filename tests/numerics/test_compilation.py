import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import triwave

PROBE = (
    "import numpy; from triwave.numerics import numbering as n; n.number(numpy.arange(3));"
    "print(len(n._number.stats.cache_hits))"
)


@pytest.fixture
def hits():
    """Whether a new process finds its machine code, in a copy of the package."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(triwave.__file__).parent, "triwave", ignore=ignored)
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    return lambda first="": int(
        subprocess.check_output([sys.executable, "-Bc", first + PROBE], env=env)
    )


def test_a_change_of_any_compiled_source_renews_the_cache(hits):
    assert [hits(), hits()] == [0, 1]
    with Path("triwave/numerics/lanes.py").open("a") as file:
        file.write("# changed\n")
    assert hits() == 0
    assert len(list(Path("triwave").rglob("*.nbi"))) == 1


def test_compiling_is_announced_and_loading_is_not(hits, capfd):
    listen = "import os, triwave.numerics.jit as j; j.on_compile += [lambda: os.write(2, b'hey')];"
    assert [(hits(listen), capfd.readouterr().err) for _ in "12"] == [(0, "hey"), (1, "")]


def test_a_cache_that_cannot_be_written_or_read_stops_nothing(hits):
    assert hits("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (4000, 4000));") == 0
    assert hits() == 0
    next(Path("triwave").rglob("*.nbc")).write_bytes(b"damaged")
    assert hits() == 0
