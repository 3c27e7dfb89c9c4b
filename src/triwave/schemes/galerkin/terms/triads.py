"""The 3-wave collisions: a weighted sum over the kernels' shapes, each assembled by `triads`."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from triwave.model.budget import OUTFLOW
from triwave.model.feedback import Instant
from triwave.model.terms.triads import BY_TRIADS, Triads
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.terms.base import AddRate, Joint, JointAssembler
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore


def assembler(term: Triads) -> JointAssembler:
    stores: list[BlockStore] = []
    small, large, merged = map(term.populations.index, term.members)

    def assemble(spaces: Spaces) -> Joint:
        space = spaces[term.population]
        if not stores:
            stores.extend(
                BlockStore(x.system, space.size, space.basis, x.seams, (small, large, merged))
                for x in term.shapes
            )
        open_ = term.open or not space.complete
        return _Triads(term, spaces, [Collisions(store, space.edges, open_) for store in stores])

    return assemble


class _Triads(Joint):
    """Its sums run over the series of its populations in turn, which share their cells."""

    transports = True

    def __init__(self, term: Triads, spaces: Spaces, parts: list[Collisions]) -> None:
        self._term, self._parts = term, parts
        self._members = [_Member(term, place, spaces) for place in term.populations]

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._add([part.rate for part in self._parts], now, state, rate)

    def linearise(
        self, instants: Sequence[Instant], states: Array, jacobians: BlockMatrix
    ) -> AddRate:
        rates, weights = [], np.array([self._term.weights(now) for now in instants])
        for part, column in zip(self._parts, weights.T, strict=True):
            own, rate = part.linearise(self._series(states))
            rates.append(rate)
            for row, by in product(self._members, repeat=2):
                blocks = jacobians[row.place, by.place][..., by.space.spectrum]
                for weight, matrix, block in zip(column, own, blocks, strict=True):
                    row.scatter(weight, matrix[:, by.in_sums], block)
        return partial(self._add, rates)

    def _series(self, states: Array) -> Array:
        first, *others = (states[..., each.spectrum] for each in self._members)
        return np.concatenate([first, *others], axis=-1) if others else first

    def _add(
        self, rates: list[Callable[[Array], Array]], now: Instant, state: Array, rate: Array
    ) -> None:
        series = self._series(state)
        for weight, part in zip(self._term.weights(now), rates, strict=True):
            rows = part(series)
            for each in self._members:
                each.scatter(weight, rows, rate[each.in_state])


class _Member:
    """One of the term's populations: where it lies in the state, and in the sums."""

    def __init__(self, term: Triads, place: int, spaces: Spaces) -> None:
        self.place, self.space, self.in_state = place, spaces[place], spaces.slices[place]
        space, index = self.space, term.populations.index(place)
        count = space.spectrum.stop
        self.spectrum = slice(self.in_state.start, self.in_state.start + count)
        self.in_sums = slice(index * count, (index + 1) * count)
        self._merges, self._outflow = place == term.population, space.line(OUTFLOW)
        self._energies = space.elements.expansion(1).ravel()
        self._places, self._weights = space.accounts((BY_TRIADS,))
        self._exchange = term.exchange(place)

    def scatter(self, weight: float, rows: Array, out: Array) -> None:
        """The `rows` are those of all the moments, and then that of the outflow.

        What leaves an incomplete mesh returns to its last cell. A wall there would pile up noise,
        which the cells and the steps would then follow.
        """
        space, rows = self.space, rows if weight == 1 else weight * rows
        own, beyond = rows[self.in_sums], rows[-1] if self._merges else 0.0
        out[space.spectrum] += own
        if len(self._places):
            out[self._places] += self._weights @ own
        if line := self._exchange:
            out[space.line(line)] -= line.sign * (self._energies @ own + beyond)
        if space.complete:
            out[self._outflow] += beyond
        else:
            last = space.spectrum.stop - space.size
            out[last] += (returned := beyond / self._energies[last])
            for place, weight in zip(self._places, self._weights[:, last], strict=True):
                out[place] += weight * returned
