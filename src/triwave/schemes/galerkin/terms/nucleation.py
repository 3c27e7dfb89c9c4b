"""The moments of the first cell gain B·φ(ω_min), as the upwind flux through its lower edge."""

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.growth import EVAPORATED
from triwave.model.terms.nucleation import NUCLEATED, Nucleation
from triwave.numerics.legendre import at_bottom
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
        self._rates = cached(term, self._assemble)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        rate += self._rates(now)

    def caveat(self, now: Instant, state: Array) -> str | None:
        number = np.abs(self._space.series(state)[:, 0]).sum()
        if self._born(now) * now.time <= _NOTHING * number or self._can_enter(now):
            return None
        return (
            "For a time, nuclei could not enter, since the growth at domain.omega_min was not "
            "positive. They are counted as evaporated."
        )

    def _assemble(self, now: Instant) -> Array:
        space, born = self._space, self._born(now)
        rate = np.zeros(space.unknowns)
        rate[space.line(NUCLEATED)] = born * space.edges[0]
        if self._can_enter(now):
            rate[: space.size] = born * space.elements.norms * at_bottom(space.size)
        else:
            rate[space.line(EVAPORATED)] = born * space.edges[0]
        return rate

    def _can_enter(self, now: Instant) -> bool:
        beside = self._speeds(now).beside
        return bool(beside[0, 0] > _NOTHING * abs(beside[1, 1]))
