"""∂N/∂t loses damping(ω, t)·N."""

from dataclasses import dataclass, replace
from typing import Self

from triwave.model.budget import DISSIPATED
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term


@dataclass(frozen=True)
class Damping(Term):
    key = "forcing.damping"
    lines = (DISSIPATED,)

    schedule: Schedule

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end))
