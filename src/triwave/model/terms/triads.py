"""Collisions of three waves, a + b ↔ c; `system.py` has their rate."""

from dataclasses import dataclass, replace
from typing import Self

from triwave.model.budget import OUTFLOW
from triwave.model.schedule import Schedule
from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.model.terms.base import Term
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Triads(Term):
    key = "model"
    lines = (OUTFLOW,)

    system: System
    open: bool
    """Whether a pair may merge to beyond the domain, and leave."""
    seams: Seams | None = None
    stride: int = 0
    """Between whole sizes; 0 on the continuum."""
    factor: Schedule | None = None
    """A function of time alone that multiplies the kernels."""

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.factor,) if self.factor else ()

    @property
    def jumps(self) -> list[Array]:
        return [self.seams.sizes] if self.seams else []

    def widened(self, high: float, end: float) -> Self:
        seams = replace(self.seams, high=high) if self.seams else None
        return replace(self, open=True, seams=seams)
