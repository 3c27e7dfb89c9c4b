"""A particle of size a breaks at the rate S(a, t); by collision, S = ∫ kernel(a, b, t) N(b) db."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.model.budget import ENERGY, LEAVES, Line
from triwave.model.fragments import Fragments
from triwave.model.function import UserFunction
from triwave.model.laws import Law
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics.types import Array

BROKEN_OFF = Line(ENERGY, "breakage", LEAVES, "broken off", "energy in fragments below ω_min")


@dataclass(frozen=True)
class Impacts:
    kernel: UserFunction
    stops: Array
    """Times that no step may cross."""


@dataclass(frozen=True, eq=False)
class Breakage(Term):
    key = "breakage"
    lines = (BROKEN_OFF,)
    local = False
    sustains = True

    cause: Schedule | Impacts
    fragments: Fragments
    loses: bool
    """Whether fragments can fall below the domain."""
    factor: Law | None = None

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.cause,) if isinstance(self.cause, Schedule) else ()

    @property
    def varies(self) -> bool:
        return super().varies or (isinstance(self.cause, Impacts) and self.cause.kernel.varies)

    @property
    def stops(self) -> list[Array]:
        return [self.cause.stops, *super().stops]

    @property
    def drains(self) -> bool:
        return self.loses

    @property
    def diverges(self) -> bool:
        return self.fragments.diverges and not self.loses

    def shatters(self, time: float) -> bool:
        """Whether S diverges as a power at 0, so that fragments get there in a finite time."""
        if isinstance(self.cause, Impacts) or self.cause.profile.low > 0:
            return False
        finest, finer, fine = self.cause.profile(
            self.cause.profile.bottom() * np.array([1, 1e4, 1e8]), time
        )
        return bool(finer > 1.01 * fine > 0 and finest / finer > 0.99 * finer / fine)

    def widened(self, high: float, end: float) -> Self:
        if not isinstance(self.cause, Schedule):
            return self
        return replace(self, cause=self.cause.widened(high, end))
