"""Particles grow or shrink at dω/dt = G(ω, t). Nothing enters through a boundary."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.model.budget import ENERGY, ENTERS, LEAVES, OUTFLOW, Line
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics.types import Array

GROWN = Line(ENERGY, "growth", ENTERS, "growth", "energy that growth has added, less shrinking")
EVAPORATED = Line(ENERGY, "evaporated", LEAVES, "evaporated", "energy that has shrunk past ω_min")


@dataclass(frozen=True)
class Growth(Term):
    key = "forcing.growth"
    lines = (GROWN, EVAPORATED, OUTFLOW)
    empties = True

    schedule: Schedule
    open: bool
    negligible: float
    """On a domain from 0: a size below which too few particles are to matter."""

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)

    @property
    def jumps(self) -> list[Array]:
        return [self.schedule.jumps, np.array([self.negligible] * (self.schedule.profile.low == 0))]

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end), open=True)
