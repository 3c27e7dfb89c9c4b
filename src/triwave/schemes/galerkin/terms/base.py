"""The interface of a term on the Galerkin scheme's grids."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from triwave.model.feedback import Instant, Quantity
from triwave.model.laws import Law
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics.basis import Basis, Nodes
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.panels import NODES
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space, Spaces

AddRate = Callable[[Instant, Array, Array], None]
_Value = TypeVar("_Value")


class _Common:
    """Rates are those of the cells' moments, and of the other blocks."""

    transports = False
    """Whether it moves energy along ω, and so counts in the flux."""

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        raise NotImplementedError

    def singularity(self, now: Instant, state: Array) -> str | None:
        """Why the equation has no solution much beyond this state, if it has none."""
        return None

    def caveat(self, now: Instant, state: Array) -> str | None:
        """What the user should know of this state."""
        return None


class Operator(_Common):
    """A term on one grid, within the state of one population."""

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        """Add the Jacobian with the quantities fixed at `now`. It is zero if only they depend on
        the state."""


class Joint(_Common):
    """A term on the whole state."""

    def linearise(
        self, instants: Sequence[Instant], states: Array, jacobians: BlockMatrix
    ) -> AddRate:
        """Add each state's Jacobian, and give the cheapest `add_rate` for states near the last."""
        raise NotImplementedError


Assembler = Callable[[Space], Operator]
"""Makes a term's operator on one grid after another, and may keep work between them."""
JointAssembler = Callable[[Spaces], Joint]


def within(assembler: Callable[[Any], Assembler]) -> Callable[[Term], JointAssembler]:
    """Make an operator on one population act on the state of all."""

    def joint(term: Term) -> JointAssembler:
        assemble, place = assembler(term), term.population
        return lambda spaces: _Within(assemble(spaces[place]), place, spaces.slices[place])

    return joint


class _Within(Joint):
    def __init__(self, operator: Operator, place: int, own: slice) -> None:
        self._operator, self._place, self._own = operator, place, own
        self.transports = operator.transports

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._operator.add_rate(now, state[self._own], rate[self._own])

    def linearise(
        self, instants: Sequence[Instant], states: Array, jacobians: BlockMatrix
    ) -> AddRate:
        block = jacobians[self._place, self._place]
        for i, now in enumerate(instants):
            self._operator.add_jacobian(now, states[i, self._own], block[i])
        return self.add_rate

    def singularity(self, now: Instant, state: Array) -> str | None:
        return self._operator.singularity(now, state[self._own])

    def caveat(self, now: Instant, state: Array) -> str | None:
        return self._operator.caveat(now, state[self._own])


def cached(
    term: Term | Quantity | Law, build: Callable[[Instant], _Value]
) -> Callable[[Instant], _Value]:
    """`build`, called again only if something changes that the term depends on."""
    known: dict[tuple[float, ...], _Value] = {}
    varies, names = _inputs(term)

    def at(now: Instant) -> _Value:
        if (key := (now.time * varies, *map(now.values.__getitem__, names))) not in known:
            if len(known) > 2:
                del known[next(iter(known))]
            known[key] = build(now)
        return known[key]

    return at


@lru_cache(maxsize=256)
def _inputs(term: Term | Quantity | Law) -> tuple[bool, list[str]]:
    return term.varies, [each.name for each in term.needs]


def nodes_for(schedule: Schedule, space: Space) -> Callable[[float], Nodes]:
    """A rule that integrates the schedule's profile at any time."""
    if schedule.moving:
        return lambda time: space.elements.nodes(schedule.panels(time))
    cells = space.elements
    nodes = cells.plain_nodes if _is_power(schedule, space.basis) else cells.nodes(schedule.edges)
    return lambda _: nodes


@lru_cache(maxsize=256)
def _is_power(schedule: Schedule, basis: Basis) -> bool:
    """A whole power of the coordinate of the series, so that each cell's own rule integrates it."""
    profile = schedule.profile
    if profile.shifts or len(schedule.jumps) or basis.measure.stride or len(schedule.peaks) > 1:
        return False
    sizes = basis.rule(schedule.edges, 2)[0].ravel()
    x, values = basis.coordinate(sizes / profile.high), profile(sizes, schedule.peaks[0])
    for degree in range(NODES // 2):
        ratios = values / x**degree
        if np.ptp(ratios) < 1e-13 * abs(ratios[-1]):
            return True
    return False
