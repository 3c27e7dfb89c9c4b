"""The 4-wave solver: its errors and times, and the growth of a rate."""

from functools import partial

import numpy as np

import triwave
from benchmarks.common import duration, solve, timed
from scripts.pages import table
from tests.support import REFERENCE, case_of
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case
from triwave.schemes.galerkin.equation import Scheme

TOLERANCES = {
    "nls": (1e-3, 1e-5, 1e-8),
    "bose": (1e-3, 1e-5, 1e-8),
    "nls-forced": (1e-2, 1e-3, 1e-4),
}


def error_of(name, moments):
    known = REFERENCE["cases"][name]
    exact = [list(known["number"].values())[-1], *list(known["moments"].values())[-1]]
    return np.abs(moments / exact - 1).max()


def rate_seconds(cells):
    problem = build_problem(read_case(case_of("nls")))
    equation = Scheme(problem, 5).equation(np.append(0, np.geomspace(1e-4, 10, cells)))
    return timed(partial(equation.rate, 0, np.ones(equation.space.unknowns)), 0.3)[0]


def measure(_):
    solve(case_of("nls"), tolerance=1e-2)
    rows = []
    for name, tolerances in TOLERANCES.items():
        for tolerance in tolerances:
            case = case_of(name, method={"tolerance": tolerance})
            seconds, result = timed(partial(triwave.run, case, progress=False), 1e-9)
            residual = max(result.summary[key]["residual"] for key in ("budget", "action_budget"))
            error = error_of(name, result.moments[-1])
            rows.append(
                [name, f"{tolerance:.0e}", f"{error:.1e}", f"{residual:.0e}", duration(seconds)]
            )
    exponent = np.log(rate_seconds(200) / rate_seconds(25)) / np.log(8)
    head = ["case", "tolerance", "error of M0 to M3", "budgets", "time"]
    growth = f"From 25 to 200 cells, the time of a rate grows with the exponent {exponent:.2f}."
    return f"{table(head, rows)}\n\n{growth}"
