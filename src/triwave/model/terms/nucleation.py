"""Particles appear at the rate B, at ω_min or at a size that a formula gives.

At ω_min they enter only if growth leads away from there.
"""

from dataclasses import dataclass

import numpy as np

from triwave.errors import InputError
from triwave.model.budget import ENERGY, ENTERS, Line
from triwave.model.feedback import Instant, Quantity
from triwave.model.laws import Law
from triwave.model.terms.base import Term
from triwave.model.terms.growth import EVAPORATED, Growth
from triwave.numerics.types import Array

NUCLEATED = Line(ENERGY, "nucleated", ENTERS, "nucleated", "energy that nuclei have brought")
BLOCKED = (
    "For a time, nuclei could not enter, since the growth at domain.omega_min was not positive. "
    "They are counted as evaporated."
)
_NO_NUCLEI = 1e-100  # a number that is nothing in any units


@dataclass(frozen=True, eq=False)
class Nucleation(Term):
    key = "nucleation"
    lines = (NUCLEATED, EVAPORATED)
    enters = sustains = True

    rate: Law
    growth: Growth
    size: Law | None = None
    """ω of the nuclei."""

    @property
    def laws(self) -> tuple[Law, ...]:
        return (self.rate, self.size) if self.size else (self.rate,)

    @property
    def jumps(self) -> list[Array]:
        """A size that never changes."""
        size = self.size
        return [np.array([size(Instant(0.0))])] if size and not (size.varies or size.needs) else []

    def coordinate(self, now: Instant) -> Array:
        """Their size in the coordinate of the basis, at a column of times."""
        assert self.size is not None
        omega, profile = self.size.along(now), self.growth.schedule.profile
        outside = (omega < profile.low * (1 - 1e-12)) | (omega >= profile.high)
        if outside.any() and self.rate.along(now)[outside].max() * now.time.max() > _NO_NUCLEI:
            raise InputError(
                f"{self.size.label} puts nuclei at ω = {omega[outside][0]:.6g}, outside the "
                "domain. Widen the domain, or make nucleation.rate 0 there."
            )
        omega = omega.clip(profile.low, profile.high)
        return np.asarray(np.cbrt(omega) if self.growth.root == 3 else omega)

    @property
    def needs(self) -> tuple[Quantity, ...]:
        return (*super().needs, *self.growth.needs)

    @property
    def reach(self) -> float:
        return self.growth.schedule.profile.high
