"""Whole solves at the defaults, and the cost of quartets whose weight is no product."""

import sys
from functools import partial

import numpy as np

import triwave
from benchmarks.common import duration, in_a_process, report, timed
from benchmarks.release import RUNS, STEADY, seconds, warm_up
from scripts.pages import ROOT, table
from tests.support import equation_of, state_of

DECADES = {
    "model": {"system": "nls-2d"},
    "domain": {"omega_max": 100},
    "initial": {"density": "exp(-4*(k^2 - 1)^2)", "quantity": "n(k)"},
    "method": {"tolerance": 1e-3},
    "time": {"end": 10},
}
CELLS = 30  # about those of that run


def measure(_):
    warm_up()
    rows = [
        [name + ", steady" * (name in STEADY), duration(seconds(name))] for name in RUNS + STEADY
    ]
    swell = partial(triwave.run, ROOT / "src/triwave/examples/swell.toml", progress=False)
    rows.append(["swell at 1e-3", duration(timed(swell)[0])])
    whole, *grids = (in_a_process("cases", x, threads=2) for x in (0, CELLS, 2 * CELLS))
    parts = [
        [str(cells), *map(duration, each["seconds"]), f"{each['megabytes']:.0f} MB"]
        for cells, each in zip((CELLS, 2 * CELLS), grids, strict=True)
    ]
    return (
        f"{table(['case', 'time'], rows)}\n\n`nls-2d` from n = exp(−4(k² − 1)²), with ω_max = 100, "
        f"to t = 10 at 1e-3, takes {duration(whole['seconds'])} and {whole['megabytes']:.0f} MB. "
        "On one geometric grid of degree 5:\n\n"
        + table(["cells", "assembly", "a rate", "a Jacobian", "peak memory"], parts)
    )


def on_one_grid(cells):
    edges = np.append(0, np.geomspace(1e-2, 100, cells))
    assembly, equation = timed(lambda: assembled(edges), 0)
    state = state_of(equation, lambda w: np.exp(-w))
    return [assembly, *(timed(partial(f, 0, state))[0] for f in (equation.rate, equation.jacobian))]


def assembled(edges):
    (equation := equation_of(DECADES, edges, 6)).operator(0)
    return equation


if __name__ == "__main__":
    triwave.run(DECADES, overrides={"time.end": 1e-3}, progress=False)
    cells, run = int(sys.argv[1]), partial(triwave.run, DECADES, progress=False)
    report(seconds=on_one_grid(cells) if cells else timed(run)[0])
