"""A particle of size a breaks at the rate S(a, t); by collision, S = ∫ kernel(a, b) N(b) db."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.model.budget import ENERGY, LEAVES, Line
from triwave.model.fragments import Fragments
from triwave.model.function import UserFunction
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics.types import Array

DUST = Line(ENERGY, "breakage", LEAVES, "broken off", "energy in fragments below ω_min")


@dataclass(frozen=True)
class Breakage(Term):
    key = "breakage"
    lines = (DUST,)

    cause: Schedule | UserFunction
    """The rate, or the kernel."""
    fragments: Fragments
    negligible: float
    """A size below which too few fragments are to matter, even if their law diverges."""

    @property
    def jumps(self) -> list[Array]:
        return [*super().jumps, np.array([self.negligible] * self.fragments.singular)]

    @property
    def dusty(self) -> bool:
        return self.fragments.singular or not isinstance(self.cause, Schedule)

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.cause,) if isinstance(self.cause, Schedule) else ()

    def widened(self, high: float, end: float) -> Self:
        if not isinstance(self.cause, Schedule):
            return self
        return replace(self, cause=self.cause.widened(high, end))
