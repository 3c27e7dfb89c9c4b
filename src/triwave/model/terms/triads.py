"""Collisions of three waves, a + b ↔ c; `system.py` has their rate."""

from dataclasses import dataclass, replace
from typing import Self

from triwave.model.budget import OUTFLOW
from triwave.model.system import System
from triwave.model.terms.base import Term


@dataclass(frozen=True)
class Triads(Term):
    key = "model"
    lines = (OUTFLOW,)

    system: System
    open: bool
    """Whether a pair may merge to beyond the domain, and leave."""

    def widened(self, high: float, end: float) -> Self:
        return replace(self, open=True)
