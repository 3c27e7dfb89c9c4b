"""This checkout against the last release, at the defaults. The two take turns."""

import json
from functools import partial

import numpy as np

import triwave
from benchmarks.common import duration, python, released, timed, times
from scripts.pages import ROOT, table

CASES = ("test1", "test2", "golovin", "smog", "acoustic-forced", "cloud", "monomers", "nls")


def measure(_):
    with released() as folder:
        sides = [json.loads(python(x, ROOT, "benchmarks.release")) for x in (folder, ROOT) * 2]
    old, new = np.reshape(sides, (2, 2, -1)).min(axis=0)
    rows = [[name, duration(b), times(b / a)] for name, a, b in zip(CASES, old, new, strict=True)]
    mean = np.exp(np.log(new / old).mean())
    found = table(["case", "time", "over the last release"], rows)
    return f"{found}\n\nGeometric mean: {times(mean)}."


def seconds(name):
    return timed(partial(triwave.run, ROOT / "tests/cases" / f"{name}.toml", progress=False))[0]


if __name__ == "__main__":
    seconds("acoustic-forced"), seconds("nls"), seconds("monomers")  # these compile
    print(json.dumps([seconds(name) for name in CASES]))
