"""The shifts of a mesh, and the weights W that join their pairs if W is a product of the two."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.errors import SolverError
from triwave.model.four_waves import IN_SPACE, FourWaves
from triwave.numerics import legendre
from triwave.numerics.lanes import WIDTH
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets.segments import Grid, Lines
from triwave.schemes.galerkin.quartets.sums import Blocks, Coupling

_MOST_BYTES = 4e9
_OF_A_SEGMENT, _OF_A_BLOCK = 1000, 60  # bytes, the latter beside its weights


def shifted(grid: Grid, nodes: int = 0) -> Lines:
    """The lines (x, x + s, x + 2s). s is cut where a member's range meets an edge.

    A grid whose segments, or blocks of that many `nodes`, would not fit in memory is refused.
    """
    edges, apart = grid.space.edges, 2 - grid.open
    cuts = [np.abs(edges - mark) / part for mark in grid.marks for part in (1, 2)]
    cuts += [np.abs(edges - mark) for mark in grid.narrowest]
    rule = grid.across(cuts, 0, (edges[-1] - edges[0]) / apart)
    s = rule[0][:, None]
    crossings, ends = [edges - i * s for i in range(3)], (edges[0], edges[-1] - apart * s)
    counts = 1 + sum(
        (edges.searchsorted(ends[1] + i * s) - edges.searchsorted(ends[0] + i * s)).clip(0)
        for i in range(3)
    )
    block = nodes and _OF_A_BLOCK + 8 * nodes**2
    if (size := np.sum(_OF_A_SEGMENT * counts + block * counts**2 / 2)) > _MOST_BYTES:
        cause = "cells³, since their weight is no product of two pairs" if nodes else "cells²"
        raise SolverError(
            f"These quartets need {size / 1e9:.0f} GB on {len(edges) - 1} cells; the limit "
            f"is {_MOST_BYTES / 1e9:.0f} GB: the memory grows as {cause}. Loosen "
            "method.tolerance, or use fewer cells."
        )
    return grid.lines(rule, lambda s, x: [x, x + s, x + 2 * s], crossings, ends)


def running(system: FourWaves, lines: Lines) -> Coupling:
    """The weights of running sums, for a W that is separable."""
    first, second, third = np.broadcast_to(system.factor(lines.omega), lines.omega.shape)
    below = system.wavenumber(lines.omega[0]) * first * (IN_SPACE * lines.across)
    weights = np.stack([below, third], axis=1) * (lines.weights * second)[:, None]
    shares, none = _shares_below(), np.empty(0, np.int64)
    blocks = Blocks(np.empty((0, WIDTH)), np.empty(0), none, none)
    return Coupling(weights, np.array([[shares], [shares.T]]), blocks, float(system.bosons))


@cache
def _shares_below() -> Array:
    """Gauss's integration matrix as shares: ∫₀^(node i) f = Σ_l shares[i, l]·weight_l·f_l."""
    nodes, weights = legendre.gauss(WIDTH)
    integrals = polynomials.legval(2 * nodes - 1, polynomials.legint(np.eye(WIDTH), lbnd=-1)) / 2
    return np.asarray(integrals.T @ legendre.from_gauss(WIDTH) / weights)
