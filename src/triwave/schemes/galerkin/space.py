"""The layout of the state: the blocks of each population, and how they move to another mesh."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from triwave.model.budget import Budget, Ledger, Line
from triwave.numerics.basis import Basis, Elements, elements
from triwave.numerics.invariant import Invariant
from triwave.numerics.legendre import at_bottom
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Indices, Mask

_SPURIOUS = 8.0  # g(0) over the first cell's error, up to which it is part of that error


@dataclass(eq=False)
class Space:
    """The state of one population holds, in this order:

    - `spectrum`: the series of each cell, in the `basis`;
    - `budget`: the amount on each line of the ledger;
    - `scalars`: the unknowns that terms add.
    """

    basis: Basis
    edges: Array
    size: int
    """Coefficients in each cell."""
    ledger: Ledger
    names: tuple[str, ...] = ()
    """Of the scalars."""
    complete: bool = True
    """Whether the cells reach the top of the domain."""
    jumps: tuple[float, ...] = ()
    """The edges at which the solution may jump."""
    elements: Elements = field(init=False)
    cells: int = field(init=False)
    spectrum: slice = field(init=False)
    budget: slice = field(init=False)
    scalars: slice = field(init=False)

    def __post_init__(self) -> None:
        self.elements, self.cells = elements(self.basis, self.edges, self.size), len(self.edges) - 1
        self.spectrum = slice(0, self.cells * self.size)
        self.budget = slice(self.spectrum.stop, self.spectrum.stop + len(self.ledger))
        self.scalars = slice(self.budget.stop, self.budget.stop + len(self.names))

    @property
    def unknowns(self) -> int:
        return int(self.scalars.stop)

    def series(self, state: Array) -> Array:
        return state[self.spectrum].reshape(-1, self.size)

    def state(
        self, series: ArrayLike, budget: Array | float = 0, scalars: Array | float = 0
    ) -> Array:
        state = np.zeros(self.unknowns)
        state[self.spectrum], state[self.budget] = np.ravel(series), budget
        state[self.scalars] = scalars
        return state

    def line(self, line: Line) -> int:
        return int(self.budget.start + self.ledger[line])

    def scalar(self, name: str) -> int:
        return int(self.scalars.start + self.names.index(name))

    def accounts(self, lines: tuple[Line, ...]) -> tuple[Indices, Array]:
        """The places of those `lines` that are kept, and the weight of each moment in them."""
        kept = [line for line in lines if line in self.ledger]
        weights = [self.elements.expansion(line.budget.order).ravel() for line in kept]
        places = np.array([self.line(line) for line in kept], int)
        return places, np.reshape(weights, (len(kept), self.spectrum.stop))

    def invariant(self, budget: Budget) -> Invariant:
        """The budget's moment and reservoirs, plus its signed lines."""
        weights, gram = self.elements.expansion(budget.order), self.elements.gram
        carriers = self.state(weights / weights.max())
        weights = weights if gram is None else (weights[:, None] @ gram)[:, 0]
        held = np.array([name in budget.reservoirs for name in self.names])
        return Invariant(self.state(weights, np.array(self.ledger.signs(budget)), held), carriers)

    def remeshed(self, state: Array, other: "Space") -> Array:
        """The `state` in another space. Its budgets and scalars stay as they are."""
        series = self.series(state)
        if self.basis.power and other.edges[0] == 0 and other.edges[1] < self.edges[1]:
            series = _vanishing_at_zero(series)
        moved = self.elements.transfer(series, other.elements)
        return other.state(moved, state[self.budget], state[self.scalars])

    def converted(self, state: Array, other: "Space") -> Array:
        """The `state` in a space of any degree, with an empty budget."""
        size = max(self.size, other.size)
        ours, theirs = (elements(self.basis, each.edges, size) for each in (self, other))
        series = np.pad(self.series(state), ((0, 0), (0, size - self.size)))
        moments = theirs.to_moments(ours.transfer(series, theirs))[:, : other.size].copy()
        return other.state(other.elements.to_series(moments), scalars=state[self.scalars])


class Spaces:
    """The whole state: that of each population in turn. Only the last has scalars."""

    def __init__(self, parts: Iterable[Space]) -> None:
        self.parts = list(parts)
        stops = list(accumulate(each.unknowns for each in self.parts))
        self.slices = [slice(start, stop) for start, stop in pairwise([0, *stops])]
        self.unknowns, self.names = stops[-1], self.parts[-1].names
        self.scalars = slice(self.unknowns - len(self.names), self.unknowns)

    def __getitem__(self, population: int) -> Space:
        return self.parts[population]

    def split(self, state: Array) -> list[Array]:
        """Each population's part of the last axis, in the same memory."""
        return [state[..., each] for each in self.slices]

    def each(self, state: Array) -> Iterator[tuple[Space, Array]]:
        return zip(self.parts, self.split(state), strict=True)

    def series(self, state: Array) -> list[Array]:
        return [space.series(own) for space, own in self.each(state)]

    @cached_property
    def in_cells(self) -> Mask:
        """The unknowns of the series."""
        return self.mask(spectrum=True)

    def mask(self, spectrum: bool = False, budget: bool = False) -> Mask:
        """The unknowns of these kinds, in every population."""
        own = [x.state(np.full(x.spectrum.stop, spectrum), budget) for x in self.parts]
        return np.concatenate(own) > 0

    def remeshed(self, state: Array, other: "Spaces") -> Array:
        pairs = zip(self.each(state), other.parts, strict=True)
        return np.concatenate(
            [y if old is new else old.remeshed(y, new) for (old, y), new in pairs]
        )

    def converted(self, state: Array, other: "Spaces") -> Array:
        pairs = zip(self.each(state), other.parts, strict=True)
        return np.concatenate([old.converted(y, new) for (old, y), new in pairs])


def _vanishing_at_zero(series: Array) -> Array:
    """The series without a g(0) that is only an error, which finer cells would take for a number
    ∝ 1/ω."""
    signs, series = at_bottom(series.shape[1]), series.copy()
    if abs(at_zero := series[0] @ signs) < _SPURIOUS * tails(series)[0]:
        series[0, -1] -= at_zero * signs[-1]
    return series
