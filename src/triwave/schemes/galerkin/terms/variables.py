"""Each variable gains its rate. The equation differentiates that by the quantities."""

from triwave.errors import brief
from triwave.model.feedback import Instant
from triwave.model.terms.variables import Variables
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator

_RUNAWAY = 1e9  # a variable's growth, and d ln c/d ln t, from which it is about to diverge
_LARGEST = 1e100


def assembler(term: Variables) -> Assembler:
    return lambda space: _Variables(term, space)


class _Variables(Operator):
    def __init__(self, term: Variables, space: Space) -> None:
        self._term, self._places = term, [space.scalar(each.name) for each in term.scalars]

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        for place, law in zip(self._places, self._term.rates, strict=True):
            rate[place] += law(now)

    def singularity(self, now: Instant, state: Array) -> str | None:
        for scalar, law in zip(self._term.scalars, self._term.rates, strict=True):
            value = now.values[scalar.name]
            grown = abs(value) > _RUNAWAY * max(abs(scalar.initial), 1)
            if grown and (abs(value) > _LARGEST or law(now) * now.time / value > _RUNAWAY):
                return (
                    f"The variable {brief(scalar.name)} diverges: it has reached {value:.3g} at "
                    f"t = {now.time:.6g}, under {law.label}."
                )
        return None
