"""Growth: ∫ φ′ G N dω in each cell, for φ = ωP, and an upwind flux at each edge.

In a cell that touches 0, a polynomial with g(0) ≠ 0 would be an endless inflow. So that cell, which
holds a negligible number, only empties at the rate |G|/h, as a finite volume of constant N does.
The thin cell at a closed top only fills, since what piles up there has no width. The top of an
incomplete mesh is no wall: the noise that reaches it would pile up too.
"""

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.model.budget import OUTFLOW
from triwave.model.schedule import Schedule
from triwave.model.terms.growth import EVAPORATED, GROWN, WALL, Growth
from triwave.numerics import legendre
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import Assembler, Operator, Space
from triwave.schemes.in_time import in_time


def assembler(term: Growth, size: int) -> Assembler:
    return lambda space: _Growth(term, space)


class _Growth(Operator):
    def __init__(self, term: Growth, space: Space) -> None:
        self._space, self._closed = space, space.complete and not term.open
        self._matrix = in_time(term.schedule, self._assemble)
        self.expanded = not term.schedule.profile.varies

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        rate += self._matrix(time) @ state

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        jacobian += self._matrix(time)

    def _assemble(self, schedule: Schedule, time: float) -> Array:
        space, profile = self._space, schedule.profile
        edges, size, count = space.edges, space.size, space.cells * space.size
        widths, modes, j = np.diff(edges), np.arange(size), np.arange(space.cells)
        _, nodes, speeds = profile.masses(edges, schedule.panels(time), time)
        cells, basis = legendre.basis_at(edges, nodes, size)
        slopes = basis[..., :-1] @ polynomials.legder(np.eye(size)) * (2 / widths[cells, None])
        tests = (basis / nodes[..., None] + slopes) * (speeds / widths[cells])[..., None]
        own = np.zeros((space.cells, size, size))
        np.add.at(own, cells[:, 0], tests.transpose(0, 2, 1) @ basis)
        # G is taken on the side that the particles come from, since it may jump at an edge.
        up = np.maximum(top := profile(edges[1:] * (1 - 1e-14), time), 0) / widths
        down = (
            np.maximum(-profile(np.maximum(edges[:-1], 1e-9 * edges[1]) * (1 + 1e-14), time), 0)
            / widths
        )
        up[-1] *= not self._closed
        right, left = np.ones(size), (-1.0) ** modes
        own -= np.multiply.outer(up, np.outer(right, right)) + np.multiply.outer(
            down, np.outer(left, left)
        )
        blocks = np.zeros((space.cells, size, space.cells, size))
        blocks[j, :, j] = own
        blocks[j[1:], :, j[:-1]] = np.multiply.outer(up[:-1], np.outer(left, right))
        blocks[j[:-1], :, j[1:]] = np.multiply.outer(down[1:], np.outer(right, left))
        blocks *= (2 * modes + 1)[:, None, None]
        matrix, ledger = np.zeros((space.unknowns, space.unknowns), order="F"), space.ledger
        if edges[0] > 0:
            matrix[ledger[EVAPORATED], :size] = down[0] * left
        elif space.cells > 1:
            blocks[0, :, 0] = -abs(top[0]) / widths[0] * np.eye(size)
            blocks[1, :, 0] = np.outer((2 * modes + 1) * left, 2 * up[0] * (modes == 0))
            blocks[0, :, 1] = np.outer(modes < 2, down[1] * left / 2)
        if self._closed and top[-1] > 0 and widths[-1] < 2 * WALL * edges[-1]:
            blocks[-1, :, -1] = blocks[-1, 1:, -2] = 0
        matrix[:count, :count] = blocks.reshape(count, count)
        matrix[ledger[OUTFLOW], count - size : count] = up[-1] * space.complete
        gained = matrix[:count:size].sum(axis=0)
        matrix[ledger[GROWN]] = gained + matrix[ledger[OUTFLOW]] + matrix[ledger[EVAPORATED]]
        return matrix
