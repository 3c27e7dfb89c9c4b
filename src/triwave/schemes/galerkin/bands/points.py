"""A band's quadrature points, and the kernels there.

A shift by a cuts each cell of b in two, since c crosses an edge in it. Each side has its own Gauss
points, and a vector holds as many of one side as of the other.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from triwave.model.system import System
from triwave.numerics import legendre
from triwave.numerics.lanes import WIDTH
from triwave.numerics.types import Array, Indices, Mask
from triwave.schemes.galerkin.bands.nodes import lagrange, nodes_of, rise
from triwave.schemes.galerkin.bands.plan import Band, Panel, Run

CROSSED = np.arange(WIDTH) >= WIDTH // 2
_SMOOTH = 1e-10  # what a cut at a = b changes in an integral, under which none is needed


class Points(NamedTuple):
    """A shift is one vector of points in each cell, and has a row for each a that makes it."""

    firsts: Indices
    """For each shift, the whole cells that its first row adds; the next rows add one more each."""
    counts: Indices
    sizes: Array
    """In the first cell: b, the weights, and the factor of c's test and its rise by cell."""
    bases: Array
    """The polynomials of a cell's nodes: at b, at c, and as the weighted tests there."""
    nodes: Indices
    """For each row, the number of its a."""
    shares: Array
    """A half where a is in the band, since the pair then comes twice."""
    ab: Array
    ac: Array
    bc: Array
    """The folded kernels, by row and cell."""


def points_of(
    system: System,
    band: Band,
    runs: Sequence[Run],
    size: int,
    numbers: Mapping[Panel, int],
    top: float,
    open_: bool,
) -> Points:
    """`numbers` has that of each panel's first node."""
    step, vectors = band.step, -(-2 * size // WIDTH)
    sources = [(run, node) for run in runs for node in range(run.panels[0].nodes)]
    sources = [source for source in sources for _ in range(vectors)]
    firsts, counts = np.array([(run.first, len(run.panels)) for run, _ in sources]).T.copy()
    nodes = np.array([numbers[panel] + node for run, node in sources for panel in run.panels])
    a = np.concatenate([nodes_of(run.panels[0]) for run in runs]).repeat(vectors)[:, None]
    shares, weights = (
        np.tile(each.reshape(vectors, -1), (len(a) // vectors, 2))
        for each in legendre.gauss(vectors * WIDTH // 2)
    )
    shift = a / step - firsts[:, None]
    length = np.where(CROSSED, shift, 1 - shift)
    in_b, in_c = length * shares + CROSSED * (1 - shift), length * shares + ~CROSSED * shift
    b, weights = band.low + step * in_b, step * length * weights
    at_b, at_c = lagrange(size, in_b), lagrange(size, in_c)
    # In one cell, cP(c) − bP(b) = aP(c) + b·(P(c) − P(b)), which keeps the digits when a ≪ b.
    apart = (firsts[:, None] > 0) | CROSSED
    test_b = np.where(apart[..., None], -at_b, rise(size, in_b, shift))
    sizes = np.stack([b, weights, a + b * apart, step * apart], axis=1)
    bases = np.stack([at_b, at_c, test_b * weights[..., None], at_c * weights[..., None]], 1).mT
    further, cells = np.concatenate([np.arange(count) for count in counts]), np.arange(band.cells)
    a = (a[:, 0].repeat(counts) + step * further)[:, None, None]
    b = b.repeat(counts, axis=0)[:, None] + step * cells[:, None]
    of_c = np.add.outer(firsts.repeat(counts) + further, cells)[..., None]
    inside = of_c < (top - band.low) / step - 0.5 - CROSSED
    halves = np.where(a.ravel() > band.low, 0.5, 1.0)
    return Points(
        firsts, counts, sizes, bases.copy(), nodes, halves, *_kernels(system, a, b, inside, open_)
    )


def is_smooth(system: System, low: float, high: float) -> bool:
    """Whether the kernels are smooth across a = b, where a band's points make no cut."""
    if high < 3 * low:
        return False
    b = np.geomspace(1.1 * (low or 1e-9 * high), high / 2.2, 16)[:, None]
    rules = (legendre.nodes_in(np.array(cuts), 8) for cuts in ([0.95, 1.04], [0.95, 1, 1.04]))
    whole, halves = (
        np.array(system.folded(*np.broadcast_arrays(b * nodes.ravel(), b))) @ weights.ravel()
        for nodes, weights in rules
    )
    return np.allclose(whole, halves, rtol=_SMOOTH, atol=0)


def _kernels(system: System, a: Array, b: Array, inside: Mask, open_: bool) -> Sequence[Array]:
    """K2 and K3 need not be defined where c is beyond the domain.

    The blocks' own function keeps each formula's parts, which would double the memory of a band.
    """
    if inside.all():
        tables = list(system.folded(a, b))
    else:
        a, tables = np.broadcast_to(a, b.shape), list(np.zeros((3, *b.shape)))
        for table, values in zip(tables, system.folded(a[inside], b[inside]), strict=True):
            table[inside] = values
        if open_:
            tables[0][~inside] = system.forward(a[~inside], b[~inside])
    tables = [
        np.require(each, float, ["C", "W"]) for each in tables[: 3 if system.backscatter else 1]
    ]
    return tables if system.backscatter else 3 * tables  # N(c) is then taken as zero
