"""This checkout against the last release, at the defaults. The two take turns."""

import json
import sys
from functools import partial

import numpy as np

import triwave
from benchmarks.common import duration, python, released, timed, times
from scripts.pages import ROOT, table

SMALL = ("test1", "test2", "golovin", "smog", "acoustic-forced", "cloud")
RUNS = (*SMALL, "nls", "nls at 1e-8", "nls-forced", "instability")
STEADY = ("dual-cascade", "bogoliubov", "acoustic-3d", "capillary")
RUNS += ("nls-2d", "nls-condensate at 1e-3", "condense")


def measure(_):
    def side(root, names):
        return json.loads(python(root, ROOT, "benchmarks.release", *names))

    with released() as folder:
        sides = [side(root, (*RUNS, *STEADY)) for root in (folder, ROOT) * 2]
    old, new = np.reshape(sides, (2, 2, -1)).min(axis=0)
    names = (*RUNS, *(f"{name}, steady" for name in STEADY))
    rows = [[name, duration(b), times(b / a)] for name, a, b in zip(names, old, new, strict=True)]
    mean = np.exp(np.log(new / old)[: len(SMALL)].mean())
    heads = ["case", "time", "over the last release"]
    return f"{table(heads, rows)}\n\nThe geometric mean of the first six is {times(mean)}."


def seconds(name):
    case, _, tolerance = name.partition(" at ")
    keys = {
        "overrides": {"method.tolerance": float(tolerance)} if tolerance else {},
        "progress": False,
    }
    if case in STEADY:
        return timed(partial(triwave.steady, ROOT / f"src/triwave/examples/{case}.toml", **keys))[0]
    return timed(partial(triwave.run, ROOT / f"tests/cases/{case}.toml", **keys))[0]


def warm_up():
    """These compile."""
    loose = ("test1 at 1e-3", "condense at 1e-2", "nls-condensate at 1e-2")
    for each in ("acoustic-forced", "nls", "nls-2d", "golovin at 1e-7", *loose):
        seconds(each)


if __name__ == "__main__":
    warm_up()
    print(json.dumps([seconds(name) for name in sys.argv[1:]]))
