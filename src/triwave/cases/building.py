"""From a checked case to the problem that it states, as functions ready to evaluate."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from triwave.cases.coupling import Coupling
from triwave.cases.members import members_of
from triwave.cases.parts import (
    DIFFUSIONS,
    GROWTHS,
    CollisionPart,
    Part,
    Span,
    TransferPart,
    VariablesPart,
)
from triwave.cases.schema import Case
from triwave.cases.stored_case import lost_callables, sections
from triwave.errors import InputError
from triwave.model.laws import Output
from triwave.model.problem import Problem
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.diffusion import Diffusion
from triwave.model.terms.transfer import with_arrivals
from triwave.model.whole_sizes import support
from triwave.numerics.measure import CONTINUUM, WholeSizes
from triwave.numerics.panels import distinct

UNUSED = "No formula uses parameters."
"""How the warning of such a parameter starts."""


def build_problem(case: Case) -> Problem:
    return Builder(case).problem


class Builder:
    def __init__(self, case: Case, searched: "Builder | None" = None) -> None:
        """It takes over all that a slightly different case has `searched` for."""
        for lost in lost_callables(*sections(case)):
            lost()
        self.case, self.coupling = case, Coupling(case, lambda place: self.populations[place])
        members = members_of(case)
        spectra: Sequence[Case] = [x for x in members if x.role.kind == "populations"] or [case]
        self.populations = [
            Part(each, self, place, case.grows and not any(key in each.data() for key in GROWTHS))
            for place, each in enumerate(spectra)
        ]
        self.parts = list(self.populations)
        for each in members[len(spectra) :]:
            if each.role.kind == "transfers":
                self.parts.append(TransferPart(each, self, each.role.places[0]))
            else:
                halves = (False, True)[: len(set(each.role.places[:2]))]
                self.parts += [CollisionPart(each, self, swapped) for swapped in halves]
        self.parts.append(VariablesPart(case, self, len(spectra) - 1))
        if searched:
            self.span, self.floor, self.smallest = searched.span, searched.floor, searched.smallest
            for part, other in zip(self.parts, searched.parts, strict=True):
                part.searched = other

    @cached_property
    def problem(self) -> Problem:
        case, span, end = self.case, self.span, self.case.time.end
        warnings = [text for part in self.parts for text in part.check()]
        warnings += [
            f"{UNUSED}{name}. Remove it, or check its spelling."
            for name in case.parameters or ()
            if not any(part.case.uses(name) for part in self.parts)
        ]
        terms = with_arrivals(term for part in self.parts for term in part.terms.values())
        planned = [stops for term in terms for stops in term.stops]
        stops = distinct(np.concatenate([self.coupling.horizon.breakpoints, *planned]))
        losses = [part.losses() for part in self.parts]
        warnings += [text for _, own in losses for text in own]
        return Problem(
            tuple(each.start for each in self.populations),
            span.low,
            span.high,
            terms,
            np.array(case.time.saved()),
            np.append(stops[(stops > 0) & (stops < end * (1 - 1e-13))], end),
            list(dict.fromkeys(warnings)),
            {key: totals for inputs, _ in losses for key, totals in inputs.items()},
            span.measure,
            span.jagged,
            self.outputs,
        )

    @cached_property
    def outputs(self) -> tuple[Output, ...]:
        """One with a bare moment is also given for each population."""
        found, names = [], self.case.names
        for name, stored in self.case.outputs.items():
            if whole := self.coupling.output(name, names):
                found.append(Output(stored, "", whole))
                for part in self.populations if self.case.populations else ():
                    own = self.coupling.output(name, part.names)
                    found += (
                        [Output(stored, part.start.name, own)]
                        if own and own.formula != whole.formula
                        else []
                    )
        return tuple(found)

    @cached_property
    def span(self) -> Span:
        domain, populations = self.case.domain, self.populations
        if not domain.discrete:
            return Span(CONTINUUM, domain.omega_min, domain.omega_max)
        earlier = {each: each.case.initial.spectrum for each in populations}
        data = [(each.data, 0.0) for each in populations if not earlier[each]]
        data += [datum for each in populations for datum in each.source]
        every = data + [(each.data, 0.0) for each in populations if earlier[each]]
        stride, jagged = support(every, self.case.method.tolerance)
        if breaks := any(each.case.breakage for each in populations):  # fragments fill all sizes
            stride, jagged = 1, jagged * (stride == 1)
        for kept in {round(2 * each["edges"][0]) for each in earlier.values() if each} - {1}:
            if breaks or (data and support(data, 1.0)[0] % kept):
                raise InputError(
                    f"The initial result holds only the multiples of {kept}, and this case would "
                    "fill other sizes. List its counts in initial.counts."
                )
            stride, jagged = kept, 0.0
        high = stride * (domain.omega_max // stride + 0.5)
        return Span(WholeSizes(stride), stride / 2, high, jagged)

    @cached_property
    def floor(self) -> float:
        """Forcing and kernels are searched as far down as the initial data."""
        return min(each.initial.bottom() for each in self.populations)

    @cached_property
    def smallest(self) -> float:
        """The lowest peak of any initial data or source."""
        return min(x.lowest_mode(time) for each in self.populations for x, time in each.amounts)

    @cached_property
    def diverges(self) -> bool:
        """Whether the number of some population does."""
        of_data = any(x.diverges(time) for each in self.populations for x, time in each.amounts)
        breaking = [each for each in self.populations if each.case.breakage]
        return of_data or any(each.term(Breakage.key).diverges for each in breaking)

    @cached_property
    def diffuses(self) -> bool:
        return bool(self._diffusions)

    @cached_property
    def root(self) -> int:
        """The root of the coordinate of the unknowns, if there is growth. A diffusion sets it."""
        if len(self._diffusions) > 1:
            raise InputError(
                "The populations share their coordinate. Give them all forcing.diffusion, or all "
                "forcing.diameter_diffusion."
            )
        if self._diffusions:
            return 1 if Diffusion.key in self._diffusions else 3
        return max(each.root for each in self.populations)

    @cached_property
    def _diffusions(self) -> set[str]:
        return {key for each in self.populations for key in DIFFUSIONS if key in each.case.data()}
