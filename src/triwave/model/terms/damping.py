"""∂N/∂t loses damping(ω, t)·N."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from triwave.model.budget import ACTION_DISSIPATED, DISSIPATED
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics import legendre
from triwave.numerics.panels import NODES
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array

_LEVELS, _MOST_CUTS = np.array([0.0, 0.7]), 16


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
        """The top of the range in which the damping is negative, and so the faintest data may
        grow."""
        if self.schedule.profile.shifts:
            return self.schedule.profile.high
        sizes, gains = self._gains
        return float(sizes[1:][np.maximum(gains[1:], gains[:-1]) > 0].max(initial=0))

    @property
    def cuts(self) -> Array:
        """The sizes at which a negative damping passes some shares of its peak. Within one wide
        cell such a band has no growing mode, so that not even the adjoint would show what it
        amplifies."""
        sizes, gains = self._gains
        levels = np.searchsorted(_LEVELS * gains.max(), gains)
        found = sizes[1:][np.diff(levels) != 0]
        return np.asarray(found[evenly(len(found), _MOST_CUTS)] if len(found) else found)

    @cached_property
    def _gains(self) -> tuple[Array, Array]:
        """Sizes, and the most that the damping is below zero at each."""
        schedule = self.schedule
        sizes = np.append(legendre.nodes_in(schedule.edges, NODES)[0], schedule.edges[-1])
        return sizes, np.max([-schedule.profile(sizes, t) for t in schedule.peaks], axis=0).clip(0)

    @property
    def drains(self) -> bool:
        return True

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end))
