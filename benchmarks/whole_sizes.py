"""Whole sizes: the growth of the cost, and a solver that keeps every size."""

from functools import partial

import numpy as np
from scipy import fft
from scipy.integrate import DOP853, RK45

import triwave
from benchmarks.common import duration, side_by_side, solve, timed, times
from scripts.pages import table
from tests.support import case_of

SIZES, TRIAL, ERROR = 2**20, 2**14, 1e-6
MEAN = 1 / 30  # size at the end, over the largest: the cut there is not felt
LADDER = 10 ** -np.arange(2, 10, 0.5)


def monomers(largest, end):
    return case_of(
        "monomers", domain={"omega_max": largest, "discrete": True}, time={"end": end, "save": 2}
    )


def every_size(stepper, sizes, tolerance):
    """K = 1 with FFT sums. The unknowns are k·n_k, so that the stepper's norm is that of mass."""
    k = np.arange(1.0, sizes + 1)

    def rate(_, mass):
        n = mass / k
        gain = fft.irfft(fft.rfft(n, 2 * sizes) ** 2)[: sizes - 1]
        return k * np.append(0, gain / 2) - mass * n.sum()

    run = stepper(rate, 0, 1.0 * (k == 1), 2 * MEAN * sizes, rtol=tolerance, atol=tolerance / sizes)
    while run.status == "running":
        run.step()
    return run.y / k, k ** np.arange(-1, 3)[:, None] @ run.y


def error_of(counts, moments):
    """Of M0 to M3, and of the mass in L1."""
    k = np.arange(1.0, len(counts) + 1)
    exact = triwave.closed_form("1", k, 2 * MEAN * len(k), discrete=True)
    powers = k ** np.arange(4)[:, None]
    return max(k @ np.abs(counts - exact), *np.abs(moments / (powers @ exact) - 1))


def loosest(solver, start=1.0):
    """The time, the error and the tolerance of the first run that meets the error."""
    for tolerance in LADDER[start >= LADDER]:
        seconds, found = timed(partial(solver, tolerance), 1e-9)
        if (error := error_of(*found)) <= ERROR:
            return seconds, error, tolerance
    raise RuntimeError("No tolerance meets the error.")


def measure(_):
    run = partial(triwave.run, progress=False)
    cases = {
        "Test I": case_of("test1"),
        "`monomers`": case_of("monomers"),
        "1e4 sizes, to t = 1e2": monomers(1e4, 1e2),
        "1e12 sizes, to t = 1e10": monomers(1e12, 1e10),
    }
    costs = side_by_side(*(partial(run, case) for case in cases.values()), rounds=3)
    trials = {each: loosest(partial(every_size, each, TRIAL)) for each in (RK45, DOP853)}
    stepper, case = min(trials, key=trials.get), monomers(SIZES, 2 * MEAN * SIZES)
    seconds, error, _ = loosest(partial(every_size, stepper, SIZES), trials[stepper][2])

    def ours(tolerance):
        result = solve(case, tolerance=tolerance)
        return result.density(np.arange(1.0, SIZES + 1)), result.moments[-1]

    _, own, tolerance = loosest(ours, 1e-4)
    (mine,) = side_by_side(partial(solve, case, tolerance=tolerance, estimate_error=True))
    return table(["at the defaults", "time"], zip(cases, map(duration, costs), strict=True)) + (
        f"\n\nOver 2²⁰ sizes, keeping every one with FFT sums and SciPy's {stepper.__name__} takes "
        f"{duration(seconds)} for an error of {error:.0e}. triwave takes {duration(mine)} with its "
        f"estimate, at the tolerance {tolerance:.0e}, for {own:.0e}: "
        f"**{times(seconds / mine)}** faster."
    )
