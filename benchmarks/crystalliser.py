"""The case `batch`, beside finite volumes with van Leer's limiter, as crystallisation codes use."""

from functools import partial

import numba
import numpy as np

from benchmarks.common import duration, solve, timed, times
from scripts.pages import table
from tests.support import case_of
from triwave.numerics import legendre

TOP = 1200.0  # µm; the tightest domain that holds the crystals
GRIDS = [round(100 * 2 ** (i / 3)) for i in range(28)]


@numba.njit
def limited(n, courant):
    """Lax–Wendroff fluxes with the limiter, on cell averages of the number per µm."""
    width, time, flux = TOP / len(n), 0.0, np.zeros(len(n) + 1)
    cubes = np.diff((width * np.arange(len(n) + 1)) ** 4) / 4
    start = mass = n @ cubes
    while time < 9600:
        temperature, c = 32 - 4 * time / 9600, 0.493 - 2.11e-12 * (mass - start)
        excess = max(c / (0.1286 + 5.88e-3 * temperature + 1.721e-4 * temperature**2) - 1, 0)
        speed = 116 * excess**1.32
        step = min(courant * width / max(speed, 0.05), 9600 - time)
        flux[0], flux[1] = 4.64e-7 * excess**1.78 * mass, speed * n[0]
        for i in range(1, len(n) - 1):
            below, above = n[i] - n[i - 1], n[i + 1] - n[i]
            slope = 2 * below * above / (below + above) if below * above > 0 else 0.0
            flux[i + 1] = speed * (n[i] + (1 - speed * step / width) * slope / 2)
        time, mass = time + step, 0.0
        for i in range(len(n)):
            n[i] -= step / width * (flux[i + 1] - flux[i])
            mass += n[i] * cubes[i]
    return n


def averages(result, cells, time=None):
    nodes, weights = legendre.nodes_in(np.linspace(0, TOP, cells + 1), 8)
    return (weights * 3 * nodes**2 * result.density(nodes**3, time)).sum(axis=1) * cells / TOP


def error(found, truth):
    """The larger of the number's and the mass's, in L1 over the cells."""
    cubes = (np.arange(len(truth)) + 0.5) ** 3
    return max(np.abs(found - truth) @ x / (truth @ x) for x in (cubes**0, cubes))


def measure(_):
    case = case_of("batch")
    truth = solve(case, tolerance=1e-6)
    seconds, result = timed(partial(solve, case, tolerance=1e-3, estimate_error=True), least=2)
    reached, tried, rows = error(averages(result, 4000), averages(truth, 4000)), [], []
    limited(np.ones(10), 0.9)
    for cells in GRIDS:
        first, last = averages(truth, cells, 0), averages(truth, cells)
        for courant in (1.0, 0.8, 0.4):
            cost, found = timed(lambda: limited(first.copy(), courant), 0.02)  # noqa: B023
            tried.append((cost, error(found, last), cells))
    for target in (1e-2, 1e-3, 1e-4):
        if not (enough := [each for each in tried if each[1] <= target]):
            continue
        cost, _, cells = min(enough)
        ours = f"{duration(seconds)}, error {reached:.0e}"
        rows.append([f"{target:.0e}", f"{cells:,}", duration(cost), ours, times(cost / seconds)])
    return table(["error", "its cells", "its time", "triwave at 1e-3", "faster"], rows)
