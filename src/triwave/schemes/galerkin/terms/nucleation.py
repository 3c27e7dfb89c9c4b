"""The moments of the first cell gain B·φ(ω_min), as the upwind flux through its lower edge."""

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.growth import EVAPORATED
from triwave.model.terms.nucleation import NUCLEATED, Nucleation
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached

_NOTHING = 1e-9  # of the speed at the next edge, and of the number


def assembler(term: Nucleation) -> Assembler:
    return lambda space: _Nucleation(term, space)


class _Nucleation(Operator):
    def __init__(self, term: Nucleation, space: Space) -> None:
        self._term, self._space = term, space
        self._tests = space.elements.norms * (-1.0) ** np.arange(space.size)
        self._born, self._enter = cached(term.rate, term.rate), cached(term.growth, self._can_enter)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        space, born = self._space, self._born(now)
        rate[space.line(NUCLEATED)] += born * space.edges[0]
        if self._enter(now):
            space.series(rate)[0] += born * self._tests
        else:
            rate[space.line(EVAPORATED)] += born * space.edges[0]

    def caveat(self, now: Instant, state: Array) -> str | None:
        number = np.abs(self._space.series(state)[:, 0]).sum()
        if self._born(now) * now.time <= _NOTHING * number or self._enter(now):
            return None
        return (
            "For a time, nuclei could not enter, since the growth at domain.omega_min was not "
            "positive. They are counted as evaporated."
        )

    def _can_enter(self, now: Instant) -> bool:
        (lowest, _), (_, next_up) = self._term.growth.beside(self._space.edges[:2], now)
        return bool(lowest > _NOTHING * abs(next_up))
