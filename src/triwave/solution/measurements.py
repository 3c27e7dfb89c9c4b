"""Measured numbers, and what a solution predicts for them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.types import Array, Indices
from triwave.solution.slopes import Slopes
from triwave.solution.spectra import Spectrum

QUANTITIES = ("m0", "m1", "m2", "m3", "density")
DENSITY = QUANTITIES.index("density")


@dataclass(frozen=True)
class Measurements:
    """One entry for each measured number."""

    time: Array
    quantity: Indices
    omega: Array
    width: Array
    """Of the bin around ω over which an instrument has counted; 0 for any other value."""
    value: Array
    sigma: Array
    """NaN if no uncertainty was given."""

    @property
    def times(self) -> Array:
        return np.unique(self.time)

    @property
    def counted(self) -> bool:
        return bool(self.width.any())

    @property
    def weighted(self) -> bool:
        return not np.isnan(self.sigma).any()

    def predicted(self, at: Callable[[float], Spectrum | Slopes]) -> Array:
        """Along the last axis, from a spectrum or its derivatives at each time."""
        nodes, weights = legendre.gauss(3 if self.counted else 1)
        places: list[Indices] = []
        parts: list[Array] = []
        for time in self.times.tolist():
            frame, now = at(time), self.time == time
            if len(rows := np.flatnonzero(now & (self.quantity == DENSITY))):
                sizes = self.omega[rows, None] + np.outer(self.width[rows], nodes - 0.5)
                places, parts = [*places, rows], [*parts, frame.density(sizes) @ weights]
            if len(rows := np.flatnonzero(now & (self.quantity != DENSITY))):
                places, parts = [*places, rows], [*parts, frame.moments()[..., self.quantity[rows]]]
        return np.concatenate(parts, axis=-1)[..., np.concatenate(places).argsort()]
