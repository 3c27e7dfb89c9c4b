"""The 3-wave collisions: a weighted sum over the kernels' shapes, each assembled by `triads`."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from triwave.model.budget import OUTFLOW
from triwave.model.feedback import Instant
from triwave.model.terms.triads import BY_TRIADS, Triads
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import AddRate, Assembler, Operator
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore


def assembler(term: Triads) -> Assembler:
    stores: list[BlockStore] = []

    def assemble(space: Space) -> Operator:
        if not stores:
            stores.extend(
                BlockStore(x.system, space.size, space.basis, x.seams) for x in term.shapes
            )
        open_ = term.open or not space.complete
        parts = [Collisions(store, space.edges, open_) for store in stores]
        return _Triads(term, space, parts)

    return assemble


class _Triads(Operator):
    transports = True

    def __init__(self, term: Triads, space: Space, parts: list[Collisions]) -> None:
        self._term, self._space, self._parts = term, space, parts
        self._outflow, self._last_energy = space.line(OUTFLOW), space.elements.expansion(1)[-1, 0]
        self._places, self._weights = space.accounts((BY_TRIADS,))

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._add([part.rate for part in self._parts], now, state, rate)

    def linearise(self, instants: Sequence[Instant], states: Array, jacobians: Array) -> AddRate:
        rates, spectrum = [], self._space.spectrum
        weights = np.array([self._term.weights(now) for now in instants])
        for part, column in zip(self._parts, weights.T, strict=True):
            own, rate = part.linearise(states[:, spectrum])
            rates.append(rate)
            for weight, matrix, jacobian in zip(column, own, jacobians, strict=True):
                self._scatter(weight, matrix, jacobian[:, spectrum])
        return partial(self._add, rates)

    def _add(
        self, rates: list[Callable[[Array], Array]], now: Instant, state: Array, rate: Array
    ) -> None:
        for weight, part in zip(self._term.weights(now), rates, strict=True):
            self._scatter(weight, part(state[self._space.spectrum]), rate)

    def _scatter(self, weight: float, rows: Array, out: Array) -> None:
        """The `rows` are those of the moments, and then that of the outflow.

        What leaves an incomplete mesh returns to its last cell. A wall there would pile up noise,
        which the cells and the steps would then follow.
        """
        space, rows = self._space, rows if weight == 1 else weight * rows
        out[space.spectrum] += rows[:-1]
        if len(self._places):
            out[self._places] += self._weights @ rows[:-1]
        if space.complete:
            out[self._outflow] += rows[-1]
        else:
            last, returned = space.spectrum.stop - space.size, rows[-1] / self._last_energy
            out[last] += returned
            for place, weight in zip(self._places, self._weights[:, last], strict=True):
                out[place] += weight * returned
