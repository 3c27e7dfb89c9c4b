"""A transfer at the rate r(ω, t): one population loses the stream rN, and another may gain it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from triwave.model.budget import ACTION, ENERGY, ENTERS, LEAVES, Line, passing
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.model.terms.damping import Damping
from triwave.numerics import legendre
from triwave.numerics.types import Array


@dataclass(frozen=True, eq=False)
class Departure(Damping):
    name: str
    internal: bool
    """Whether the stream arrives in another population."""

    @cached_property
    def lines(self) -> tuple[Line, ...]:  # type: ignore[override]
        return tuple(passing(self.name, LEAVES, self.internal, x) for x in (ENERGY, ACTION))

    @property
    def drains(self) -> bool:
        return not self.internal

    @cached_property
    def selection(self) -> tuple[Array, Array] | None:
        """Sizes, and the rate at each over its largest; None if it takes all sizes alike."""
        schedule = self.schedule
        sizes = legendre.nodes_in(schedule.edges, 4)[0].ravel()
        rates = np.max([schedule.profile(sizes, time) for time in schedule.peaks], axis=0)
        return (sizes, rates / rates.max()) if rates.min() < rates.max() else None


@dataclass(frozen=True, eq=False)
class Arrival(Term):
    key = "transfers"

    departure: Departure

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        return tuple(passing(self.departure.name, ENTERS, True, x) for x in (ENERGY, ACTION))

    @property
    def origins(self) -> tuple[int, ...]:
        return (self.departure.population,)

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return self.departure.schedules
