"""The linear equation of the cells' series, once the edges and the quantities are given.

With the mesh's velocity v, linear between the edges, the series of a cell obeys

    du_k/dt = (2k + 1) [∫ (P_k′ (G − v) − P_k damping) n dx − P_k·flux at its edges + ∫ P_k source]

and whatever is added to `matrices` and `rates`. The flux (G − v) n is taken upwind, and is zero at
an edge that follows the growth. Collocation gives one dense system for each cell, over all the
nodes in time, and a block tridiagonal one where edges stay.
"""

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.radau import Radau
from triwave.numerics.types import EPS, Array, Indices
from triwave.schemes.collocation.cells import Cells

_ROUND_OFF = 16 * EPS  # of a speed; a thin cell would magnify it


class Transport:
    """Terms add to its arrays."""

    def __init__(self, cells: Cells, velocities: Array) -> None:
        self.cells, self.velocities, (nodes, count) = cells, velocities, cells.widths.shape
        self.speeds, self.damping, self.born = np.zeros((3, *cells.points.shape))
        """At the points: G in x, the damping, and the number that the source adds in unit time."""
        self.up, self.down = np.zeros((2, nodes, count))
        """The speed at which particles leave each cell through its upper and its lower edge."""
        self.drifts = 0 * velocities
        """G − v just above each edge."""
        self.matrices = np.zeros((nodes, count, cells.size, cells.size))
        self.rates = np.zeros((nodes, count, cells.size))

    def solve(self, start: Array, length: float, rule: Radau) -> Array:
        """The series at the nodes of a step of this `length`."""
        cells, series = self.cells, np.empty(self.rates.shape)
        points = cells.owners, cells.places, cells.shares, cells.polynomials
        given = self.speeds, self.damping, self.born
        _integrate(*points, cells.widths, self.velocities, *given, self.matrices, self.rates)
        leaving = length * self.up / cells.widths, length * self.down / cells.widths
        _solve(
            rule.derivative, length * self.matrices, length * self.rates, *leaving, start, series
        )
        return series


@jit
def _integrate(
    owners: Indices,
    places: Array,
    shares: Array,
    polynomials: Array,
    widths: Array,
    velocities: Array,
    speeds: Array,
    damping: Array,
    born: Array,
    matrices: Array,
    rates: Array,
) -> None:
    """Add the integrals over the cells."""
    size = polynomials.shape[2]
    for i in range(owners.shape[0]):
        for at in range(owners.shape[1]):
            j, p = owners[i, at], polynomials[i, at]
            below, above = velocities[i, j], velocities[i, j + 1]
            drift = speeds[i, at] - (below + (places[i, at] + 1) / 2 * (above - below))
            drift = (
                2 * drift / widths[i, j] if abs(drift) > _ROUND_OFF * abs(speeds[i, at]) else 0.0
            )
            if born[i, at]:
                for k in range(size):
                    rates[i, j, k] += (2 * k + 1) * p[k] * born[i, at]
            before, slope = 0.0, 0.0  # P′ of the orders k − 1 and k
            for k in range(size if drift or damping[i, at] else 0):
                test = (2 * k + 1) * shares[i, at] * (drift * slope - damping[i, at] * p[k])
                before, slope = slope, before + (2 * k + 1) * p[k]
                for m in range(size):
                    matrices[i, j, k, m] += test * p[m]


@jit
def _solve(
    derivative: Array,
    matrices: Array,
    rates: Array,
    up: Array,
    down: Array,
    start: Array,
    series: Array,
) -> None:
    """Block elimination from the lowest cell up, and substitution back down.

    The change of cell j is response[j, :, 0] + Σ_l response[j, :, 1 + l]·(what cell j + 1 sends
    down at the node l). Its rows are by node and then by coefficient.
    """
    nodes, count, size = rates.shape
    rows = nodes * size
    system, response = np.zeros((rows, rows + 1 + nodes)), np.zeros((count, rows, 1 + nodes))
    arriving = np.zeros((nodes, 1 + nodes))  # the response of what the cell below sends up
    for j in range(count):
        fed = False
        for i in range(nodes if j + 1 < count else 0):
            fed = fed or down[i, j + 1] > 0
        columns = 1 + nodes * fed
        if _fill(derivative, matrices, rates, up, down, start, arriving, j, system) or fed:
            _eliminate(system, columns, response[j])
        for i in range(nodes):
            for column in range(1 + nodes):
                total = 0.0
                for k in range(size if up[i, j] else 0):
                    total += response[j, i * size + k, column] + (start[j, k] if column == 0 else 0)
                arriving[i, column] = up[i, j] * total
    sent = np.zeros(nodes)
    for j in range(count - 1, -1, -1):
        for row in range(rows):
            total = start[j, row % size] + response[j, row, 0]
            for node in range(nodes):
                total += response[j, row, 1 + node] * sent[node]
            series[row // size, j, row % size] = total
        for i in range(nodes):
            sent[i] = 0.0
            for k in range(size):
                sent[i] += down[i, j] * series[i, j, k] * (1 - 2 * (k % 2))


@helper
def _fill(
    derivative: Array,
    matrices: Array,
    rates: Array,
    up: Array,
    down: Array,
    start: Array,
    arriving: Array,
    j: int,
    system: Array,
) -> bool:
    """The system for the change of cell j, with its right sides. False if the first is zero."""
    nodes, _, size = rates.shape
    rows, changes = nodes * size, False
    for i in range(nodes):
        for k in range(size):
            row, norm, sign = system[i * size + k], 2 * k + 1, 1 - 2 * (k % 2)
            for column in range(len(row)):
                row[column] = 0.0
            for m in range(size):
                leaving = up[i, j] + down[i, j] * sign * (1 - 2 * (m % 2))
                row[i * size + m] = norm * leaving - matrices[i, j, k, m]
            for node in range(nodes):
                returning = norm * sign * arriving[i, 1 + node] * down[node, j]
                for m in range(size if returning else 0):
                    row[node * size + m] -= returning * (1 - 2 * (m % 2))
            right = rates[i, j, k] + norm * sign * arriving[i, 0]
            for node in range(nodes):
                for m in range(size):
                    right -= row[node * size + m] * start[j, m]
                row[node * size + k] += derivative[i, node]
            row[rows], row[rows + 1 + i] = right, norm
            changes = changes or right != 0
    return changes


@helper
def _eliminate(system: Array, columns: int, out: Array) -> None:
    """Gaussian elimination with partial pivoting, for the first `columns` right sides."""
    rows = len(system)
    for k in range(rows):
        best = k
        for row in range(k + 1, rows):
            best = row if abs(system[row, k]) > abs(system[best, k]) else best
        for column in range(k, rows + columns if best != k else 0):
            system[k, column], system[best, column] = system[best, column], system[k, column]
        pivot = system[k, k + 1 : rows + columns]
        for row in range(k + 1, rows):
            if system[row, k]:
                factor, own = system[row, k] / system[k, k], system[row, k + 1 : rows + columns]
                for column in range(len(pivot)):
                    own[column] -= factor * pivot[column]
    for column in range(columns):
        for k in range(rows - 1, -1, -1):
            total = system[k, rows + column]
            for later in range(k + 1, rows):
                total -= system[k, later] * out[later, column]
            out[k, column] = total / system[k, k]
