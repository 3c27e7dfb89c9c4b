"""Spontaneous decay is linear in N: one matrix for each grid."""

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.decay import Decay
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets import pairs
from triwave.schemes.galerkin.quartets.segments import Grid
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator


def assembler(term: Decay) -> Assembler:
    return lambda space: _Decay(term, space)


class _Decay(Operator):
    transports = True

    def __init__(self, term: Decay, space: Space) -> None:
        cells, modes = space.elements, term.system.mode_density
        lines = pairs.triads(Grid(space, False, lambda _: 1.0))
        (a, b, c), where = lines.omega, lines.segments.cells.T
        rates = (
            lines.weights
            * lines.across
            * term.system.forward(a, b)
            * modes(a)
            * modes(b)
            / modes(c)
        )
        rates *= cells.unit_density(c, where[2, :, None])
        parents = cells.polynomials(c, where[2, :, None]) * rates[..., None]
        blocks = np.zeros((space.cells, space.cells, space.size, space.size))
        for omega, own, sign in zip(lines.omega, where, (1, 1, -1), strict=True):
            tests = cells.polynomials(omega, own[:, None]) * omega[..., None] ** space.basis.power
            np.add.at(blocks, (own, where[2]), (sign * cells.norms * tests).mT @ parents)
        self._spectrum, count = space.spectrum, space.spectrum.stop
        self._matrix = np.zeros((space.unknowns, count))
        self._matrix[:count] = blocks.transpose(0, 2, 1, 3).reshape(count, count)
        places, weights = space.accounts(term.lines)
        self._matrix[places] = weights @ self._matrix[:count]

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        rate += self._matrix @ state[self._spectrum]

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        jacobian[:, self._spectrum] += self._matrix
