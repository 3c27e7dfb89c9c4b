"""∂N/∂t loses damping(ω, t)·N."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.model.budget import ACTION_DISSIPATED, DISSIPATED
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term


@dataclass(frozen=True, eq=False)
class Damping(Term):
    key = "forcing.damping"
    lines = (DISSIPATED, ACTION_DISSIPATED)

    schedule: Schedule

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)

    @property
    def reach(self) -> float:
        """Where it is negative, the faintest data may grow."""
        if self.schedule.profile.shifts:
            return self.schedule.profile.high
        schedule, tops = self.schedule, self.schedule.edges[1:]
        middles = (tops + schedule.edges[:-1]) / 2
        amplifies = np.any([schedule.profile(middles, t) < 0 for t in schedule.peaks], axis=0)
        return float(tops[amplifies].max(initial=0))

    @property
    def drains(self) -> bool:
        return True

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end))
