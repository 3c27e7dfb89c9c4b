"""A stand-in for WavKinS.jl on forced 2D acoustic waves: its method, written anew in Numba.

n(k) is collocated on logarithmic points. Two points and their difference make a triad, whose third
wave is interpolated linearly, and the integrals take the trapezoid rule in ln k. Steps are RK2,
between two trapezoid half-steps of the damping. The places of interpolation are tabulated once, and
each triad is evaluated once for both of its points, which favours the stand-in.
"""

import numba
import numpy as np

LOW, HIGH, END = 1e-3, 1.0, 10.0
COUPLING = 2 * np.pi * 9 / 32 / np.sqrt(6)


@numba.njit(fastmath=True, error_model="numpy")
def _collisions(k, weights, cell, share, n):
    rate, slope = np.zeros(len(k)), np.append(np.diff(n), 0.0)
    third = np.empty(len(k))
    for i in range(len(k)):
        cells, shares = cell[i], share[i]
        count = np.searchsorted(k, k[i] - LOW, side="right")  # the third wave must be on the grid
        for j in range(count):
            third[j] = n[cells[j]] + shares[j] * slope[cells[j]]
        gain, k_i, n_i, loss = 0.0, k[i], n[i], 2 * weights[i] * k[i]
        for j in range(count):
            triad = (k_i - k[j]) * (n[j] * third[j] - n_i * (n[j] + third[j]))
            gain += weights[j] * k[j] * triad
            rate[j] -= loss * triad
        rate[i] += gain
    return COUPLING * rate


def moments(points, steps):
    """M1 and M2 at the end; infinite if the steps are unstable."""
    k, dt = np.geomspace(LOW, HIGH, points), END / steps
    weights = k * np.log(k[1] / k[0])
    weights[[0, -1]] /= 2
    difference = np.maximum(k[:, None] - k, LOW)
    cell = (k.searchsorted(difference, side="right") - 1).astype(np.uint16)
    share = (difference - k[cell]) / np.diff(k)[cell]
    n = np.exp(-0.5 * (np.log(k / 0.002) / (np.log(1000) / 25)) ** 2)
    source, damping = n / 4.906599855533381e-8, (k / 0.25) ** 8
    half = (1 - dt * damping / 4) / (1 + dt * damping / 4)
    for _ in range(steps):
        n = half * n
        middle = n + dt / 2 * (_collisions(k, weights, cell, share, n) + source)
        n = half * (n + dt * (_collisions(k, weights, cell, share, middle) + source))
        if not n.max() < 1e30:
            return np.full(2, np.inf)
    return np.array([weights @ (2 * np.pi * k ** (1 + order) * n) for order in (1, 2)])
