"""Collisions of three waves, a + b ↔ c; `system.py` has their rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from triwave.errors import InputError
from triwave.model.budget import ACTION, ENTERS, OUTFLOW, Line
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
        """Of the shapes."""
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
