"""Particles grow or shrink at dω/dt = G(ω, t). Nothing enters through a boundary."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.model.budget import ENERGY, ENTERS, LEAVES, OUTFLOW, Line
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics.types import Array

GROWN = Line(ENERGY, "growth", ENTERS, "growth", "energy that growth has added, less shrinking")
EVAPORATED = Line(ENERGY, "evaporated", LEAVES, "evaporated", "energy that has shrunk past ω_min")
WALL = 1e-9
"""The share of ω_max within which particles gather under a closed top."""
_BELOW, _ABOVE = 1 - 1e-9, 1 + 1e-9  # either side of a jump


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
        profile = self.schedule.profile
        bottom = [self.negligible] if profile.low == 0 else []
        top = [] if self.open else [profile.high * (1 - WALL)]
        return [self.schedule.jumps, np.array(bottom + top)]

    def swept(self, initial: Profile) -> float:
        speed, inner = self.schedule.profile, initial.panels.jumps
        inner = inner[(inner > initial.low) & (inner < initial.high)]
        heights = initial(inner * _ABOVE) - initial(inner * _BELOW)
        ends = np.array([initial.low or self.negligible, initial.high]) * [_ABOVE, _BELOW]
        inward = np.maximum(speed(ends) * [1, -1], 0)  # the data leaves such an end behind
        return float(np.abs(heights * speed(inner)).sum() + inward @ initial(ends))

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end), open=True)
