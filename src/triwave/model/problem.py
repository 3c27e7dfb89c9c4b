"""The problem: a domain, initial data, and the terms whose sum is ∂N/∂t."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from triwave.model.budget import ENERGY, Ledger
from triwave.model.feedback import Scalar, in_order
from triwave.model.profile import Profile
from triwave.model.schedule import Schedule
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.source import Source
from triwave.model.variation import Variation
from triwave.numerics.basis import Basis
from triwave.numerics.measure import CONTINUUM, Measure
from triwave.numerics.panels import distinct, joined
from triwave.numerics.types import Array

_NARROW = 2.0  # the share of the number per unit of ln x, above which a peak is narrow
_CARRIED_OFF = 1e-3  # the flux of the data at ω_min over its largest, from which it starts a front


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
    def basis(self) -> Basis:
        """What a term asks for, or else ωN under the problem's measure."""
        asked = {term.basis for term in self.terms} - {None}
        assert len(asked) < 2, "the case refuses terms that need different unknowns"
        return next(iter(asked), None) or Basis(measure=self.measure)

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return tuple(scalar for term in self.terms for scalar in term.scalars)

    @cached_property
    def fixed_jumps(self) -> Array:
        """The frequencies at which a term makes N jump."""
        return self._inside([jumps for term in self.terms for jumps in term.jumps])

    @cached_property
    def jumps(self) -> Array:
        """Those, and the jumps of the initial data."""
        jumps = self._inside([self.initial.panels.jumps, *(j for t in self.terms for j in t.jumps)])
        for other in self.hidden:
            jumps = joined(jumps, other.jumps)
        return jumps

    def _inside(self, points: list[Array]) -> Array:
        found = self.measure.snap(distinct(np.concatenate([np.empty(0), *points])))
        return found[(found > self.low) & (found < self.high)]

    @cached_property
    def number_diverges(self) -> bool:
        """Whether M0 does: that of the initial data, or of what a term adds."""
        of_data = any(profile.diverges(time) for profile, _, time in self.data)
        return of_data or any(term.diverges for term in self.terms)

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
        needs = in_order(each for term in self.terms for each in term.needs)
        return not any(term.varies for term in self.terms) and not any(x.varies for x in needs)

    @property
    def source(self) -> Schedule | None:
        """Where there will be waves even if there are none yet."""
        return next((term.schedule for term in self.terms if isinstance(term, Source)), None)

    @property
    def growth(self) -> Growth | None:
        """What carries the spectrum along ω."""
        return next((term for term in self.terms if isinstance(term, Growth)), None)

    @property
    def nucleation(self) -> Nucleation | None:
        return next((term for term in self.terms if isinstance(term, Nucleation)), None)

    @cached_property
    def carried(self) -> bool:
        """Whether it is solved on cells that follow the growth, which hold the number.

        Terms that join distant sizes must be assembled anew on such cells, which only a front
        repays: nuclei, a jump, a narrow peak, or data that growth carries off ω_min.
        """
        if (growth := self.growth) is None or self.basis.power:
            return False
        if (
            all(term.local for term in self.terms)
            or self.nucleates
            or len(self.jumps) > (not growth.open)
        ):
            return True
        _, sizes, numbers = self.initial.masses(
            np.array([self.low, self.high]), self.initial.panels.edges
        )
        sizes = np.append(self.low or 1e-12 * self.smallest_mode, sizes)
        density = self.initial(sizes)
        flux = density * np.max(
            [growth.schedule.profile(sizes, t) for t in growth.schedule.peaks], axis=0
        )
        narrow = growth.root * (sizes * density).max() > _NARROW * numbers.sum()
        return bool(narrow or flux[0] > _CARRIED_OFF * np.abs(flux).max())

    @property
    def nucleates(self) -> bool:
        return any(term.enters for term in self.terms)

    @cached_property
    def ledger(self) -> Ledger:
        kept = {ENERGY, *(budget for term in self.terms for budget in term.budgets)}
        lines = [line for term in self.terms for line in term.lines]
        return Ledger().including(line for line in lines if line.budget in kept)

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
