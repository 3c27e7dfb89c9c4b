"""The moments of each cell lose those of damping·N. Under a transfer, another population's cell
gains them."""

from collections.abc import Sequence

import numpy as np

from triwave.model.budget import Line
from triwave.model.feedback import Instant
from triwave.model.terms.damping import Damping
from triwave.model.terms.transfer import Arrival
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.schemes.galerkin.terms.base import (
    AddRate,
    Assembler,
    Joint,
    JointAssembler,
    Operator,
    cached,
    nodes_for,
)


def assembler(term: Damping) -> Assembler:
    return lambda space: _Proportional(term, space, -1.0, term.lines)


def arrival(term: Arrival) -> JointAssembler:
    return lambda spaces: _Arrival(term, spaces)


class _Arrival(Joint):
    """Both populations have the same cells, so one operator reads the one and fills the other."""

    def __init__(self, term: Arrival, spaces: Spaces) -> None:
        self._key = term.population, term.departure.population
        self._to, self._from = (spaces.slices[place] for place in self._key)
        self._gain = _Proportional(term.departure, spaces[term.population], 1.0, term.lines)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._gain.add_rate(now, state[self._from], rate[self._to])

    def linearise(
        self, instants: Sequence[Instant], states: Array, jacobians: BlockMatrix
    ) -> AddRate:
        for now, state, block in zip(instants, states, jacobians[self._key], strict=True):
            self._gain.add_jacobian(now, state[self._from], block)
        return self.add_rate


class _Proportional(Operator):
    """sign·rate·N, whose size the `lines` book."""

    def __init__(self, term: Damping, space: Space, sign: float, lines: tuple[Line, ...]) -> None:
        nodes_at = nodes_for(term.schedule, space)

        def matrices(now: Instant) -> Array:
            nodes = nodes_at(now.time)
            return nodes.matrices(sign * term.schedule.profile(nodes.omega, *now))

        self._space, self._matrices = space, cached(term, matrices)
        self._places, weights = space.accounts(lines)
        self._weights = sign * weights

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        change = (self._matrices(now) @ self._space.series(state)[..., None]).ravel()
        rate[self._space.spectrum] += change
        rate[self._places] += self._weights @ change

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        matrices, space = self._matrices(now), self._space
        own = np.arange(space.spectrum.stop).reshape(space.cells, space.size)
        jacobian[own[:, :, None], own[:, None]] += matrices
        weights = self._weights.reshape(-1, space.cells, 1, space.size)
        jacobian[self._places, space.spectrum] += (weights @ matrices).reshape(len(weights), -1)
