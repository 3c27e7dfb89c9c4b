"""A number beside the spectrum, with a rate of its own: dc/dt = rate(t, quantities)."""

from dataclasses import dataclass

from triwave.errors import brief
from triwave.model.feedback import Instant, Quantity, Scalar
from triwave.model.laws import Law
from triwave.model.terms.base import Term

_RUNAWAY = 1e9  # a variable's growth, and d ln c/d ln t, from which it is about to diverge
_LARGEST = 1e100


@dataclass(frozen=True)
class Variable(Term):
    key = "variables"

    unknown: Scalar
    rate: Law

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return (self.unknown,)

    @property
    def laws(self) -> tuple[Law, ...]:
        return (self.rate,)

    @property
    def needs(self) -> tuple[Quantity, ...]:
        return (self.unknown, *self.rate.needs)

    def is_large(self, value: float) -> bool:
        return abs(value) > _RUNAWAY * max(abs(self.unknown.initial), 1)

    def divergence(self, now: Instant) -> str | None:
        """Why the run must stop, if the variable is about to diverge."""
        value = now.values[self.unknown.name]
        if self.is_large(value) and (
            abs(value) > _LARGEST or self.rate(now) * now.time / value > _RUNAWAY
        ):
            return (
                f"The variable {brief(self.unknown.name)} diverges: it has reached {value:.3g} at "
                f"t = {now.time:.6g}, under {self.rate.label}."
            )
        return None
