"""Particles of the size ω_min appear at the rate B, and enter if growth leads away from there."""

from dataclasses import dataclass

from triwave.model.budget import ENERGY, ENTERS, Line
from triwave.model.feedback import Quantity
from triwave.model.laws import Law
from triwave.model.terms.base import Term
from triwave.model.terms.growth import EVAPORATED, Growth

NUCLEATED = Line(ENERGY, "nucleated", ENTERS, "nucleated", "energy that nuclei have brought")


@dataclass(frozen=True, eq=False)
class Nucleation(Term):
    key = "nucleation"
    lines = (NUCLEATED, EVAPORATED)
    enters = sustains = True

    rate: Law
    growth: Growth

    @property
    def laws(self) -> tuple[Law, ...]:
        return (self.rate,)

    @property
    def needs(self) -> tuple[Quantity, ...]:
        return (*super().needs, *self.growth.needs)

    @property
    def reach(self) -> float:
        return self.growth.schedule.profile.high
