"""Between a grid's series and the Gauss nodes of other panels."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby, pairwise

import numpy as np
from numpy.polynomial.legendre import legder, legvander
from scipy import sparse

from triwave.numerics import legendre
from triwave.numerics.types import Array
from triwave.schemes.galerkin.bands.plan import Panel


class Nodes:
    """Those of some `panels`, beside the series on `edges`."""

    def __init__(self, edges: Array, size: int, panels: Sequence[Panel]) -> None:
        self.sizes = np.concatenate([nodes_of(panel) for panel in panels])
        parts = [
            _gathering(edges, size, *kind, np.array([(panel.low, panel.high) for panel in group]))
            for kind, group in groupby(panels, lambda panel: (panel.nodes, panel.logarithmic))
        ]
        self.gather = sparse.csr_array(sparse.vstack(parts))
        """From a series to its integral times each node's polynomial."""
        self.spread = self.gather.T
        """From a function's values at the nodes to its means against each P of the series."""


def nodes_of(panel: Panel) -> Array:
    shares = legendre.gauss(panel.nodes)[0]
    if panel.logarithmic:
        return np.asarray(panel.low * (panel.high / panel.low) ** shares)
    return panel.low + (panel.high - panel.low) * shares


def lagrange(count: int, shares: Array) -> Array:
    """The polynomials of the Gauss nodes on [0, 1], along a new last axis."""
    return np.asarray(legvander(2 * shares - 1, count - 1) @ _series(count))


def rise(count: int, shares: Array, shift: Array) -> Array:
    """What they gain over a `shift`, to its full precision: the integrals of their slopes."""
    nodes, weights = legendre.gauss(count // 2)
    slopes = legvander(2 * (shares[..., None] + shift[..., None] * nodes) - 1, count - 2)
    return np.asarray(2 * shift[..., None] * (weights @ slopes @ legder(_series(count))))


def projection(edges: Array, new_edges: Array, size: int) -> sparse.csr_array:
    """`legendre.transfer` as a matrix."""
    series = legendre.at_gauss(size, size) * (2 * np.arange(size)[:, None] + 1)
    each = sparse.kron(sparse.eye_array(len(new_edges) - 1), series, "csr")
    return sparse.csr_array(
        each @ _gathering(edges, size, size, False, np.array([*pairwise(new_edges)]))
    )


@cache
def _series(count: int) -> Array:
    norms = 2 * np.arange(count)[:, None] + 1
    return np.asarray(norms * legendre.at_gauss(count, count) * legendre.gauss(count)[1])


def _gathering(
    edges: Array, size: int, count: int, logarithmic: bool, ends: Array
) -> sparse.csr_array:
    firsts = legendre.cell_of(edges, ends[:, 0])
    spans = np.maximum(edges[:-1].searchsorted(ends[:, 1]) - firsts, 0)
    starts = np.append(0, spans.cumsum()).astype(np.int32)
    cells = (np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(spans)).astype(np.int32)
    low, high = ends.repeat(spans, axis=0).T[..., None]
    left, right = edges[cells, None], edges[cells + 1, None]
    start = np.maximum(low, left)
    length = np.maximum(np.minimum(high, right) - start, 0)
    shares, weights = legendre.gauss(count + size if logarithmic else (count + size) // 2)
    if logarithmic:
        logarithm = np.log1p(length / start)
        offsets = start * np.expm1(logarithm * shares)
        length = (start + offsets) * logarithm
        places = np.log((start + offsets) / low) / np.log(high / low)
    else:
        offsets = length * shares
        places = (start - low + offsets) / (high - low)
    basis = legvander(2 * (start - left + offsets) / (right - left) - 1, size - 1)
    blocks = lagrange(count, places).mT @ (basis * (length * weights / (right - left))[..., None])
    shape = len(ends) * count, (len(edges) - 1) * size
    return sparse.bsr_array((blocks, cells, starts), shape).tocsr()
