"""Diffusion by the symmetric interior penalty method, with no flux through the ends:

    d/dt ∫ φ n dx = −∫ D φ′ n′ dx + Σ_edges κ ([φ] ⟨h n′⟩ + ⟨h φ′⟩ [n] − σ [φ] [n]).

[·] is the value below an edge less that above, and ⟨·⟩ their sum. With k = D/h in each of the two
cells, κ = k₋k₊/(k₋ + k₊). These are the weights of Ern, Stephansen and Zunino (2009), which serve
where D or the width h jumps, and give no flux into a cell without diffusion.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.model.feedback import Instant
from triwave.model.terms.diffusion import Diffusion
from triwave.numerics.basis import Nodes
from triwave.numerics.legendre import at_bottom
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached, nodes_for
from triwave.schemes.galerkin.terms.tridiagonal import OWN, Assembled, Tridiagonal

_PENALTY = 4.0  # σ/size²; 2 makes it stable for a constant D


def assembler(term: Diffusion) -> Assembler:
    def assemble(space: Space) -> Operator:
        matrices = partial(_matrices, term, space, nodes_for(term.schedule, space))
        return Tridiagonal(space, term.lines, cached(term, matrices))

    return assemble


def _matrices(
    term: Diffusion, space: Space, nodes_at: Callable[[float], Nodes], now: Instant
) -> Assembled:
    cells, size, nodes = space.elements, space.size, nodes_at(now.time)
    widths, inner, slope = cells.widths, space.edges[1:-1], _derivative(size)
    blocks = np.zeros((space.cells, 3, size, size))

    def coefficient(omega: Array) -> Array:
        return term.scale * term.schedule.profile(omega, *now)

    slopes = nodes.polynomials @ slope
    weighted = slopes.mT * (nodes.in_x * coefficient(nodes.omega))[:, None]
    blocks[:, OWN] = -nodes.by_cell(weighted @ slopes) / widths[:, None, None] ** 3

    below, above = coefficient(np.outer([1 - 1e-14, 1 + 1e-14], inner)) / [widths[:-1], widths[1:]]
    kappa = (below * (above / (below + above + TINY)))[:, None, None]
    ends = np.array([np.ones(size), at_bottom(size)])  # P at the edge, in the cell below and above
    jumps, sums = ends * [[1], [-1]], ends @ slope
    for test, trial in product((0, 1), repeat=2):
        form = np.outer(jumps[test], sums[trial] - _PENALTY * size**2 * jumps[trial])
        form += np.outer(sums[test], jumps[trial])
        own = slice(trial, space.cells - 1 + trial)
        blocks[own, OWN + test - trial] += kappa * form / widths[own, None, None]

    blocks *= cells.norms[:, None]
    masses = np.pad(cells.expansion(1), ((1, 1), (0, 0)))
    beside = np.stack([masses[:-2], masses[1:-1], masses[2:]], axis=1)
    return Assembled(blocks, np.einsum("jnk,jnkm->jm", beside, blocks).reshape(1, -1))


@cache
def _derivative(size: int) -> Array:
    """Column m holds the series of h·dP_m/dx."""
    return np.pad(2 * polynomials.legder(np.eye(size)), ((0, 1), (0, 0)))
