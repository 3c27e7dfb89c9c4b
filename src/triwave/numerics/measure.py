"""What an integral over ω means: the continuum, or a sum over whole sizes.

A series always gives a polynomial's values, as in `legendre.py`. Its moments are (2m + 1)∫ g P_m
under the measure; on the continuum they are the series itself.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebpts1
from numpy.polynomial.legendre import legvander

from triwave.numerics import legendre
from triwave.numerics.jit import jit
from triwave.numerics.types import Array

_DEGREE = 44  # gives rules of up to 16 nodes to round-off
_APART = 4  # sizes: a parent that sheds a few monomers from these lands in the cell below


class Measure:
    """The continuum."""

    stride = 0

    def snap(self, points: Array) -> Array:
        """Edges that part what lies below, on and above these points."""
        return points

    def rule(self, edges: Array, count: int) -> tuple[Array, Array]:
        return legendre.nodes_in(edges, count)

    def members(self, edges: Array, count: int) -> tuple[Array, Array]:
        """A flat rule for functions that have no meaning between the points of the measure."""
        nodes, weights = self.rule(edges, count)
        return nodes.ravel(), weights.ravel()

    def project(self, edges: Array, cuts: Array, nodes: Array, masses: Array, size: int) -> Array:
        """The moments of a function, from value × weight at the `rule`'s nodes on finer `cuts`."""
        return legendre.project(edges, cuts, masses, size)

    def moments(self, edges: Array, series: Array) -> Array:
        return series

    def series(self, edges: Array, moments: Array) -> Array:
        return moments

    def transfer(self, edges: Array, series: Array, new_edges: Array) -> Array:
        return legendre.transfer(edges, series, new_edges)


@dataclass(frozen=True)
class WholeSizes(Measure):
    """The multiples of `stride`. Edges lie halfway between two of them."""

    stride: int = 1

    def snap(self, points: Array) -> Array:
        steps = points / self.stride
        return np.union1d(np.ceil(steps - 1e-9) - 0.5, np.floor(steps + 1e-9) + 0.5) * self.stride

    def rule(self, edges: Array, count: int) -> tuple[Array, Array]:
        offsets, weights = sum_rule(np.diff(edges) / self.stride, count)
        return edges[:-1, None] + self.stride * offsets, weights

    def members(self, edges: Array, count: int) -> tuple[Array, Array]:
        """Gauss nodes rounded to sizes. A cell's first, odd and even sizes are summed apart."""
        steps = edges / self.stride
        steps = np.union1d(steps, np.minimum(steps[:-1] + _APART, steps[1:]))
        firsts = np.append(steps[:-1] + 0.5, steps[:-1] + 1.5)
        lengths = np.ceil((np.tile(steps[1:], 2) - firsts) / 2)
        offsets, weights = sum_rule(lengths, count)
        rounded, long = np.floor(offsets), lengths > count
        exact, near = (
            legvander(2 * each[long] / lengths[long, None] - 1, count - 1)
            for each in (offsets, rounded + 0.5)
        )
        weights[long] = np.linalg.solve(near.mT, exact.mT @ weights[long, :, None])[..., 0]
        used = weights != 0
        return self.stride * (firsts[:, None] + 2 * rounded)[used], weights[used]

    def project(self, edges: Array, cuts: Array, nodes: Array, masses: Array, size: int) -> Array:
        cells, moments = legendre.cell_of(edges, cuts[:-1]), np.zeros((len(edges) - 1, size))
        xi = 2 * (nodes - edges[cells, None]) / np.diff(edges)[cells, None] - 1
        np.add.at(moments, cells, np.einsum("iq,iqm->im", masses, legvander(xi, size - 1)))
        return moments * (2 * np.arange(size) + 1)

    def gram(self, edges: Array, size: int) -> Array:
        """For each cell, the matrix from its series to its moments."""
        return _gram(tuple((np.diff(edges) / self.stride).tolist()), size) / self.stride

    def inverse_gram(self, edges: Array, size: int) -> Array:
        """A cell with fewer sizes than coefficients gets the lowest degree that holds them."""
        used = np.arange(size) < np.diff(edges)[:, None] / self.stride - 0.5
        both = used[:, :, None] & used[:, None, :]
        return np.asarray(
            np.linalg.inv(np.where(both, self.gram(edges, size), np.eye(size))) * both
        )

    def moments(self, edges: Array, series: Array) -> Array:
        return np.asarray(np.einsum("jmn,jn->jm", self.gram(edges, series.shape[1]), series))

    def series(self, edges: Array, moments: Array) -> Array:
        return np.asarray(
            np.einsum("jmn,jn->jm", self.inverse_gram(edges, moments.shape[1]), moments)
        )

    def transfer(self, edges: Array, series: Array, new_edges: Array) -> Array:
        """Splitting keeps the polynomials, and merging their moments."""
        both = np.union1d(edges, new_edges)
        moments = self.moments(both, legendre.transfer(edges, series, both))
        return self.series(new_edges, legendre.transfer(both, moments, new_edges))


CONTINUUM = Measure()


@lru_cache(maxsize=8)
def _gram(lengths: tuple[float, ...], size: int) -> Array:
    counts = np.array(lengths)[:, None]
    offsets, weights = sum_rule(counts[:, 0], size)
    basis = legvander(2 * offsets / counts - 1, size - 1)
    tests = basis * (weights / counts)[..., None] * (2 * np.arange(size) + 1)
    return np.asarray(tests.transpose(0, 2, 1) @ basis)


def sum_rule(lengths: Array, count: int) -> tuple[Array, Array]:
    """Gauss rules for sums over ½, 1½, … below each length, along a new last axis.

    Up to `count` points, the rule is the sum itself. A longer length need not be whole.
    """
    rules = np.empty((lengths.size, 2 * count))
    _rules(np.ascontiguousarray(lengths, float).ravel(), _scaled_rules(count), rules)
    rules = rules.reshape(*lengths.shape, 2 * count)
    return rules[..., :count].copy(), rules[..., count:].copy()


@jit
def _rules(lengths: Array, series: Array, out: Array) -> None:
    count = out.shape[1] // 2
    for i in range(len(lengths)):
        length, row = lengths[i], out[i]
        if length <= count:
            for m in range(count):
                row[m], row[count + m] = min(m + 0.5, length - 0.5), m < length - 0.5
            continue
        x = 2 * (count / length) ** 2 - 1
        before, chebyshev = x * length, length
        for m in range(2 * count):
            row[m] = 0.0
        for degree in range(len(series)):
            for m in range(2 * count):
                row[m] += chebyshev * series[degree, m]
            before, chebyshev = chebyshev, 2 * x * chebyshev - before


@cache
def _scaled_rules(count: int) -> Array:
    """Nodes and weights over the length, as Chebyshev series in (count/length)²."""
    points, m = chebpts1(_DEGREE + 1), np.arange(1, count)
    jacobi, share = np.zeros((len(points), count, count)), (points[:, None] + 1) / 2
    jacobi[:, m, m - 1] = np.sqrt(m * m * (1 - share * (m / count) ** 2) / (16 * m * m - 4))
    values, vectors = np.linalg.eigh(jacobi)
    return np.ascontiguousarray(
        chebfit(points, np.hstack([values + 0.5, vectors[:, 0] ** 2]), _DEGREE)
    )
