"""The terms that join distant sizes. Each sweep of a step takes their rate from the one before."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.base import Term
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Space


class Lagged(Protocol):
    """A term on the cells of one node in time. It serves while they have moved only a little."""

    def rate(self, now: Instant, state: Array) -> Array: ...

    def blocks(self, now: Instant, state: Array) -> Array:
        """For each cell, a part of its Jacobian by its own series, which is taken implicitly."""


Assembler = Callable[[Space, Instant, Array], Lagged]
"""Also gets each cell's share in the moments, over the tolerance and times the step's length."""


def assembler(term: Term) -> Assembler:
    """For any term, through its operator on fixed cells."""
    scheme = Scheme([term])
    return lambda space, _now, _shares: _Assembled(Equation(scheme, space))


class _Assembled:
    def __init__(self, equation: Equation) -> None:
        self._equation = equation

    def rate(self, now: Instant, state: Array) -> Array:
        return self._equation.held_rate(now, state, [0])

    def blocks(self, now: Instant, state: Array) -> Array:
        space = self._equation.space
        own = np.arange(space.spectrum.stop).reshape(space.cells, space.size)
        return np.asarray(
            self._equation.held_jacobian(now, state, [0])[own[..., None], own[:, None]]
        )
