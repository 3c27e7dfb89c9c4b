"""The Galerkin scheme as an ordinary differential equation: the sum of its terms."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from triwave.errors import InputError
from triwave.model.feedback import Instant, Quantity, in_order
from triwave.model.laws import Gain
from triwave.model.terms.base import Term
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.damping import Damping
from triwave.model.terms.decay import Decay
from triwave.model.terms.diffusion import Diffusion
from triwave.model.terms.growth import Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.quartets import Condensate, Quartets
from triwave.model.terms.source import Source
from triwave.model.terms.transfer import Arrival, Departure
from triwave.model.terms.triads import Triads
from triwave.model.terms.variables import Variable
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.schemes.galerkin.functionals import Functional, functional
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.schemes.galerkin.terms import (
    breakage,
    condensate,
    damping,
    decay,
    diffusion,
    growth,
    nucleation,
    quartets,
    source,
    triads,
    variables,
)
from triwave.schemes.galerkin.terms.base import (
    AddRate,
    Joint,
    JointAssembler,
    within,
)
from triwave.schemes.galerkin.terms.scaled import Scaled

ASSEMBLERS: dict[type[Term], Callable[[Any], JointAssembler]] = {
    Triads: triads.assembler,
    Quartets: within(quartets.assembler),
    Condensate: within(condensate.assembler),
    Decay: within(decay.assembler),
    Breakage: within(breakage.assembler),
    Growth: within(growth.assembler),
    Diffusion: within(diffusion.assembler),
    Nucleation: within(nucleation.assembler),
    Variable: within(variables.assembler),
    Source: within(source.assembler),
    Damping: within(damping.assembler),
    Departure: within(damping.assembler),
    Arrival: damping.arrival,
}
_BENT = 0.3  # the change of a slope within a difference, which shows a switch there
_DIFFERENCE = 1e-6  # the relative change of a quantity that gives the derivative by it

Rate = Callable[[float, Array], Array]


class Scheme:
    """A sum of terms. Given some `wanted` quantities, it serves only to evaluate those."""

    def __init__(self, terms: Sequence[Term], wanted: Iterable[Quantity] | None = None) -> None:
        self.terms, self.assemblers = terms, [ASSEMBLERS[type(term)](term) for term in terms]
        needs = (each for term in terms for each in term.needs)
        self.quantities = in_order(needs if wanted is None else wanted)
        self.every = range(len(terms))
        """The places of the terms; those of the `coupled` and of the `varying` ones follow."""
        self.coupled = [i for i in self.every if terms[i].needs and wanted is None]
        self.users: dict[str, list[int]] = {x.name: [] for x in self.quantities}
        """By quantity, the terms that depend on it."""
        self.dependents: dict[str, list[str]] = {x.name: [] for x in self.quantities}
        """The same for the other quantities, in their order."""
        for i in self.coupled:
            for each in in_order(terms[i].needs):
                self.users[each.name].append(i)
        for quantity in self.quantities:
            for each in in_order(quantity.needs):
                self.dependents[each.name].append(quantity.name)
        self.contributors = {
            x.name: [
                i
                for i, term in enumerate(terms)
                if term.population == x.population and set(x.lines) & set(term.lines)
            ]
            for x in self.quantities
            if isinstance(x, Gain)
        }
        self.varying = [
            i
            for i, term in enumerate(terms)
            if term.varies or any(each.varies for each in in_order(term.needs))
        ]


class Equation:
    """On fixed edges. Operators are assembled when they are first needed."""

    def __init__(self, scheme: Scheme, spaces: Spaces) -> None:
        self.scheme, self.spaces, self.autonomous = scheme, spaces, not scheme.varying
        self._operators: dict[int, Joint] = {}
        self._kept: tuple[float, Array, BlockMatrix, Rate] | None = None

    @cached_property
    def invariants(self) -> list[list[Invariant]]:
        """Each population's budgets."""
        return [
            [space.invariant(x) for x in sorted(space.ledger.budgets, key=lambda x: x.order)]
            for space in self.spaces.parts
        ]

    def operator(self, place: int) -> Joint:
        if place not in self._operators:
            plain = self.scheme.assemblers[place](self.spaces)
            factor = self.scheme.terms[place].factor
            self._operators[place] = Scaled(plain, factor) if factor else plain
        return self._operators[place]

    def instant(self, time: float, state: Array) -> Instant:
        """The time, and the values of the quantities in this state."""
        values: dict[str, float] = {}
        now = Instant(time, values)
        for name, each in self._functionals.items():
            values[name] = each.value(now, state)
        return now

    def _changed(self, now: Instant, state: Array, name: str, by: float) -> Instant:
        """The instant with one quantity changed, and those that depend on it evaluated again."""
        values = {**now.values, name: now.values[name] + by}
        changed = Instant(now.time, values)
        for other in self.scheme.dependents[name]:
            values[other] = self._functionals[other].value(changed, state)
        return changed

    def rate(self, time: float, state: Array, terms: Iterable[int] | None = None) -> Array:
        places = self.scheme.every if terms is None else terms
        return self._sum([self.operator(i).add_rate for i in places], time, state)

    def varying_rate(self, time: float, state: Array) -> Array:
        return self.rate(time, state, self.scheme.varying)

    def transport(self, time: float, state: Array) -> Array:
        """The part of the rate that moves energy along ω."""
        return self.rate(time, state, self.transporting)

    @cached_property
    def transporting(self) -> list[int]:
        return [i for i in self.scheme.every if self.operator(i).transports]

    def singularity(self, time: float, state: Array) -> str | None:
        now = self.instant(time, state)
        reasons = (self.operator(i).singularity(now, state) for i in self.scheme.every)
        return next(filter(None, reasons), None)

    def caveats(self, time: float, state: Array) -> list[str]:
        now = self.instant(time, state)
        return [x for i in self.scheme.every if (x := self.operator(i).caveat(now, state))]

    def jacobian(self, time: float, state: Array) -> BlockMatrix:
        return self.near(time, state)[0]

    def jacobians(self, times: Sequence[float], states: Array) -> BlockMatrix:
        """A stack, with one for each state. The last is kept for a step that may start there."""
        instants = [self.instant(time, state) for time, state in zip(times, states, strict=True)]
        jacobians = BlockMatrix(self.spaces.slices, (len(states),))
        parts = [self.operator(i).linearise(instants, states, jacobians) for i in self.scheme.every]
        for layer, (now, state) in enumerate(zip(instants, states, strict=True)):
            if self.scheme.quantities:  # J += Σ_q ∂rate/∂q ⊗ ∂q/∂state
                held = jacobians.layer(layer)
                gradients = np.array([x.gradient(now, held) for x in self._functionals.values()])
                jacobians.add_products(layer, self._responses(now, state), gradients)
        for (row, _), block in jacobians.blocks.items():
            for each in block:
                _to_series(self.spaces[row], each)
        self._kept = times[-1], states[-1], jacobians.layer(-1), partial(self._sum, parts)
        return jacobians

    def near(self, time: float, state: Array) -> tuple[BlockMatrix, Rate]:
        """The Jacobian, and the rate for states within a step of this one."""
        kept = self._kept
        if not (kept and (self.autonomous or kept[0] == time) and (kept[1] == state).all()):
            self.jacobians([time], state[None].copy())
        kept, self._kept = self._kept, None
        assert kept is not None
        return kept[2:]

    def held_rate(self, now: Instant, state: Array, terms: Iterable[int]) -> Array:
        """The rate of the cells' moments, with the variables and integrals fixed at `now`."""
        rate = np.zeros(len(state))
        for i in terms:
            self.operator(i).add_rate(now, state, rate)
        return rate

    def held_jacobian(self, now: Instant, state: Array, terms: Iterable[int]) -> BlockMatrix:
        jacobians = BlockMatrix(self.spaces.slices, (1,))
        for i in terms:
            self.operator(i).linearise([now], state[None], jacobians)
        return jacobians.layer(0)

    def _responses(self, now: Instant, state: Array) -> Array:
        """The derivative of the rate by each quantity.

        The differences are one-sided and away from 0, where a formula may lose its meaning, unless
        a switch lies on that side. Their steps are powers of two, so that a rate such as −uptake
        gets its exact derivative.
        """
        found = np.empty((len(now.values), len(state)))
        for row, (name, value) in zip(found, now.values.items(), strict=True):
            step = math.copysign(2.0 ** math.frexp(_DIFFERENCE * value or 1e-60)[1], value)
            row[:], bend = self._difference(now, state, name, step)
            if value and (bend > _BENT * np.abs(row)).any():
                with suppress(InputError):
                    other, other_bend = self._difference(now, state, name, -step)
                    row[:] = np.where(other_bend < bend, other, row)
        return found

    def _difference(
        self, now: Instant, state: Array, name: str, step: float
    ) -> tuple[Array, Array]:
        """The derivative of the rate by a quantity, and the change of that within the `step`."""
        changed = (self._changed(now, state, name, count * step) for count in (1, 2))
        f0, f1, f2 = (self.held_rate(x, state, self.scheme.users[name]) for x in (now, *changed))
        return (4 * (f1 - f0) - (f2 - f0)) / (2 * step), np.abs((f2 - 2 * f1 + f0) / step)

    @cached_property
    def _functionals(self) -> dict[str, Functional]:
        adding = self.scheme.contributors
        return {
            x.name: functional(x, self.spaces, [self.operator(i) for i in adding.get(x.name, ())])
            for x in self.scheme.quantities
        }

    def _sum(self, parts: Sequence[AddRate], time: float, state: Array) -> Array:
        rate, now = np.zeros(len(state)), self.instant(time, state)
        for add_rate in parts:
            add_rate(now, state, rate)
        return self.to_series(rate)

    def to_series(self, rate: Array) -> Array:
        """The rates of the series from those of the moments, in place."""
        if self.spaces[0].elements.gram is not None:
            for space, own in self.spaces.each(rate):
                _to_series(space, own)
        return rate


def _to_series(space: Space, rows: Array) -> None:
    if (inverse := space.elements.inverse_gram) is not None:
        part = rows[space.spectrum]
        part[...] = (inverse @ part.reshape(*inverse.shape[:2], -1)).reshape(part.shape)
