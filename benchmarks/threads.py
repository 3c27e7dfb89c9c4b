"""Whole solves on one thread and on two."""

import sys
from functools import partial

import numpy as np

from benchmarks.common import duration, in_a_process, report, solve, timed, times
from scripts.pages import table
from tests.support import case_of

PROBLEMS = {
    "golovin at 1e-3": ("golovin", {}, {"tolerance": 1e-3}),
    "test1 at 1e-5": ("test1", {}, {}),
    "test2 at 1e-5": ("test2", {}, {}),
    "fv, 200 cells": ("test1-fv", {}, {"scheme": "fv", "cells": 200, "dt": 0.1}),
    "fv, 6,000 geometric cells": (
        "test1-fv",
        {"time": {"end": 20.0}},
        {"scheme": "fv", "cells": 6000, "grid": "geometric", "dt": 0.1},
    ),
}


def measure(_):
    rows = []
    for label in PROBLEMS:
        turns = [
            [in_a_process("threads", label, threads=n)["seconds"] for n in (1, 2)] for _ in range(4)
        ]
        one, two = np.min(turns, axis=0)
        rows.append([label, duration(one), duration(two), times(one / two)])
    return table(["problem", "one thread", "two threads", "faster"], rows)


if __name__ == "__main__":
    name, sections, method = PROBLEMS[sys.argv[1]]
    report(seconds=timed(partial(solve, case_of(name) | sections, **method), 1.5, least=2)[0])
