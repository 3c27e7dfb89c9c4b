"""The 3-wave collisions; the packages `triads` and `bands` assemble and apply them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from triwave.model.course import Course
from triwave.model.terms.triads import Triads
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import AddRate, Assembler, Operator, Space, expansion
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore

_FINE = 400  # cells from which bands and iterated steps are faster than blocks and an LU


def assembler(term: Triads, size: int) -> Assembler:
    stores = [
        BlockStore(each, size, seams=seams, stride=term.stride) for each, seams in term.shapes
    ]

    def assemble(space: Space) -> Operator:
        open_ = term.open and space.complete
        parts = _banded(term, space, open_) or [
            Collisions(store, space.edges, open_, tolerance=space.tolerance) for store in stores
        ]
        return _Blend(parts, term.course, space) if term.course else parts[0]

    return assemble


def _banded(term: Triads, space: Space, open_: bool) -> Sequence[Operator]:
    """Nothing, unless the grid is fine and even, and the kernels are smooth."""
    if not space.plain or space.cells < _FINE or any(seams for _, seams in term.shapes):
        return []
    from triwave.schemes.galerkin.bands import collisions, plan, points  # SciPy loads slowly

    edges, systems = space.edges, [system for system, _ in term.shapes]
    bands = plan.bands_of(edges, space.jumps)
    if not bands or not all(points.is_smooth(each, edges[0], edges[-1]) for each in systems):
        return []
    return [collisions.BandedCollisions(each, edges, bands, space.size, open_) for each in systems]


class _Blend(Operator):
    """A sum of operators with weights that depend on time, which needs no new assembly."""

    transports = True

    def __init__(self, parts: Sequence[Operator], course: Course, space: Space) -> None:
        self._parts, self._weights, self._space = parts, course.weights, space
        self.formed = parts[0].formed

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        self._blend([[part.add_rate] for part in self._parts], time, state, rate)

    def linearise(self, times: Sequence[float], states: Array, jacobians: Array) -> AddRate:
        rates, weights = [], np.array([self._weights(time) for time in times])
        for weight, part in zip(weights.T, self._parts, strict=True):
            own = self._space.blank_jacobians(len(times))
            rates.append(expansion([part], times, states, own))
            jacobians += weight[:, None, None] * own
        return partial(self._blend, rates)

    def _blend(self, parts: list[list[AddRate]], time: float, state: Array, rate: Array) -> None:
        rates = np.zeros((len(parts), len(state)))
        for part, own in zip(parts, rates, strict=True):
            for add_rate in part:
                add_rate(time, state, own)
        rate += self._weights(time) @ rates
