"""∂N/∂t gains source(ω, t)."""

from dataclasses import dataclass

from triwave.model.budget import INJECTED
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term


@dataclass(frozen=True)
class Source(Term):
    key = "forcing.source"
    lines = (INJECTED,)

    schedule: Schedule

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)
