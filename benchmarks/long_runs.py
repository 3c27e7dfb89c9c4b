"""Test II at a tight tolerance, and its blow-up, against the last release."""

import json
import sys
import warnings
from functools import partial

import numpy as np

import triwave
from benchmarks.common import RELEASE, duration, python, released, solve, timed, times
from scripts.pages import ROOT, table
from tests.support import case_of
from triwave.numerics import legendre

NODES, WEIGHTS = (each.ravel() for each in legendre.nodes_in(np.linspace(0, 70, 1401), 8))


def measure(_):
    def best(work, *roots):
        rounds = [[child(root, work) for root in roots] for _ in range(2)]
        return [min(each) for each in zip(*rounds, strict=True)]

    def child(root, work):
        return json.loads(python(root, ROOT, "benchmarks.long_runs", work))

    with released() as folder:
        tight, blowups = best("solve", folder, ROOT), best("blowup", folder, ROOT)
    truth = answers(solve(case_of("test2"), tolerance=3e-9, max_cells=260))
    rows = [
        [label, duration(slow), duration(fast), times(slow / fast), show(then), show(now)]
        for label, ((slow, then), (fast, now)), show in (
            ("at 1e-8", tight, partial(errors, truth)),
            ("its blow-up", blowups, str),
        )
    ]
    return table(["Test II", RELEASE, "now", "faster", "its error", "error now"], rows)


def errors(truth, found):
    spectrum = (np.abs(np.subtract(found[0], truth[0])) @ WEIGHTS / (truth[0] @ WEIGHTS)).max()
    number, *others = np.abs(np.divide(found[1], truth[1]) - 1).max(axis=0)
    return f"L1 {spectrum:.0e}, M0 {number:.0e}, M1–M3 {max(others):.0e}"


def answers(result):
    spectra = [(NODES * result.density(NODES, time)).tolist() for time in result.times]
    return spectra, result.moments.tolist()


def one_run(work):
    """The shorter run before it compiles."""
    if work == "blowup":
        triwave.blowup(case_of("test1"), progress=False)
        seconds, found = timed(partial(triwave.blowup, case_of("test2"), progress=False))
        return seconds, f"t = {found.time:.7g} ± {found.time_uncertainty:.0e}"
    tightly = partial(solve, tolerance=1e-8, estimate_error=True)
    tightly(case_of("test2-short"))
    seconds, result = timed(partial(tightly, case_of("test2")))
    return seconds, answers(result)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(one_run(sys.argv[1])))
