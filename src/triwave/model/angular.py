"""Quartets whose interaction T depends on the angles between the waves.

For isotropic spectra only the weight changes: T² becomes its mean over the quadrilaterals with the
four sides. That mean is tabulated against ln(a/s), ln((c − a)/s) and ln d, with s = b − a. If it
is a power of d, the first two serve.
"""

import math
from abc import abstractmethod
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from triwave.model import quadrilaterals
from triwave.model.four_waves import FourWaves, Wave, Weight, sample_quartets
from triwave.model.quadrilaterals import Quadrilaterals, Sides
from triwave.numerics.tiles import Tiles
from triwave.numerics.types import TINY, Array

_EXACT = 1e-10
_OF_TOLERANCE = 0.3  # the last terms of a table's polynomials, and the last change of a mean
_LEAST_SHIFT = 1e-7  # s over a, under which the wavenumbers no longer tell it
_UNSURE = 0.01  # the share of quartets whose mean may miss the tolerance


class Angular(FourWaves):
    decades = 5

    @abstractmethod
    def amplitude(self, shapes: Quadrilaterals) -> Any:
        """T."""

    def sides(self, a: Array, b: Array, c: Array, d: Array) -> Sides:
        return Sides(a, b, c, d, d - c)

    def strength(self, a: Array, b: Array, c: Array, d: Array) -> Array:
        """The mean of T² over the angles; 0 where no quadrilateral closes."""
        sides = self.sides(*np.broadcast_arrays(a, b, c, d))
        found, closes = np.zeros(sides.a.shape), sides.room >= 0
        found[closes] = self.mean(Sides(*(x[closes] for x in sides)), _EXACT)
        return self.finite(found)

    def mean(self, sides: Sides, accuracy: float) -> Array:
        return quadrilaterals.mean(self._square, sides, self.dimension, accuracy)

    def mean_by(self, sides: Sides, count: int = 4) -> Array:
        return quadrilaterals.mean_by(self._square, sides, self.dimension, count)

    def samples(self, high: float) -> Sides:
        """Quartets that resonate, at all the scales below `high`."""
        sides = self.sides(*self.wavenumber(sample_quartets(self.gap, high)))
        return Sides(*(x[sides.room > 0] for x in sides))

    def homogeneity(self, high: float) -> float | None:
        """The degree of T² in the frequencies, if it is homogeneous below `high`."""
        sides = self.samples(high / 2)
        doubled = self.sides(*self.wavenumber(2 * self.frequency(np.array(sides[:4]))))
        ours, theirs = self.mean_by(sides), self.mean_by(doubled)
        ratio = theirs.sum() / ours.sum() if ours.any() else 1.0
        alike = not self.gap and np.allclose(theirs, ratio * ours, 1e-7, 0)
        return round(math.log2(ratio), 9) if alike and ratio else None

    def may_scale(self, high: float) -> bool:
        return self.homogeneity(high) is not None

    def separable(self, low: float, high: float) -> bool:
        return False

    def weight_below(self, high: float, tolerance: float) -> Weight:
        return _table(self, high, tolerance).weight

    def caveat(self, high: float, tolerance: float) -> str | None:
        return _table(self, high, tolerance).caveat

    def _square(self, shapes: Quadrilaterals) -> Any:
        return np.abs(self.amplitude(shapes)) ** 2


class _Table:
    """The mean of T² over d^degree·(b/d)^power, which takes out most of its change."""

    def __init__(self, system: Angular, high: float, tolerance: float) -> None:
        self._system, self._high, self._tolerance = system, high, tolerance
        self._degree, self._accuracy = (
            system.homogeneity(high),
            max(_OF_TOLERANCE * tolerance, _EXACT),
        )
        self._tiles, sides = Tiles(self._mean, self._accuracy), system.samples(high)
        b, d = system.frequency(np.array([sides.b, sides.d])) - system.gap
        with np.errstate(all="ignore"):
            logs = np.log([np.e + 0 * b, d, b / d, system.mean_by(sides)])
        logs = logs[:, np.isfinite(logs).all(axis=0)]
        self._power = float(np.linalg.lstsq(logs[:3].T, logs[3])[0][2])

    def weight(self, a: Wave, b: Wave, c: Wave, d: Wave) -> Array:
        found, gap = self._system.geometry(a, b, c, d), self._system.gap
        closes = found > 0
        least, s, middle, top = (
            np.broadcast_to(x, found.shape)[closes]
            for x in (a.omega - gap, b.omega - a.omega, c.omega - a.omega, d.omega - gap)
        )
        if len(s):
            s = np.maximum(s, _LEAST_SHIFT * least + TINY)
            ratios = [
                least / s + TINY,
                np.maximum(middle / s, 1),
                *([top] if self._degree is None else []),
            ]
            mean = self._system.finite(self._tiles(np.log(ratios)))
            found[closes] *= mean.clip(0) * self._scale(least + s, top)
        return found

    @cached_property
    def caveat(self) -> str | None:
        system, sides = self._system, self._system.samples(self._high)
        finest = system.mean_by(sides, quadrilaterals.COUNTS[system.dimension][-2] + 2)
        change = np.abs(system.mean(sides, self._accuracy) - finest) / (finest + TINY)
        if not len(change) or (error := np.quantile(change, 1 - _UNSURE)) <= self._tolerance:
            return None
        return (
            f"{self._system.label} changes so sharply with the angles that its mean is good only "
            f"to about {error:.0e}, which the error estimate leaves out. Smooth it."
        )

    def _mean(self, logs: Array) -> Array:
        least, middle, *top = np.exp(logs)
        s = (top[0] if top else self._high) / (least + middle + 1)
        omega = self._system.gap + s * [least, least + 1, least + middle, least + middle + 1]
        with np.errstate(all="ignore"):
            sides = self._system.sides(*self._system.wavenumber(omega))
        scale = self._scale(s * (least + 1), s * (least + middle + 1))
        return np.asarray(self._system.mean(sides, self._accuracy) / scale)

    def _scale(self, b: Array, d: Array) -> Array:
        return np.asarray(np.exp(self._power * np.log(b / d) + (self._degree or 0) * np.log(d)))


_table = lru_cache(maxsize=8)(_Table)
