"""The edges that a population needs for a stream whose own cells move at another speed.

A front in the stream leaves a kink in the population, and that kink moves with the front. So the
population takes over the edges about the front, and these follow the origin's growth.
"""

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Indices

_APART = 1e-9  # the least relative distance of a new edge from one that is there


def needed_edges(stream: Array, edges: Array, x: Array, weights: Array) -> Indices:
    """Which of its `edges` the cells on `x` need, to resolve the series of a `stream`.

    The `weights` of those cells are over the error that a cell may have.
    """
    own, found = x, np.empty(0, int)
    while True:
        errors = (
            tails(legendre.transfer(edges, stream, own)) * weights[legendre.cell_of(x, own[:-1])]
        )
        first = edges.searchsorted(own[:-1] * (1 + _APART), side="right")
        last = edges.searchsorted(own[1:] * (1 - _APART))
        if not len(split := ((first + last) // 2)[(errors > 1) & (last > first)]):
            return found
        own, found = np.union1d(own, edges[split]), np.append(found, split)
