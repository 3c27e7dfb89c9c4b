"""∂N/∂t loses damping(ω, t)·N."""

from dataclasses import dataclass, replace
from typing import Self

from triwave.model.budget import DISSIPATED
from triwave.model.schedule import Schedule, plan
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
        profile = replace(self.schedule.profile, high=high)
        return replace(self, schedule=plan(profile, end, self.schedule.stops))
