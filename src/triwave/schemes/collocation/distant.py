"""The sum of the terms that join distant sizes, at the nodes of a step.

A part of each cell's own Jacobian is taken implicitly, and the rest of the rate is lagged. Making
the operators costs many sweeps. So they are made on the cells of one sweep, and serve later ones
until those have converged further than the edges have moved.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.base import Term
from triwave.model.terms.triads import Triads
from triwave.numerics.types import TINY, Array
from triwave.schemes.collocation import collisions, lagged
from triwave.schemes.collocation.cells import masses
from triwave.schemes.collocation.lagged import Lagged
from triwave.schemes.collocation.step import Scales, Step
from triwave.schemes.collocation.transport import Transport
from triwave.schemes.galerkin.space import Space

_STALE = 3.0  # the error of old operators that may remain, over the last change of the sweeps


class Distant:
    def __init__(self, terms: Sequence[Term], layout: Space) -> None:
        self._layout = layout
        self._assemblers = [
            collisions.assembler(term) if isinstance(term, Triads) else lagged.assembler(term)
            for term in terms
        ]
        self.forget()

    def __bool__(self) -> bool:
        return bool(self._assemblers)

    def forget(self, blocks: Array | None = None) -> None:
        """Start a new step, whose implicit part may be known."""
        self._operators: list[list[Lagged]] = []
        self.blocks, self._x, self._strength = blocks, np.empty(0), 1.0

    def add(self, system: Transport, rates: Array) -> None:
        if self._assemblers:
            system.rates += rates[:, : system.rates[0].size].reshape(system.rates.shape)
        if self.blocks is not None:
            system.matrices += self.blocks

    def serves(self, step: Step, change: float) -> bool:
        """Whether the operators serve on the edges of a sweep that is good to this `change`."""
        if not self._operators:
            return not self._assemblers
        moved = np.abs(step.x[1:, 1:] / self._x[:, 1:] - 1).max()
        return bool(moved * self._strength <= _STALE * change)

    def assemble(self, now: Instant, step: Step, scales: Scales, tolerance: float) -> None:
        weighted = (np.abs(step.states) * scales.state)[:, scales.space.spectrum]
        shares = weighted.reshape(len(weighted), -1, self._layout.size).max(axis=(0, 2)) / tolerance
        self._x, self._operators = step.x[1:], []
        for x, instant in zip(self._x, _each(now), strict=True):
            space = replace(self._layout, edges=np.asarray(x**self._layout.basis.root))
            self._operators.append([make(space, instant, shares) for make in self._assemblers])

    def rate(self, now: Instant, step: Step, scales: Scales) -> Array:
        """The rate at the nodes, less its implicit part."""
        space, states = scales.space, step.states[1:]
        nodes = list(zip(self._operators, _each(now), states, strict=True))
        rates = np.array([sum(x.rate(instant, y) for x in own) for own, instant, y in nodes])
        if self.blocks is None:
            self.blocks = np.array(
                [sum(x.blocks(instant, y) for x in own) for own, instant, y in nodes]
            )
        self._strength = min(1.0, step.length * float((np.abs(rates) * scales.state).max()))
        shape = len(states), -1, space.size
        series, changes = (each[:, space.spectrum].reshape(shape) for each in (states, rates))
        # The mass that old operators would make on these edges must not pass for an uptake.
        here, there = (masses(space.basis, x, space.size) for x in (step.x[1:], self._x))
        held, made = np.abs(np.vecdot(here, series)), np.sum((here - there) * changes, axis=(1, 2))
        changes = changes - (made / (held.sum(axis=1) + TINY))[:, None, None] * series
        rates[:, space.spectrum] = (changes - (self.blocks @ series[..., None])[..., 0]).reshape(
            len(states), -1
        )
        return rates

    def at(self, space: Space, now: Instant, state: Array) -> Array:
        """The whole rate in one state."""
        shares = np.where(space.series(state).any(axis=1), np.inf, 0.0)
        return sum(
            (make(space, now, shares).rate(now, state) for make in self._assemblers), 0 * state
        )


def _each(now: Instant) -> list[Instant]:
    """The instant of each node."""
    return [
        Instant(time, {name: float(column[i, 0]) for name, column in now.values.items()})
        for i, time in enumerate(now.time[:, 0].tolist())
    ]
