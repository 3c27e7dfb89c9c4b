"""The flux of particles along x gains −D(ω, t) ∂n/∂x, where n is the number per unit x."""

from dataclasses import dataclass, replace
from typing import Self

from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.model.terms.growth import GROWN


@dataclass(frozen=True, eq=False)
class Diffusion(Term):
    """It keeps the number. A `Growth` beside it gives the unknowns, whose coordinate is x."""

    key = "forcing.diffusion"
    lines = (GROWN,)

    schedule: Schedule
    scale: float = 1.0
    """The square of x over the coordinate in which the user gave D."""

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end))
