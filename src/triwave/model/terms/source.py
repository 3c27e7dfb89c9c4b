"""∂N/∂t gains source(ω, t)."""

from dataclasses import dataclass

from triwave.model.budget import ACTION_INJECTED, INJECTED
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term


@dataclass(frozen=True, eq=False)
class Source(Term):
    key = "forcing.source"
    lines = (INJECTED, ACTION_INJECTED)

    schedule: Schedule

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)

    @property
    def reach(self) -> float:
        profile = self.schedule.profile
        return profile.high if self.schedule.moving or profile.shifts else 0.0
