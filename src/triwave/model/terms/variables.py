"""Numbers beside the spectrum, each with a rate of its own: dc/dt = rate(t, quantities)."""

from dataclasses import dataclass

from triwave.model.feedback import Quantity, Scalar
from triwave.model.laws import Law
from triwave.model.terms.base import Term


@dataclass(frozen=True)
class Variables(Term):
    key = "variables"

    unknowns: tuple[Scalar, ...]
    rates: tuple[Law, ...]

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return self.unknowns

    @property
    def laws(self) -> tuple[Law, ...]:
        return self.rates

    @property
    def needs(self) -> tuple[Quantity, ...]:
        return (*self.unknowns, *super().needs)
