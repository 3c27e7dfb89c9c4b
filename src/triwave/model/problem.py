"""The problem: a domain, initial data, and the terms whose sum is ∂N/∂t."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from triwave.model.budget import Ledger
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.model.terms.source import Source
from triwave.model.variation import Variation
from triwave.numerics.measure import CONTINUUM, Measure
from triwave.numerics.panels import distinct, joined
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Totals:
    """What was read from a table, and the energy of it that the domain cuts off."""

    action: float
    energy: float
    energy_cut_off: float


@dataclass(frozen=True)
class Problem:
    system: System
    low: float
    high: float
    initial: Profile
    terms: tuple[Term, ...]
    times: Array
    """The saved times, from 0 to the end."""
    stops: Array
    """Times that no step may cross, the end last."""
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, Totals] = field(default_factory=dict)
    measure: Measure = CONTINUUM
    jagged: float = 0.0
    """On whole sizes: the size up to which neighbouring counts may differ wildly."""
    variations: tuple[Variation, ...] = ()
    """For each parameter by which the solution is to be differentiated."""
    hidden: tuple["Problem", ...] = ()
    """Neighbours with data that this one has too, but times a parameter that is zero."""

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def forcings(self) -> list[Schedule]:
        return [schedule for term in self.terms for schedule in term.schedules]

    @cached_property
    def jumps(self) -> Array:
        """The frequencies at which N may jump."""
        found = [jumps for term in self.terms for jumps in term.jumps]
        jumps = self.measure.snap(distinct(np.concatenate([self.initial.panels.jumps, *found])))
        for other in self.hidden:
            jumps = joined(jumps, other.jumps)
        return jumps[(jumps > self.low) & (jumps < self.high)]

    @cached_property
    def swept(self) -> float:
        """The share of the initial number over which moving jumps pass during the run."""
        if not (rate := sum(term.swept(self.initial) for term in self.terms)):
            return 0.0
        masses = self.initial.masses(np.array([self.low, self.high]), self.initial.panels.edges)[2]
        return float(rate * self.end / masses.sum())

    @cached_property
    def smallest_mode(self) -> float:
        """The lowest frequency at which the initial data or the source has a peak."""
        source = self.source
        modes = [source.profile.lowest_mode(time) for time in source.peaks] if source else []
        return min([self.initial.lowest_mode(), *modes])

    @property
    def data(self) -> list[tuple[Profile, Array, float]]:
        """The initial data, and then the source at its peaks: each with its panels and its time."""
        found = [(self.initial, self.initial.panels.edges, 0.0)]
        if source := self.source:
            found += [(source.profile, source.panels(t), t) for t in source.peaks]
        return found

    @property
    def autonomous(self) -> bool:
        return not any(term.varies for term in self.terms)

    @property
    def source(self) -> Schedule | None:
        """Where there will be waves even if there are none yet."""
        return next((term.schedule for term in self.terms if isinstance(term, Source)), None)

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger().including(line for term in self.terms for line in term.lines)

    @cached_property
    def negligible_energy(self) -> float:
        """An energy too small to follow, such as that from the far flank of a pulse."""
        source, whole = self.source, np.array([self.low, self.high])
        if source is None or not source.profile.varies:
            return 1e-200
        masses = [source.profile.masses(whole, source.panels(t), t) for t in source.peaks]
        power = max(float(np.vdot(nodes, action)) for _, nodes, action in masses)
        span = min(np.diff(self.stops, prepend=0).min(), self.times[1])
        return max(1e-200, 1e-10 * power * float(span))
