"""The moments of each cell lose those of damping·N."""

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.terms.damping import Damping
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached, nodes_for


def assembler(term: Damping) -> Assembler:
    return lambda space: _Damping(term, space)


class _Damping(Operator):
    def __init__(self, term: Damping, space: Space) -> None:
        nodes_at = nodes_for(term.schedule, space)

        def matrices(now: Instant) -> Array:
            nodes = nodes_at(now.time)
            return nodes.matrices(term.schedule.profile(nodes.omega, *now))

        self._space, self._matrices = space, cached(term, matrices)
        self._places, self._weights = space.accounts(term.lines)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        loss = (self._matrices(now) @ self._space.series(state)[..., None]).ravel()
        rate[self._space.spectrum] -= loss
        rate[self._places] += self._weights @ loss

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        matrices, space = self._matrices(now), self._space
        own = np.arange(space.spectrum.stop).reshape(space.cells, space.size)
        jacobian[own[:, :, None], own[:, None]] -= matrices
        weights = self._weights.reshape(-1, space.cells, 1, space.size)
        jacobian[self._places, space.spectrum] += (weights @ matrices).reshape(len(weights), -1)
