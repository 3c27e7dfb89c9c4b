"""Collisions of three waves, a + b ↔ c; `system.py` has their rate."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from triwave.errors import InputError
from triwave.model.budget import OUTFLOW
from triwave.model.course import Course
from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.numerics.types import Array


class Shape(NamedTuple):
    system: System
    seams: Seams | None


@dataclass(frozen=True)
class Triads(Term):
    key = "model"
    lines = (OUTFLOW,)

    shapes: tuple[Shape, ...]
    """One, unless the kernels change their shape in time."""
    open: bool
    """Whether a pair may merge to beyond the domain, and leave."""
    stride: int = 0
    """Between whole sizes; 0 on the continuum."""
    course: Course | None = None
    """The weights of the shapes in time."""

    @property
    def varies(self) -> bool:
        return self.course is not None

    @property
    def stops(self) -> list[Array]:
        return [self.course.stops] if self.course else []

    @property
    def jumps(self) -> list[Array]:
        return [seams.sizes for _, seams in self.shapes if seams]

    def widened(self, high: float, end: float) -> Self:
        if len(self.shapes) > 1:
            raise InputError(
                "A front is followed only under kernels that depend on t by a factor. "
                "Follow these with `triwave run` on a wide domain."
            )
        ((system, seams),) = self.shapes
        shape = Shape(system, replace(seams, high=high) if seams else None)
        return replace(self, open=True, shapes=(shape,))
