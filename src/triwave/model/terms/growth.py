"""Particles grow or shrink at dω/dt = G(ω, t)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.model.budget import ENERGY, ENTERS, LEAVES, OUTFLOW, Line
from triwave.model.feedback import Instant
from triwave.model.schedule import Schedule
from triwave.model.terms.base import Term
from triwave.numerics.basis import Basis
from triwave.numerics.types import Array

GROWN = Line(ENERGY, "growth", ENTERS, "growth", "energy that growth and diffusion have added, net")
EVAPORATED = Line(ENERGY, "evaporated", LEAVES, "evaporated", "energy that has shrunk past ω_min")
_FASTEST = 1e12
_LAYER = 1e-4  # of the first cell
WALL = 1e-9
"""The share of ω_max within which particles gather under a closed top."""


@dataclass(frozen=True, eq=False)
class Growth(Term):
    key = "forcing.growth"
    lines = (GROWN, EVAPORATED, OUTFLOW)
    empties = True

    schedule: Schedule
    open: bool
    negligible: float | None
    """If the number diverges at 0: a size below which there is too little mass to matter."""
    duration: float
    root: int = 1
    """3 if particles of no size grow at a finite speed in their diameter."""
    idle: bool = False
    """Whether it is zero, and only gives its cells to a population beside others that grow."""
    diffuses: bool = False
    """Whether a diffusion acts beside it, so that no particle is held at either end."""

    @property
    def basis(self) -> Basis | None:
        """Growth keeps the number, so that is expanded if it is finite."""
        return None if self.negligible else Basis(power=0, root=self.root)

    @property
    def schedules(self) -> tuple[Schedule, ...]:
        return (self.schedule,)

    @property
    def jumps(self) -> list[Array]:
        profile = self.schedule.profile
        bottom = [self.negligible] if self.negligible else []
        top = [] if self.open or self.diffuses else [profile.high * (1 - WALL)]
        return [self.schedule.jumps, np.array(bottom + top)]

    @property
    def drains(self) -> bool:
        return True

    def speed(self, omega: Array, now: Instant) -> Array:
        """dx/dt, in the coordinate of the basis."""
        rates = self.schedule.profile(omega, *now)
        return rates if self.root == 1 else rates / (3 * np.cbrt(omega) ** 2)

    def beside(self, edges: Array, now: Instant) -> Array:
        """The speeds just above and just below each edge, since G may jump there."""
        return self.speeds(edges, edges[..., :0], now)[0]

    def speeds(self, edges: Array, inner: Array, now: Instant) -> tuple[Array, Array]:
        """Those, and the speeds at `inner` sizes. Both may have a row for each of several times.

        A speed that diverges at ω = 0 is capped in a thin layer, or round-off would hide all else.
        So is any at which particles would vanish within the share 1/_FASTEST of the run.
        """
        count, low = edges.shape[-1], np.maximum(edges[..., :1], 1e-30 * edges[..., 1:2])
        layer = np.maximum(edges[..., 1:2] * _LAYER**self.root, low)
        sizes = np.concatenate([edges * (1 + 1e-14), edges * (1 - 1e-14), inner, layer], axis=-1)
        sizes = sizes.clip(low * (1 + 1e-14), edges[..., -1:] * (1 - 1e-14))
        speeds = self.speed(sizes, now)
        if not edges.flat[0]:
            speeds = np.where(
                sizes < layer, np.maximum(speeds, -2 * np.abs(speeds[..., -1:])), speeds
            )
        if speeds.min() * self.duration < -_FASTEST * edges.flat[1] ** (1 / self.root):
            x = np.maximum(sizes, edges[..., 1:2]) ** (1 / self.root)
            speeds = np.maximum(speeds, -_FASTEST * x / self.duration)
        beside = np.array([speeds[..., :count], speeds[..., count : 2 * count]])
        return beside, speeds[..., 2 * count : -1]

    def widened(self, high: float, end: float) -> Self:
        return replace(self, schedule=self.schedule.widened(high, end), open=True)
