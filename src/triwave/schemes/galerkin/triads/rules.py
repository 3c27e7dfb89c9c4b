"""Quadrature rules over pieces, and the kernels at their points."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from triwave.model.evaluation import sharing
from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.jit import jit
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
    """For `systems` that have the same `seams`, on one grid.

    A rule has as many points each way as a cell has coefficients, and `extra` ones for the kernel.
    """

    def __init__(
        self,
        systems: Sequence[System],
        seams: Seams | None,
        stride: int,
        edges: Array,
        size: int,
        extra: int,
    ) -> None:
        self._systems, self._seams, self._stride = systems, seams, stride
        self._edges, self._size, self._extra = edges, size, extra
        self._widths = np.append(np.diff(edges), np.inf)
        self._narrow = (edges[1:] < _NARROW * edges[:-1]) & (size > 4 and extra > 0)
        self._graded = bool(stride) and any(
            _is_rough(system, float(edges[-1]), stride, size + 2) for system in systems
        )

    def over(self, pieces: Indices) -> Iterator[tuple[Rule, Sequence[Array]]]:
        """Rules, with the three folded kernels of one system after another."""
        for rule, corners in self._rules(pieces):
            yield rule, self._values(pieces, rule, corners)

    def _values(self, pieces: Indices, rule: Rule, corners: Array | None) -> Sequence[Array]:
        inside = pieces[rule.owners, 2] < len(self._edges) - 1
        if not self._seams or corners is None:
            return _kernels(self._systems, *sizes(self._edges, pieces, rule), inside)

        def kernels(which: Indices, a: Array, b: Array) -> Sequence[Array]:
            return _kernels(self._systems, a, b, inside[which])

        return list(cutting.projected(self._seams, corners, kernels, rule.a.shape[1]))

    def _rules(self, pieces: Indices) -> Iterator[tuple[Rule, Array | None]]:
        """With the corners of their trapezoids, if a seam crosses them."""
        edges, size = self._edges, self._size
        if self._stride:
            yield Rule(*lattice.rules(edges, self._stride, pieces, size + 2, self._graded)), None
            return
        owners, ranges = trapezoids(edges, pieces, max(size + self._extra - 4, 1))

        def rule(some: Mask, along_a: tuple[Array, Array], along_b: tuple[Array, Array]) -> Rule:
            shape = np.count_nonzero(some), len(along_a[0]), len(along_b[0])
            made = Rule(owners[some], np.empty(shape[:2]), np.empty(shape), np.empty(shape))
            _points(edges, pieces[made.owners], ranges[some], *along_a, *along_b, *made[1:])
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
        few, most = ~thin & self._narrow[j] & self._narrow[k], size + self._extra
        for some, rows, count in (
            (thin, most, _ACROSS),
            (few, size, size),
            (~thin & ~few, most, most),
        ):
            if (some := some & whole).any():
                yield rule(some, gauss(rows), gauss(count)), None


def sizes(edges: Array, pieces: Indices, rule: Rule) -> tuple[Array, Array]:
    """Of a and b."""
    low_a, low_b = edges[pieces[rule.owners, :2]].T[..., None, None]
    return low_a + rule.a[..., None], low_b + rule.b


@lru_cache(maxsize=64)  # the tops that a mesh passes, which its companion passes again
def _is_rough(system: System, top: float, stride: int, count: int) -> bool:
    def by_rows(a: Array, b: Array) -> Array:
        return np.array(_kernels([system], a, b, (a + b).max(axis=(1, 2)) < top))

    return lattice.is_rough(by_rows, top, stride, count)


def _kernels(systems: Sequence[System], a: Array, b: Array, inside: Mask) -> Sequence[Array]:
    """K2 and K3 need not be defined where c is beyond the domain."""
    with sharing():
        if inside.all() or not any(system.backscatter for system in systems):
            return [part for system in systems for part in system.folded(a, b)]
        within, beyond = (a[inside], b[inside]), (a[~inside], b[~inside])
        values = np.zeros((len(systems), 3, *b.shape))
        for own, system in zip(values, systems, strict=True):
            for value, part in zip(own, system.folded(*within), strict=True):
                value[inside] = part
            own[0, ~inside] = system.forward(*beyond)
        return list(values.reshape(-1, *b.shape))


@jit
def _points(
    edges: Array,
    cells: Indices,
    ranges: Array,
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
        for i in range(len(a_nodes)):
            a[t, i] = offset = ranges[t, 0] + a_nodes[i] * width
            start, length = span(edges, j, k, m, offset)
            for r in range(len(b_nodes)):
                b[t, i, r] = start + b_nodes[r] * length
                areas[t, i, r] = a_weights[i] * b_weights[r] * width * length
