"""Quadrature rules over pieces, and the kernels at their points."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.basis import Elements
from triwave.numerics.jit import helper, jit
from triwave.numerics.legendre import gauss
from triwave.numerics.types import Array, Indices, Mask
from triwave.schemes.galerkin.triads import cutting, lattice
from triwave.schemes.galerkin.triads.pieces import span, trapezoids

BATCH = 256
"""Pieces whose kernel values stay in cache together."""
_NARROW = 1.3  # the ratio of a cell over which kernels vary too little to need points of their own
_SLIVER, _ACROSS = 0.02, 3  # b's range over its cell, and the points that then leave about 1e-10


class Rule(NamedTuple):
    """For each part of a piece, rows of points with one a each. Offsets are from lower edges."""

    owners: Indices
    a: Array
    b: Array
    weights: Array


class Quadrature:
    """A rule has as many points each way as a cell has coefficients, and two for the kernel."""

    def __init__(self, system: System, seams: Seams | None, cells: Elements) -> None:
        self._system, self._seams, self._basis = system, seams, cells.basis
        self._edges, self._size = edges, size = cells.edges, cells.size
        self._stride = stride = cells.basis.measure.stride
        self._widths = np.append(np.diff(edges), np.inf)
        self._narrow = (edges[1:] < _NARROW * edges[:-1]) & (size > 4)
        self._graded = bool(stride) and _is_rough(system, float(edges[-1]), stride, size + 2)

    def over(self, pieces: Indices) -> Iterator[tuple[Rule, Sequence[Array]]]:
        """Rules, with the three folded kernels times the basis's weights of their two waves."""
        for rule, corners in self._rules(pieces):
            inside = pieces[rule.owners, 2] < len(self._edges) - 1
            if not self._seams or corners is None:
                yield rule, self._weighted(*sizes(self._edges, pieces, rule), inside)
                continue

            def kernels(
                which: Indices, a: Array, b: Array, inside: Mask = inside
            ) -> Sequence[Array]:
                return self._weighted(a, b, inside[which])

            yield rule, list(cutting.projected(self._seams, corners, kernels, rule.a.shape[1]))

    def _weighted(self, a: Array, b: Array, inside: Mask) -> Sequence[Array]:
        ab, ac, bc = _kernels(self._system, a, b, inside)
        of_a, of_b = self._basis.weight(a), self._basis.weight(b)
        if isinstance(of_a, float):
            return ab, ac, bc
        if not self._system.backscatter:
            return ab * of_a * of_b, ac, bc
        of_c = self._basis.weight(a + b)
        return ab * of_a * of_b, ac * of_a * of_c, bc * of_b * of_c

    def _rules(self, pieces: Indices) -> Iterator[tuple[Rule, Array | None]]:
        """The rules of these pieces, with the corners of their trapezoids if a seam crosses
        them."""
        edges, size = self._edges, self._size
        if self._stride:
            yield Rule(*lattice.rules(edges, self._stride, pieces, size + 2, self._graded)), None
            return
        owners, ranges = trapezoids(edges, pieces, max(size - 2, 1))

        def rule(
            some: Mask, along_a: tuple[Array, Array], along_b: tuple[Array, Array], root: int = 1
        ) -> Rule:
            shape = np.count_nonzero(some), len(along_a[0]), len(along_b[0])
            made = Rule(owners[some], np.empty(shape[:2]), np.empty(shape), np.empty(shape))
            _points(edges, pieces[made.owners], ranges[some], root, *along_a, *along_b, *made[1:])
            return made

        whole = np.ones(len(owners), bool)
        if self._seams and len(owners):
            ends = np.array([0.0, 1.0]), np.ones(2)
            corners = np.stack(
                np.broadcast_arrays(*sizes(edges, pieces, rule(whole, ends, ends))), -1
            )
            if (cut := cutting.crossed(self._seams, corners)).any():
                yield rule(cut, gauss(2 * size + 1), gauss(2 * size + 1)), corners[cut]
                whole = ~cut
        j, k, m = pieces[owners].T
        least = np.minimum(self._widths[k], self._widths[m])
        thin = (m > k) & (edges[j + 1] < _SLIVER * least)  # then b's range is no more than a
        few, most = ~thin & self._narrow[j] & self._narrow[k], size + 2
        for some, rows, count in (
            (thin, most, _ACROSS),
            (few, size, size),
            (~thin & ~few, most, most),
        ):
            if (some := some & whole).any():
                yield rule(some, gauss(rows), gauss(count), self._basis.root), None


def sizes(edges: Array, pieces: Indices, rule: Rule) -> tuple[Array, Array]:
    """The sizes a and b at the points of the rule."""
    low_a, low_b = edges[pieces[rule.owners, :2]].T[..., None, None]
    return low_a + rule.a[..., None], low_b + rule.b


@lru_cache(maxsize=64)  # the tops that a mesh passes, which the next run passes again
def _is_rough(system: System, top: float, stride: int, count: int) -> bool:
    def by_rows(a: Array, b: Array) -> Array:
        return np.array(_kernels(system, a, b, (a + b).max(axis=(1, 2)) < top))

    return lattice.is_rough(by_rows, top, stride, count)


def _kernels(system: System, a: Array, b: Array, inside: Mask) -> Sequence[Array]:
    """K2 and K3 need not be defined where c is beyond the domain."""
    if inside.all() or not system.backscatter:
        return system.folded(a, b)
    values = np.zeros((3, *b.shape))
    values[:, inside] = system.folded(a[inside], b[inside])
    values[0, ~inside] = system.forward(a[~inside], b[~inside])
    return list(values)


@helper
def _ratio(start: float, length: float, root: int) -> float:
    """The coordinate x of the start of a range over that of its end."""
    return 1.0 if root == 1 or length <= 0 else float(np.cbrt(start / (start + length)))


@helper
def _mapped(node: float, ratio: float) -> tuple[float, float]:
    """The share of the range of x³ at a node that is even in x, and the slope of that share."""
    x, whole = ratio + node * (1 - ratio), 1 + ratio + ratio * ratio
    return node * (x * (x + ratio) + ratio * ratio) / whole, 3 * x * x / whole


@jit
def _points(
    edges: Array,
    cells: Indices,
    ranges: Array,
    root: int,
    a_nodes: Array,
    a_weights: Array,
    b_nodes: Array,
    b_weights: Array,
    a: Array,
    b: Array,
    areas: Array,
) -> None:
    for t in range(len(cells)):
        j, k, m = int(cells[t, 0]), int(cells[t, 1]), int(cells[t, 2])
        width = ranges[t, 1] - ranges[t, 0]
        of_a = _ratio(edges[j] + ranges[t, 0], width, root)
        for i in range(len(a_nodes)):
            share, slope_a = _mapped(a_nodes[i], of_a)
            a[t, i] = offset = ranges[t, 0] + share * width
            start, length = span(edges, j, k, m, offset)
            of_b = _ratio(edges[k] + start, length, root)
            for r in range(len(b_nodes)):
                share, slope = (b_nodes[r], 1.0) if root == 1 else _mapped(b_nodes[r], of_b)
                b[t, i, r] = start + share * length
                areas[t, i, r] = a_weights[i] * slope_a * b_weights[r] * slope * width * length
