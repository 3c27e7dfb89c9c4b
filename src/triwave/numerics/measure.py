"""What an integral over ω means: the continuum, or a sum over whole sizes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebpts1
from numpy.polynomial.legendre import legvander

from triwave.numerics import legendre
from triwave.numerics.jit import jit
from triwave.numerics.types import Array

_DEGREE = 44  # gives rules of up to 16 nodes to round-off
_APART = 4  # sizes: a parent that sheds a few monomers from these lands in the cell below


@dataclass(frozen=True)
class Measure:
    """The continuum."""

    stride: int = 0

    def snap(self, points: Array) -> Array:
        """Edges that part what lies below, on and above these points."""
        return points

    def rule(self, edges: Array, count: int) -> tuple[Array, Array]:
        return legendre.nodes_in(edges, count)

    def members(self, edges: Array, count: int) -> tuple[Array, Array]:
        """A flat rule for functions that have no meaning between the points of the measure."""
        nodes, weights = self.rule(edges, count)
        return nodes.ravel(), weights.ravel()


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


CONTINUUM = Measure()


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
