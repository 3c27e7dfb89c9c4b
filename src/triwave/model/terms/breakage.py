"""A particle of size a breaks at the rate S(a, t); by collision, S = ∫ kernel(a, b, t) N(b) db."""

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
class Impacts:
    kernel: UserFunction
    stops: Array
    """Times that no step may cross."""


@dataclass(frozen=True)
class Breakage(Term):
    key = "breakage"
    lines = (DUST,)
    dusty = True

    cause: Schedule | Impacts
    fragments: Fragments
    negligible: float
    """A size below which too few fragments are to matter, even if their law diverges."""

    @property
    def jumps(self) -> list[Array]:
        return [*super().jumps, np.array([self.negligible] * self.fragments.singular)]

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.cause,) if isinstance(self.cause, Schedule) else ()

    @property
    def varies(self) -> bool:
        return self.cause.kernel.varies if isinstance(self.cause, Impacts) else super().varies

    @property
    def stops(self) -> list[Array]:
        return [self.cause.stops]

    def shatters(self, time: float) -> bool:
        """Whether S diverges as a power at 0, so that fragments get there in a finite time."""
        if isinstance(self.cause, Impacts) or self.cause.profile.low > 0:
            return False
        finest, finer, fine = self.cause.profile(self.negligible * np.array([1e-8, 1e-4, 1]), time)
        return bool(finer > 1.01 * fine > 0 and finest / finer > 0.99 * finer / fine)

    def widened(self, high: float, end: float) -> Self:
        if not isinstance(self.cause, Schedule):
            return self
        return replace(self, cause=self.cause.widened(high, end))
