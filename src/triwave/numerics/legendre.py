"""Gauss rules and piecewise Legendre series.

A series on cells of width h has the value Σ_m v[j, m] P_m(ξ) / h_j, with ξ from −1 to 1 across
cell j. So v[j, 0] is the integral over the cell.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from triwave.numerics.jit import helper, jit
from triwave.numerics.types import Array, Indices


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def at_gauss(size: int, count: int) -> Array:
    """P_m at the `count` Gauss nodes, shaped (size, count)."""
    return np.ascontiguousarray(legendre.legvander(2 * gauss(count)[0] - 1, size - 1).T)


def nodes_in(edges: Array, count: int) -> tuple[Array, Array]:
    """Gauss nodes and weights of every cell, shaped (cells, count)."""
    nodes, weights = gauss(count)
    width = (edges[1:] - edges[:-1])[:, None]
    return edges[:-1, None] + width * nodes, width * weights


def cell_of(edges: Array, points: Array) -> Indices:
    """The cell that holds each point; the nearest one for points outside."""
    return np.searchsorted(edges[1:-1], points, side="right")


def evaluate(edges: Array, series: Array, points: Array) -> Array:
    flat = np.array(points, dtype=float).ravel()
    values = np.empty_like(flat)
    _evaluate(edges, series, flat, cell_of(edges, flat), np.empty(series.shape[1]), values)
    return values.reshape(np.shape(points))


def integral_below(edges: Array, series: Array, points: Array) -> Array:
    """The integral of the series from the first edge up to each point."""
    within = legendre.legint(series, lbnd=-1, axis=1) * np.diff(edges)[:, None] / 2
    whole = np.concatenate([[0.0], np.cumsum(series[:, 0])])
    points = np.clip(points, edges[0], edges[-1])
    below: Array = whole[cell_of(edges, points)]
    return below + evaluate(edges, np.ascontiguousarray(within), points)


def power_integrals(edges: Array, series: Array, count: int) -> Array:
    """∫ x^q series dx for q from 0 to count − 1, exactly."""
    result = np.zeros(count)
    _power_integrals(edges, series, *gauss(count), at_gauss(count, count), result)
    return result


def _vander(points: Array, degree: int) -> Array:
    return np.asarray(legendre.legvander(points, degree), float)


def basis_at(edges: Array, points: Array, size: int) -> tuple[Indices, Array]:
    """The cell of each point, and P_m there along a new last axis."""
    cells = cell_of(edges, points)
    return cells, _vander(2 * (points - edges[cells]) / np.diff(edges)[cells] - 1, size - 1)


def times_x(edges: Array, series: Array) -> Array:
    """The series of x times the function, which has one more coefficient."""
    m, half = np.arange(series.shape[1]), np.diff(edges)[:, None] / 2
    result = np.pad(series * (edges[:-1, None] + half), ((0, 0), (0, 1)))
    result[:, 1:] += series * half * (m + 1) / (2 * m + 1)
    result[:, :-2] += (series * half * m / (2 * m + 1))[:, 1:]
    return result


def over_root(edges: Array, size: int) -> Array:
    """For each cell, the matrix from the series of √x·f to the coefficients of the polynomial f."""
    roots, weights = nodes_in(np.sqrt(edges), 2 * size + 1)
    widths = np.diff(edges)[:, None]
    offsets = (roots - np.sqrt(edges[:-1, None])) * (roots + np.sqrt(edges[:-1, None]))
    basis = legendre.legvander(2 * offsets / widths - 1, size - 1)
    mass = np.einsum("jq,jqm,jqn->jmn", 2 * roots**2 * weights, basis, basis)
    return np.asarray(np.linalg.inv(mass) / (2 * np.arange(size) + 1))


def project(edges: Array, cuts: Array, masses: Array, size: int) -> Array:
    """The series of a function, given value × weight at the Gauss nodes of the finer `cuts`."""
    series, nodes = np.zeros((len(edges) - 1, size)), gauss(masses.shape[1])[0]
    _project(edges, cuts, cell_of(edges, cuts[:-1]), nodes, masses, np.empty(size), series)
    return series


def transfer(edges: Array, series: Array, new_edges: Array) -> Array:
    """The same series on other cells: exact where they split, a projection where they merge."""
    size = series.shape[1]
    result = np.zeros((len(new_edges) - 1, size))
    _transfer(edges, series, new_edges, *gauss(size), np.empty(size), result)
    return result


@helper
def _fill(xi: float, values: Array) -> None:
    previous, current = 0.0, 1.0
    for m in range(len(values)):
        values[m] = current
        share = m / (m + 1)
        previous, current = current, (1 + share) * xi * current - share * previous


@jit
def _evaluate(
    edges: Array, series: Array, points: Array, cells: Indices, basis: Array, values: Array
) -> None:
    for i in range(len(points)):
        j = cells[i]
        width = edges[j + 1] - edges[j]
        _fill(2 * (points[i] - edges[j]) / width - 1, basis)
        total = 0.0
        for m in range(len(basis)):
            total += series[j, m] * basis[m]
        values[i] = total / width


@jit
def _project(
    edges: Array,
    cuts: Array,
    cells: Indices,
    nodes: Array,
    masses: Array,
    basis: Array,
    series: Array,
) -> None:
    for i in range(len(cells)):
        j = cells[i]
        for q in range(len(nodes)):
            offset = cuts[i] - edges[j] + nodes[q] * (cuts[i + 1] - cuts[i])
            _fill(2 * offset / (edges[j + 1] - edges[j]) - 1, basis)
            for m in range(len(basis)):
                series[j, m] += (2 * m + 1) * masses[i, q] * basis[m]


@jit
def _transfer(
    edges: Array,
    series: Array,
    new: Array,
    nodes: Array,
    weights: Array,
    basis: Array,
    result: Array,
) -> None:
    size = series.shape[1]
    j = k = 0
    while j < len(series) and k < len(result):
        low, high = max(edges[j], new[k]), min(edges[j + 1], new[k + 1])
        old_width, new_width = edges[j + 1] - edges[j], new[k + 1] - new[k]
        if high - low == old_width == new_width:
            for m in range(size):
                result[k, m] = series[j, m]
        elif high > low:
            for q in range(size):
                offset = nodes[q] * (high - low)
                _fill(2 * (low - edges[j] + offset) / old_width - 1, basis)
                mass = 0.0
                for m in range(size):
                    mass += series[j, m] * basis[m]
                mass *= weights[q] * (high - low) / old_width
                _fill(2 * (low - new[k] + offset) / new_width - 1, basis)
                for m in range(size):
                    result[k, m] += (2 * m + 1) * mass * basis[m]
        if edges[j + 1] == high:
            j += 1
        else:
            k += 1


@jit
def _power_integrals(
    edges: Array, series: Array, nodes: Array, weights: Array, basis: Array, result: Array
) -> None:
    for j in range(len(series)):
        for q in range(len(nodes)):
            term = 0.0
            for m in range(min(len(basis), series.shape[1])):  # higher ones are orthogonal to x^q
                term += series[j, m] * basis[m, q] * weights[q]
            result[0] += series[j, 0] * weights[q]
            for power in range(1, len(result)):
                term *= edges[j] + nodes[q] * (edges[j + 1] - edges[j])
                result[power] += term
