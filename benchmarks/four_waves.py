"""The 4-wave solver: its errors and times, and the growth of a rate."""

from functools import partial

import numpy as np

import triwave
from benchmarks import quartet_stand_in
from benchmarks.common import duration, solve, timed, times
from scripts.pages import table
from tests.support import case_of, reference_error
from triwave.cases.building import build_problem
from triwave.files.case_reading import read_case
from triwave.schemes.galerkin.equation import Scheme

TOLERANCES = {
    "nls": (1e-3, 1e-5, 1e-8),
    "bose": (1e-3, 1e-5, 1e-8),
    "nls-forced": (1e-2, 1e-3, 1e-4, 1e-5),
}
POINTS, STEPS = 1024, 3000  # the steps are the original's; finer grids may need more


def stand_in(truth):
    """Its least error on a grid is what its own rate does to the invariants of the true solution.

    Returns that error and the time of a rate, under the best of several lowest wavenumbers.
    """
    found = []
    for low in (9e-4, 3e-3, 1e-2, 3e-2, 1e-1):
        k = np.geomspace(low, quartet_stand_in.HIGH, POINTS)
        weights, collisions = quartet_stand_in.operator(k)
        density = truth.density(k * k, quartet_stand_in.END / 2)
        seconds, rate = timed(partial(collisions, density / (2 * np.pi * k)), 0.1, least=2)
        drifts = [weights @ (2 * np.pi * k ** (1 + 2 * order) * rate) for order in (0, 1)]
        drift = quartet_stand_in.END * np.abs(drifts / truth.moments[-1, :2]).max()
        found.append((max(drift, 1 - weights @ density / truth.moments[1, 0]), seconds))
    return min(found)


def against_the_stand_in(truth, seconds, own):
    k = np.geomspace(0.03, 10**0.5, 512)
    rate = quartet_stand_in.operator(k)[1](0.1 * np.exp(-((k * k - 2) ** 2)))
    known = [0.08049002, 0.05889834, -0.10729052]
    np.testing.assert_allclose(np.interp([0.3, 1.2, 2.2], k * k, rate), known, rtol=1e-3)
    whole, moments = timed(partial(quartet_stand_in.moments, 128, 3e-3, STEPS), 0.1)
    error, each = stand_in(truth)
    counted = 2 * STEPS * each
    return (
        f"The stand-in on 128 points takes {duration(whole)}, and is off by "
        f"{np.abs(moments / truth.moments[-1] - 1).max():.0%}. On {POINTS:,} points it is still "
        f"off by about {error:.0%}, and would take {duration(counted)}. At the tolerance 1e-2, "
        f"with an error of {own:.1e}, triwave is **{times(counted / seconds[1e-2])}** faster. At "
        f"its defaults it is {times(counted / seconds[1e-5])} faster."
    )


def rate_seconds(cells):
    problem = build_problem(read_case(case_of("nls")))
    equation = Scheme(problem, 5).equation(np.append(0, np.geomspace(1e-4, 10, cells)))
    return timed(partial(equation.rate, 0, np.ones(equation.space.unknowns)), 0.3)[0]


def measure(_):
    solve(case_of("nls"), tolerance=1e-2)
    rows, costs, errors = [], {}, {}
    for name, tolerances in TOLERANCES.items():
        for tolerance in tolerances:
            case = case_of(name, method={"tolerance": tolerance})
            seconds, result = timed(partial(triwave.run, case, progress=False), 1e-9)
            residual = max(result.summary[key]["residual"] for key in ("budget", "action_budget"))
            errors[tolerance] = error = reference_error(name, result)
            costs[tolerance] = seconds
            rows.append(
                [name, f"{tolerance:.0e}", f"{error:.1e}", f"{residual:.0e}", duration(seconds)]
            )
    exponent = np.log(rate_seconds(200) / rate_seconds(25)) / np.log(8)
    head = ["case", "tolerance", "error of M0 to M3", "budgets", "time"]
    growth = f"From 25 to 200 cells, the time of a rate grows with the exponent {exponent:.2f}."
    return f"{table(head, rows)}\n\n{growth}\n\n{against_the_stand_in(result, costs, errors[1e-2])}"
