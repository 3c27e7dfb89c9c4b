"""This checkout against the last release, at the defaults. The two take turns."""

import json
import os
import tempfile
from functools import partial
from unittest.mock import patch

import numpy as np

import triwave
from benchmarks.common import RELEASE, duration, python, released, side_by_side, timed, times
from scripts.pages import ROOT, table
from tests.support import case_of, path_of, reference_error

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
    with released() as folder:

        def side(root):
            return json.loads(python(root, ROOT, "benchmarks.release"))

        def command(root):
            python(root, folder, "triwave", "run", path_of("test1"), "--force")

        def first(root):
            with (
                tempfile.TemporaryDirectory() as cache,
                patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
            ):
                command(root)

        old, new = np.min([[side(folder), side(ROOT)] for _ in range(3)], axis=0)
        slow, fast = side_by_side(partial(command, folder), partial(command, ROOT), rounds=25)
        cold = side_by_side(partial(first, folder), partial(first, ROOT))
    rows = [
        [
            name,
            duration(then),
            duration(now),
            times(then / now),
            f"{before:.1e}",
            f"{after:.1e}",
            times(now / bare),
        ]
        for name, (then, before, _), (now, after, bare) in zip(CASES, old, new, strict=True)
    ]
    heads = ["case", RELEASE, "now", "faster", "its error", "error now", "over no estimate"]
    return table(heads, rows) + (
        f"\n\nThe whole process of `triwave run` on Test I takes {duration(fast)} against "
        f"{duration(slow)}: {times(slow / fast)} faster. The first ever, which compiles, takes "
        f"{duration(cold[1])} against {duration(cold[0])}."
    )


def one_case(name):
    run = partial(triwave.run, case_of(name), progress=False)
    seconds, result = timed(run, 0.7, least=2)
    bare = timed(partial(run, overrides={"method.estimate_error": False}), 0.7, least=2)[0]
    return seconds, reference_error(name, result), bare


if __name__ == "__main__":
    one_case("acoustic-forced"), one_case("test1-fv")  # compiles
    print(json.dumps([one_case(name) for name in CASES]))
