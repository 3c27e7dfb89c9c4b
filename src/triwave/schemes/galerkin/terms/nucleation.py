"""The moments of the cell into which nuclei grow gain B·φ(their size)."""

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.growth import EVAPORATED
from triwave.model.terms.nucleation import BLOCKED, NUCLEATED, Nucleation
from triwave.numerics.legendre import cell_of
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached
from triwave.schemes.galerkin.terms.growth import speeds_on

_NOTHING = 1e-9  # of the speed at the next edge, and of the number


def assembler(term: Nucleation) -> Assembler:
    return lambda space: _Nucleation(term, space)


class _Nucleation(Operator):
    def __init__(self, term: Nucleation, space: Space) -> None:
        self._space, self._born, self._speeds = space, term.rate, speeds_on(term.growth, space)
        self._term = term
        self._rates = cached(term, self._assemble)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        rate += self._rates(now)

    def caveat(self, now: Instant, state: Array) -> str | None:
        number = np.abs(self._space.series(state)[:, 0]).sum()
        if self._born(now) * now.time <= _NOTHING * number or self._can_enter(now):
            return None
        return BLOCKED

    def _assemble(self, now: Instant) -> Array:
        space, born = self._space, self._born(now)
        rate = np.zeros(space.unknowns)
        omega = self._size(now)
        rate[space.line(NUCLEATED)] = born * omega[0]
        if self._can_enter(now):
            downwind = 1 + np.copysign(1e-12, self._term.growth.speed(omega.clip(1e-250), now))
            cell = cell_of(space.edges, omega * downwind)
            tests = space.elements.norms * space.elements.polynomials(omega, cell)
            space.series(rate)[cell] = born * tests
        else:
            rate[space.line(EVAPORATED)] = born * space.edges[0]
        return rate

    def _size(self, now: Instant) -> Array:
        if not self._term.size:
            return self._space.edges[:1]
        column = Instant(np.full((1, 1), now.time), now.values)
        return np.asarray(self._term.coordinate(column)[0] ** self._space.basis.root)

    def _can_enter(self, now: Instant) -> bool:
        if self._term.growth.diffuses or self._size(now)[0] > self._space.edges[0] * (1 + 1e-12):
            return True
        beside = self._speeds(now).beside
        return bool(beside[0, 0] > _NOTHING * abs(beside[1, 1]))
