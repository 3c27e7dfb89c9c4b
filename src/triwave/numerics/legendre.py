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


@cache
def from_gauss(size: int) -> Array:
    """The matrix from values at Gauss's nodes to the series through them."""
    return np.asarray((2 * np.arange(size)[:, None] + 1) * at_gauss(size, size) * gauss(size)[1])


@cache
def at_bottom(size: int) -> Array:
    """P_m at the lower edge of a cell."""
    return np.where(np.arange(size) % 2, -1.0, 1.0)


@cache
def in_powers(size: int) -> Array:
    """Row m holds the coefficients of P_m."""
    rows = [legendre.leg2poly(np.eye(m + 1)[m]) for m in range(size)]
    return np.array([np.pad(row, (0, size - len(row))) for row in rows])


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


def polynomials(xi: Array, size: int) -> Array:
    """P_m at the points, along a new last axis."""
    values = np.empty((xi.size, size))
    _polynomials(np.ascontiguousarray(xi).ravel(), values)
    return values.reshape(*xi.shape, size)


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
def _polynomials(xi: Array, values: Array) -> None:
    for i in range(len(xi)):
        _fill(xi[i], values[i])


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
