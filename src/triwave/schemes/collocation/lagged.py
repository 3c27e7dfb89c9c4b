"""The terms that join distant sizes. Each sweep of a step takes their rate from the one before."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.base import Term
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Spaces


class Lagged(Protocol):
    """A term on the cells of one node in time. It serves while they have moved only a little."""

    def rate(self, now: Instant, state: Array) -> Array: ...

    def blocks(self, now: Instant, state: Array) -> Mapping[int, Array]:
        """The part of the Jacobian that is taken implicitly: each cell's by its own series, for
        each population."""


Assembler = Callable[[Spaces, Instant, Sequence[Array]], Lagged]
"""Also gets the share of each population's cells in its moments, over the tolerance and times the
step's length."""


def assembler(term: Term) -> Assembler:
    """An assembler for any term within a population, through its operator on fixed cells."""
    scheme = Scheme([term])
    return lambda spaces, _now, _shares: _Assembled(Equation(scheme, spaces), term.population)


class _Assembled:
    def __init__(self, equation: Equation, place: int) -> None:
        self._equation, self._place = equation, place

    def rate(self, now: Instant, state: Array) -> Array:
        return self._equation.held_rate(now, state, [0])

    def blocks(self, now: Instant, state: Array) -> Mapping[int, Array]:
        place, space = self._place, self._equation.spaces[self._place]
        own = np.arange(space.spectrum.stop).reshape(space.cells, space.size)
        jacobian = self._equation.held_jacobian(now, state, [0])[place, place]
        return {place: jacobian[own[..., None], own[:, None]]}
