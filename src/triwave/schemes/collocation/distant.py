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
from triwave.schemes.galerkin.space import Spaces

_STALE = 3.0  # the error of old operators that may remain, over the last change of the sweeps


class Distant:
    """Lists hold one entry for each population."""

    def __init__(self, terms: Sequence[Term], layout: Spaces) -> None:
        self._layout = layout
        self._assemblers = [
            collisions.assembler(term) if isinstance(term, Triads) else lagged.assembler(term)
            for term in terms
        ]
        self.forget()

    def __bool__(self) -> bool:
        return bool(self._assemblers)

    def forget(self, steps: Sequence[Step] = ()) -> None:
        """Start new `steps`, whose implicit part may be known."""
        self._operators: list[list[Lagged]] = []
        self.blocks = [step.blocks for step in steps if step.blocks is not None]
        self._x, self._strength = list[Array](), 1.0

    def add(self, place: int, system: Transport, rates: Array) -> None:
        if self._assemblers:
            system.rates += rates[:, : system.rates[0].size].reshape(system.rates.shape)
        if self.blocks:
            system.matrices += self.blocks[place]

    def serves(self, steps: Sequence[Step], change: float) -> bool:
        """Whether the operators serve on the edges of a sweep that is good to this `change`."""
        if not self._operators:
            return not self._assemblers
        pairs = zip(steps, self._x, strict=True)
        moved = max(np.abs(step.x[1:, 1:] / x[:, 1:] - 1).max() for step, x in pairs)
        return bool(moved * self._strength <= _STALE * change)

    def assemble(
        self, now: Instant, steps: Sequence[Step], scales: Sequence[Scales], tolerance: float
    ) -> None:
        shares = [
            own.space.series(np.abs(step.states).max(axis=0) * own.state).max(axis=1) / tolerance
            for step, own in zip(steps, scales, strict=True)
        ]
        self._x, self._operators = [step.x[1:] for step in steps], []
        for node, instant in enumerate(_each(now)):
            spaces = Spaces(
                replace(space, edges=np.asarray(x[node] ** space.basis.root))
                for space, x in zip(self._layout.parts, self._x, strict=True)
            )
            self._operators.append([make(spaces, instant, shares) for make in self._assemblers])

    def rate(self, now: Instant, steps: Sequence[Step], scales: Sequence[Scales]) -> list[Array]:
        """The rate at the nodes, less its implicit part."""
        states, spaces = np.hstack([x.states[1:] for x in steps]), Spaces(x.space for x in scales)
        nodes = list(zip(self._operators, _each(now), states, strict=True))
        rates = np.array([sum(x.rate(instant, y) for x in own) for own, instant, y in nodes])
        if not self.blocks:
            self.blocks = [np.zeros((len(nodes), x.cells, x.size, x.size)) for x in spaces.parts]
            for node, (operators, instant, y) in enumerate(nodes):
                for place, part in (
                    x for each in operators for x in each.blocks(instant, y).items()
                ):
                    self.blocks[place][node] += part
        weights = np.concatenate([each.state for each in scales])
        self._strength = min(1.0, steps[0].length * float((np.abs(rates) * weights).max()))
        for step, (space, own), x, blocks in zip(
            steps, spaces.each(rates), self._x, self.blocks, strict=True
        ):
            shape = len(states), -1, space.size
            series, changes = (y[:, space.spectrum].reshape(shape) for y in (step.states[1:], own))
            # The mass that old operators would make on these edges must not pass for an uptake.
            here, there = (masses(space.basis, edges, space.size) for edges in (step.x[1:], x))
            held = np.abs(np.vecdot(here, series)).sum(axis=1)
            made = np.sum((here - there) * changes, axis=(1, 2))
            changes = changes - (made / (held + TINY))[:, None, None] * series
            explicit = changes - (blocks @ series[..., None])[..., 0]
            own[:, space.spectrum] = explicit.reshape(len(states), -1)
        return spaces.split(rates)

    def at(self, spaces: Spaces, now: Instant, state: Array) -> Array:
        """The whole rate in one state."""
        shares = [np.where(each.any(axis=1), np.inf, 0.0) for each in spaces.series(state)]
        return sum(
            (make(spaces, now, shares).rate(now, state) for make in self._assemblers), 0 * state
        )


def _each(now: Instant) -> list[Instant]:
    """The instant of each node."""
    return [
        Instant(time, {name: float(column[i, 0]) for name, column in now.values.items()})
        for i, time in enumerate(now.time[:, 0].tolist())
    ]
