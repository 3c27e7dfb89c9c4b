"""The 3-wave collisions; the package `triads` assembles and applies them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from triwave.model.course import Course
from triwave.model.terms.triads import Triads
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import AddRate, Assembler, Operator, Space
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore


def assembler(term: Triads, size: int) -> Assembler:
    stores = [
        BlockStore(each, size, seams=seams, stride=term.stride) for each, seams in term.shapes
    ]

    def assemble(space: Space) -> Operator:
        parts = [Collisions(store, space.edges, term.open and space.complete) for store in stores]
        return _Blend(parts, term.course, space) if term.course else parts[0]

    return assemble


class _Blend(Operator):
    """A sum of operators with weights that depend on time, which needs no new assembly."""

    transports = True

    def __init__(self, parts: Sequence[Operator], course: Course, space: Space) -> None:
        self._parts, self._weights, self._space = parts, course.weights, space

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        self._blend([part.add_rate for part in self._parts], time, state, rate)

    def linearise(self, times: Sequence[float], states: Array, jacobians: Array) -> AddRate:
        rates, weights = [], np.array([self._weights(time) for time in times])
        for weight, part in zip(weights.T, self._parts, strict=True):
            own = self._space.blank_jacobians(len(times))
            rates.append(part.linearise(times, states, own))
            jacobians += weight[:, None, None] * own
        return partial(self._blend, rates)

    def _blend(self, parts: Sequence[AddRate], time: float, state: Array, rate: Array) -> None:
        rates = np.zeros((len(parts), len(state)))
        for add_rate, own in zip(parts, rates, strict=True):
            add_rate(time, state, own)
        rate += self._weights(time) @ rates
