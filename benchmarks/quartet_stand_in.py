"""A stand-in for WavKinS.jl on `nls-forced`: its method, written anew in Numba.

n is collocated on points geometric in k. The integral takes the trapezoid rule in ln k over two
members of a quartet, and interpolates the fourth linearly. Steps are RK2, between two half-steps
of the damping. Unlike the original, it tabulates the places of interpolation, uses the symmetry of
the two members, damps exactly, and drops quartets that leave the grid.
"""

from functools import partial

import numba
import numpy as np

HIGH, END = 5.0, 1.5


@numba.njit(fastmath=True, error_model="numpy")
def _collisions(k, weights, fourth, cell, share, n):
    """The tables are for k = 1, by the two members' distances in points."""
    count, rate = len(k), np.empty(len(k))
    slope, other = np.append(np.diff(n), 0.0), np.empty(len(k))
    for i in range(count):
        total, shift, n_i, k_i = 0.0, count - 1 - i, n[i], k[i]
        for j in range(count):
            row = slice(shift, shift + j + 1)
            sizes, cells, shares = (
                fourth[shift + j, row],
                cell[shift + j, row],
                share[shift + j, row],
            )
            first = np.searchsorted(cells, -i)
            last = np.searchsorted(cells, shift)
            for m in range(np.uint64(first), np.uint64(last)):
                at = np.uint64(i + cells[m])
                other[m] = n[at] + shares[m] * slope[at]
            part, n_j = 0.0, n[j]
            for m in range(np.uint64(first), np.uint64(last)):
                bracket = n_j * n[m] * (n_i + other[m]) - n_i * other[m] * (n_j + n[m])
                part += min(k_i, k[m], k_i * sizes[m]) * bracket * weights[m] * (2 - (m == j))
            total += weights[j] * part
        rate[i] = 4 * np.pi**3 * total / k_i
    return rate


def operator(k):
    """The weights of dω, and the rate as a function of n."""
    points, spacing = len(k), np.log(k[1] / k[0])
    weights = 2 * k * k * spacing
    weights[[0, -1]] /= 2
    squares = np.exp(2 * spacing * np.arange(1 - points, points))
    fourth = np.sqrt(np.maximum((squares[:, None] - 1) + squares, 1e-100))
    cell = np.floor(np.log(fourth) / spacing + 1e-9).clip(-points).astype(np.int32)
    share = (fourth * np.exp(-spacing * cell) - 1) / np.expm1(spacing)
    return weights, partial(_collisions, k, weights, fourth, cell, share)


def moments(points, low, steps, taken=None):
    """M0 to M3 at the end, or after the first steps `taken`. Infinite if the steps are unstable."""
    k, dt = np.geomspace(low, HIGH, points), END / steps
    weights, collisions = operator(k)
    n = k * k * np.exp(-((k - 1) ** 2) / 0.045) / 5.369918102550003
    source, half = 50 * n, np.exp(-0.0081 / k**2 * dt / 2)
    for _ in range(taken or steps):
        n = half * n
        middle = n + dt / 2 * (collisions(n) + source)
        n = half * (n + dt * (collisions(middle) + source))
        if not n.max() < 1e30:
            return np.full(4, np.inf)
    return np.array([weights @ (2 * np.pi * k ** (1 + 2 * order) * n) for order in range(4)])
