"""The problem: a domain, initial data, and the terms whose sum is ∂N/∂t."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from triwave.errors import InputError
from triwave.model.budget import Ledger, of_sum
from triwave.model.feedback import Scalar, in_order
from triwave.model.laws import Output
from triwave.model.population import Population, Start
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.model.terms.triads import Triads
from triwave.model.variation import Variation
from triwave.numerics.basis import Basis
from triwave.numerics.measure import CONTINUUM, Measure
from triwave.numerics.types import Array

FOREVER = 1e120
"""The end of a problem whose steady state is sought."""


@dataclass(frozen=True)
class Totals:
    """What was read from a table, and the energy of it that the domain cuts off."""

    action: float
    energy: float
    energy_cut_off: float


@dataclass(frozen=True)
class Problem:
    starts: tuple[Start, ...]
    """One for each population."""
    low: float
    high: float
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
    outputs: tuple[Output, ...] = ()
    variations: tuple[Variation, ...] = ()
    """For each parameter by which the solution is to be differentiated."""
    hidden: tuple["Problem", ...] = ()
    """Neighbours with data that this one has too, but times a parameter that is zero."""

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def endless(self) -> bool:
        """Whether it has no saved times to look ahead to, and only its end matters."""
        return self.end == FOREVER

    @property
    def forcings(self) -> list[Schedule]:
        return [schedule for term in self.terms for schedule in term.schedules]

    @cached_property
    def basis(self) -> Basis:
        """What a term asks for, or else ωN under the problem's measure."""
        asked = {term.basis for term in self.terms} - {None}
        if len(asked) > 1:
            raise InputError(
                "All populations share one kind of unknowns, and these need several. Four waves "
                "go only with waves of the same density of modes, and not with growth."
            )
        return next(iter(asked), None) or Basis(measure=self.measure)

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return tuple(scalar for term in self.terms for scalar in term.scalars)

    @cached_property
    def populations(self) -> list[Population]:
        own = [
            Population(*start, place, tuple(x for x in self.terms if place in x.populations))
            for place, start in enumerate(self.starts)
        ]
        reaches = np.eye(len(own), dtype=bool)
        for term in self.terms:
            reaches[term.population, list(term.origins)] = True
            # Backscatter splits c again, and so fills the populations of a and b.
            splits = isinstance(term, Triads) and any(x.system.backscatter for x in term.shapes)
            reaches[np.ix_(term.populations, term.populations)] |= splits
        reaches = np.linalg.matrix_power(reaches, len(own))
        return [
            replace(
                each,
                upstream=tuple(x for x in own if reaches[each.place, x.place] and x is not each),
                hidden=tuple(other.populations[each.place] for other in self.hidden),
            )
            for each in own
        ]

    @cached_property
    def together(self) -> Population:
        """The first population with all the others upstream: what a shared mesh must hold."""
        first, *others = self.populations
        hidden = tuple(other.together for other in self.hidden)
        return replace(first, upstream=tuple(others), hidden=hidden) if others else first

    @property
    def named(self) -> bool:
        """Whether the case names its populations."""
        return bool(self.starts[0].name)

    @property
    def single(self) -> Population:
        """The population, for the methods that take only one."""
        if self.named:
            raise InputError("This works on one spectrum. Remove [populations], or use `run`.")
        return self.populations[0]

    @property
    def autonomous(self) -> bool:
        needs = in_order(each for term in self.terms for each in term.needs)
        return not any(term.varies for term in self.terms) and not any(x.varies for x in needs)

    @cached_property
    def carried(self) -> bool:
        """Whether it is solved on cells that follow the growth, which hold the number.

        Terms that join distant sizes must be assembled anew on such cells, which only a front
        repays. Diffusion leaves no front.
        """
        growths = [each.growth for each in self.populations]
        if self.basis.power or not all(growth and not growth.diffuses for growth in growths):
            return False
        return all(term.local for term in self.terms) or any(x.has_front for x in self.populations)

    @property
    def nucleates(self) -> bool:
        return any(term.enters for term in self.terms)

    @cached_property
    def ledger(self) -> Ledger:
        """The ledger of all populations together."""
        return of_sum([each.ledger for each in self.populations])

    def negligible_energy(self, population: Population) -> float:
        """An energy too small to follow, such as that from the far flank of a pulse."""
        source, whole = population.source, np.array([self.low, self.high])
        if source is None or not source.profile.varies:
            return 1e-200
        masses = [source.profile.masses(whole, source.panels(t), t) for t in source.peaks]
        power = max(float(np.vdot(nodes, action)) for _, nodes, action in masses)
        span = min(np.diff(self.stops, prepend=0).min(), self.times[1])
        return max(1e-200, 1e-10 * power * float(span))
