"""The 4-wave solver: its errors, the growth of a rate, and a stand-in for WavKinS.jl's method."""

from functools import partial

import numba
import numpy as np

import triwave
from benchmarks.common import duration, solve, timed, times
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
RIVAL_POINTS, RIVAL_STEPS = (64, 90, 128, 181), (1600, 3200, 6400)


def error_of(name, moments):
    known = REFERENCE["cases"][name]
    exact = [list(known["number"].values())[-1], *list(known["moments"].values())[-1]]
    return np.abs(moments / exact - 1).max()


@numba.njit(fastmath=True)
def collide(k, weights, n, out):
    """Trapezoids in ln k over waves 2 and 3, and linear interpolation for wave 1."""
    omega = k * k
    slopes = np.diff(n) / np.diff(omega)
    for i in range(len(k)):
        total = 0.0
        for second in range(len(k)):
            cell = 0
            for third in range(second, len(k)):  # the two are alike
                first = omega[second] + omega[third] - omega[i]
                if not omega[0] <= first <= omega[-1]:
                    continue
                while omega[cell + 1] < first:
                    cell += 1
                n1 = n[cell] + slopes[cell] * (first - omega[cell])
                n2, n3, least = n[second], n[third], k[min(i, second)]
                least = least if least * least < first else np.sqrt(first)
                weight = weights[second] * weights[third] * (1 + (third > second))
                total += weight * least * (n2 * n3 * (n[i] + n1) - n[i] * n1 * (n2 + n3))
        out[i] = 4 * np.pi**3 / k[i] * total
    return out


def stand_in(points, steps, lowest):
    """The error of RK2 on `nls-forced`, with the damping in two trapezoid half-steps."""
    k, dt = np.geomspace(lowest, 5, points), 1.5 / steps
    weights = 2 * k * k * np.log(k[1] / k[0])
    weights[[0, -1]] /= 2
    n = k * k * np.exp(-((k - 1) ** 2) / 0.045) / 5.369918102550003
    source, out, loss = 50 * n, np.empty(points), 0.0081 / k**2 * dt / 4
    half = (1 - loss) / (1 + loss)
    with np.errstate(all="ignore"):
        for _ in range(steps):
            n = half * n
            middle = n + dt / 2 * (collide(k, weights, n, out) + source)
            n = half * (n + dt * (collide(k, weights, middle, out) + source))
            if not np.isfinite(n).all():
                return np.inf
    return error_of(
        "nls-forced", np.array([(2 * np.pi * k ** (1 + 2 * q) * n) @ weights for q in range(4)])
    )


def best_stand_in(points):
    """Its best lowest wavenumber, at the longest step that is stable."""
    found = []
    for lowest in (0.003, 0.01):
        for steps in RIVAL_STEPS:
            seconds, error = timed(partial(stand_in, points, steps, lowest), 1e-9)
            if error < 1:
                found.append((error, seconds, lowest, steps))
                break
    return min(found)


def rate_seconds(cells):
    problem = build_problem(read_case(case_of("nls")))
    equation = Scheme(problem, 5).equation(np.append(0, np.geomspace(1e-4, 10, cells)))
    return timed(partial(equation.rate, 0, np.ones(equation.space.unknowns)), 0.3)[0]


def measure(_):
    solve(case_of("nls"), tolerance=1e-2), stand_in(8, 1, 0.1)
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
            if (name, tolerance) == ("nls-forced", 1e-3):
                ours = error, seconds
    rivals = [(points, *best_stand_in(points)) for points in RIVAL_POINTS]
    points, error, seconds = rivals[-1][:3]
    needed = points * (error / ours[0]) ** 0.5
    counted = seconds * (needed / points) ** 3
    lines = [[m, f"{low:g}", steps, f"{e:.1e}", duration(s)] for m, e, s, low, steps in rivals]
    exponent = np.log(rate_seconds(200) / rate_seconds(25)) / np.log(8)
    return "\n\n".join(
        [
            table(["case", "tolerance", "error of M0 to M3", "budgets", "time"], rows),
            table(["stand-in: points", "lowest k", "steps", "error", "time"], lines),
            f"For triwave's error at 1e-3 the stand-in would need {needed:,.0f} points and "
            f"{duration(counted)}, which is {times(counted / ours[1])} as long. From 25 to 200 "
            f"cells, the time of a rate grows with the exponent {exponent:.2f}.",
        ]
    )
