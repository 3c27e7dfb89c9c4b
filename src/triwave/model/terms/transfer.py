"""A transfer at the rate r(ω, t): one population loses the stream rN, and another may gain it."""

from collections.abc import Iterable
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
    to: int | None
    """The place of the population in which the stream arrives; None for a product."""

    @cached_property
    def lines(self) -> tuple[Line, ...]:  # type: ignore[override]
        return tuple(passing(self.name, LEAVES, not self.drains, x) for x in (ENERGY, ACTION))

    @property
    def drains(self) -> bool:
        return self.to is None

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


def with_arrivals(terms: Iterable[Term]) -> tuple[Term, ...]:
    """The terms, and the other end of each stream that leaves for another population."""
    own = tuple(terms)
    departures = (term for term in own if isinstance(term, Departure))
    return own + tuple(Arrival(x, population=x.to) for x in departures if x.to is not None)
