"""Measured numbers, and what a solution predicts for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
from numpy.typing import NDArray

from triwave.cases.sections import DIAMETERS, MOMENTS, NUMBER_MEAN, PERCENTILE
from triwave.numerics import legendre
from triwave.numerics.types import Array, Indices, Mask
from triwave.sizes import Sizes
from triwave.solution.diameters import diameter_named
from triwave.solution.slopes import Slopes
from triwave.solution.spectra import Spectrum

DENSITY, PASSING = "density", "passing"


@dataclass(frozen=True)
class Measurements:
    """One entry for each measured number."""

    time: Array
    quantity: NDArray[np.str_]
    omega: Array
    """Of a density, or of a sieve."""
    width: Array
    """Of the bin around ω over which an instrument has counted; 0 for any other value."""
    value: Array
    sigma: Array
    """NaN if no uncertainty was given."""
    part: NDArray[np.str_]
    """The population or the stream; empty for the whole."""

    @classmethod
    def joined(cls, several: Sequence["Measurements"]) -> "Measurements":
        return cls(
            *(np.concatenate([getattr(x, each.name) for x in several]) for each in fields(cls))
        )

    def where(self, kept: Mask) -> "Measurements":
        return Measurements(*(getattr(self, each.name)[kept] for each in fields(self)))

    @property
    def times(self) -> Array:
        return np.unique(self.time)

    @property
    def counted(self) -> bool:
        return bool(self.width.any())

    @property
    def weighted(self) -> bool:
        return not np.isnan(self.sigma).any()

    def predicted(
        self, at: Callable[[float], Spectrum | Slopes], sizes_of: Callable[[str], Sizes | None]
    ) -> Array:
        """Along the last axis, from a spectrum or its derivatives at each time."""
        nodes, weights = legendre.gauss(3 if self.counted else 1)
        places: list[Indices] = []
        parts: list[Array] = []
        for time, part in set(zip(self.time.tolist(), self.part.tolist(), strict=True)):
            frame, now = at(time).part(part), (self.time == time) & (self.part == part)
            if len(rows := np.flatnonzero(now & (self.quantity == DENSITY))):
                points = self.omega[rows, None] + np.outer(self.width[rows], nodes - 0.5)
                places, parts = [*places, rows], [*parts, frame.density(points) @ weights]
            if len(rows := np.flatnonzero(now & (self.quantity != DENSITY))):
                numbers = partial(self._numbers, rows, sizes_of(part))
                found = frame.of(numbers) if isinstance(frame, Slopes) else numbers(frame)
                places, parts = [*places, rows], [*parts, found]
        return np.concatenate(parts, axis=-1)[..., np.concatenate(places).argsort()]

    def _numbers(self, rows: Indices, sizes: Sizes | None, frame: Spectrum) -> Array:
        found, names = np.empty(len(rows)), self.quantity[rows]
        for name in set(names.tolist()):
            here = names == name
            found[here] = (
                passing(frame, self.omega[rows[here]])
                if name == PASSING
                else number_of(frame, name, sizes)
            )
        return found


def number_of(frame: Spectrum, name: str, sizes: Sizes | None) -> Array:
    """A moment, a diameter, a variable or a definition."""
    if name in (own := frame.scalars | frame.derived):
        return np.array(own[name])
    if name in MOMENTS or sizes is None:
        return np.asarray(frame.moments()[MOMENTS.index(name)])
    return np.asarray(diameter_named(frame, sizes, name))


def passing(frame: Spectrum, omega: Array) -> Array:
    """The share of the mass up to each size."""
    below = frame.below(np.append(omega, frame.edges[-1]))
    return np.asarray(below[:-1] / (below[-1] or np.nan))


def is_diameter(name: str) -> bool:
    return name in (*DIAMETERS, NUMBER_MEAN) or bool(PERCENTILE.fullmatch(name))
