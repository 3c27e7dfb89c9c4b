"""A variable gains its rate. The equation differentiates that by the quantities."""

from triwave.model.feedback import Instant
from triwave.model.terms.variables import Variable
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator


def assembler(term: Variable) -> Assembler:
    return lambda space: _Variable(term, space)


class _Variable(Operator):
    def __init__(self, term: Variable, space: Space) -> None:
        self._term, self._place = term, space.scalar(term.unknown.name)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        rate[self._place] += self._term.rate(now)

    def singularity(self, now: Instant, state: Array) -> str | None:
        return self._term.divergence(now)
