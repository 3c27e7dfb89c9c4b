"""One spectrum of a problem: its data, and the terms that change it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from triwave.model.budget import ENERGY, Ledger
from triwave.model.feedback import Scalar
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.source import Source
from triwave.numerics.panels import distinct, joined
from triwave.numerics.types import Array

_NARROW = 2.0  # the share of the number per unit of ln x, above which a peak is narrow
_CARRIED_OFF = 1e-3  # the flux of the data at ω_min over its largest, from which it starts a front

_Kind = TypeVar("_Kind", bound=Term)


class Start(NamedTuple):
    name: str
    """Empty for the one population of a case that names none."""
    system: System
    initial: Profile


class Datum(NamedTuple):
    """Initial data, or a source at one of its peaks."""

    profile: Profile
    panels: Array
    time: float
    source: Schedule | None


@dataclass(frozen=True, eq=False)
class Population:
    name: str
    system: System
    initial: Profile
    place: int
    terms: tuple[Term, ...]
    upstream: tuple["Population", ...] = ()
    """The others whose particles can get here. Its cells must hold their data too."""
    hidden: tuple["Population", ...] = ()
    """The same in neighbouring problems, whose data this one has times a parameter that is zero."""

    def of_kind(self, kind: type[_Kind]) -> list[_Kind]:
        return [term for term in self.terms if isinstance(term, kind)]

    @cached_property
    def source(self) -> Schedule | None:
        """The source that will make waves even if there are none yet."""
        return next((term.schedule for term in self.of_kind(Source)), None)

    @cached_property
    def growth(self) -> Growth | None:
        """What carries the spectrum along ω."""
        return next(iter(self.of_kind(Growth)), None)

    @cached_property
    def nucleation(self) -> Nucleation | None:
        return next(iter(self.of_kind(Nucleation)), None)

    @cached_property
    def scalars(self) -> tuple[Scalar, ...]:
        return tuple(scalar for term in self.terms for scalar in term.scalars)

    @cached_property
    def ledger(self) -> Ledger:
        kept = {ENERGY, *(budget for term in self.terms for budget in term.budgets)}
        lines = [line for term in self.terms for line in term.lines_of(self.place)]
        return Ledger().including(line for line in lines if line.budget in kept)

    @cached_property
    def shaping(self) -> list[Term]:
        """The terms of this population, and of those upstream."""
        return [term for each in (self, *self.upstream) for term in each.terms]

    @cached_property
    def data(self) -> list[Datum]:
        """The data of this population, and then of those upstream."""
        found = []
        for each in (self, *self.upstream):
            found.append(Datum(each.initial, each.initial.panels.edges, 0.0, None))
            if source := each.source:
                found += [Datum(source.profile, source.panels(t), t, source) for t in source.peaks]
        return found

    @cached_property
    def fixed_jumps(self) -> Array:
        """The frequencies at which a term makes N jump."""
        return self._inside([jumps for term in self.shaping for jumps in term.jumps])

    @cached_property
    def jumps(self) -> Array:
        """The fixed jumps, and those of the initial data."""
        of_data = [each.initial.panels.jumps for each in (self, *self.upstream)]
        jumps = self._inside([*of_data, *(j for term in self.shaping for j in term.jumps)])
        for other in self.hidden:
            jumps = joined(jumps, other.jumps)
        return jumps

    @cached_property
    def number_diverges(self) -> bool:
        """Whether M0 does: that of the initial data, or of what a term adds."""
        of_data = any(each.profile.diverges(each.time) for each in self.data)
        return of_data or any(term.diverges for term in self.shaping)

    @cached_property
    def smallest_mode(self) -> float:
        """The lowest frequency at which the initial data or the source has a peak."""
        return min(each.profile.lowest_mode(each.time) for each in self.data)

    @property
    def has_front(self) -> bool:
        """Whether growth carries nuclei, a jump, a narrow peak, or data that it takes off ω_min."""
        if (growth := self.growth) is None or growth.idle:
            return False
        if self.nucleation or len(self.jumps) > (not growth.open):
            return True
        initial = self.initial
        _, sizes, numbers = initial.masses(
            np.array([initial.low, initial.high]), initial.panels.edges
        )
        sizes = np.append(initial.low or 1e-12 * self.smallest_mode, sizes)
        density = initial(sizes)
        flux = density * np.max(
            [growth.schedule.profile(sizes, t) for t in growth.schedule.peaks], axis=0
        )
        narrow = growth.root * (sizes * density).max() > _NARROW * numbers.sum()
        return bool(narrow or flux[0] > _CARRIED_OFF * np.abs(flux).max())

    def _inside(self, points: list[Array]) -> Array:
        initial = self.initial
        found = initial.measure.snap(distinct(np.concatenate([np.empty(0), *points])))
        return found[(found > initial.low) & (found < initial.high)]
