"""Collisions of three waves, a + b ↔ c; `system.py` has their rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from triwave.errors import InputError
from triwave.model.budget import ACTION, ENTERS, LEAVES, OUTFLOW, Line, passing
from triwave.model.feedback import Instant
from triwave.model.kernel_in_time import TimeDependentKernel
from triwave.model.laws import Law
from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.numerics.types import Array

BY_TRIADS = Line(ACTION, "triads", ENTERS, "triads", "action that triads have added")


class Shape(NamedTuple):
    system: System
    seams: Seams | None


@dataclass(frozen=True)
class Triads(Term):
    key = "model"
    lines = (OUTFLOW, BY_TRIADS)
    local = False

    shapes: tuple[Shape, ...]
    """One, unless the kernels change their shape in time."""
    open: bool
    """Whether a pair may merge to beyond the domain, and leave."""
    in_time: TimeDependentKernel | None = None
    """The weights of the shapes in time."""
    factor: Law | None = None
    pair: tuple[int, int] | None = None
    """The populations of the smaller and of the larger of a and b, if they are not that of c."""
    name: str = ""
    """Of a collision between populations."""

    @property
    def members(self) -> tuple[int, int, int]:
        """The populations of a ≤ b and of c."""
        small, large = self.pair or (self.population, self.population)
        return small, large, self.population

    @cached_property
    def populations(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.members))

    @property
    def origins(self) -> tuple[int, ...]:
        return tuple(each for each in self.populations if each != self.population)

    def exchange(self, population: int) -> Line | None:
        """The line of the energy that this population gives to the others, or gains from them."""
        sign = ENTERS if population == self.population else LEAVES
        return passing(self.name, sign) if self.origins else None

    def lines_of(self, population: int) -> tuple[Line, ...]:
        return (*self.lines, *filter(None, [self.exchange(population)]))

    @property
    def varies(self) -> bool:
        return self.in_time is not None or super().varies

    @property
    def stops(self) -> list[Array]:
        return super().stops + ([self.in_time.stops] if self.in_time else [])

    @property
    def jumps(self) -> list[Array]:
        return [seams.sizes for _, seams in self.shapes if seams]

    @property
    def drains(self) -> bool:
        return self.open

    def weights(self, now: Instant) -> Sequence[float]:
        """The weights of the shapes."""
        return list(self.in_time.weights(now.time)) if self.in_time else (1.0,)

    def widened(self, high: float, end: float) -> Self:
        if len(self.shapes) > 1:
            raise InputError(
                "A front is followed only under kernels that depend on t by a factor. "
                "Follow these with `triwave run` on a wide domain."
            )
        ((system, seams),) = self.shapes
        shape = Shape(system, replace(seams, high=high) if seams else None)
        return replace(self, open=True, shapes=(shape,))
