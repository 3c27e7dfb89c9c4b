"""A non-negative density N from values on cells. It is zero outside them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.numerics import legendre
from triwave.numerics.basis import Basis, elements
from triwave.numerics.tails import tails
from triwave.numerics.types import TINY, Array, Curve


@dataclass(frozen=True)
class Density(ABC):
    edges: Array
    values: Array

    def __call__(self, omega: Array) -> Array:
        return self._within(self._density, omega)

    def change(self, values: Array, omega: Array) -> Array:
        """The change of N, of either sign, for this change of the values."""
        return self._within(partial(self._linear, values), omega)

    def _within(self, curve: Curve, omega: Array) -> Array:
        inside = (omega >= self.edges[0]) & (omega <= self.edges[-1])
        return np.where(inside, curve(np.clip(omega, *self.edges[[0, -1]])), 0.0)

    def _density(self, omega: Array) -> Array:
        return np.maximum(self._linear(self.values, omega), 0)

    @abstractmethod
    def _linear(self, values: Array, omega: Array) -> Array: ...


class CellDensity(Density):
    """From the integral of N over each cell."""

    def _linear(self, values: Array, omega: Array) -> Array:
        return (values[:, 0] / np.diff(self.edges))[legendre.cell_of(self.edges, omega)]


@dataclass(frozen=True)
class WholeDensity(Density):
    """The counts n_k, from a Legendre series of k·n_k. The first edge is half the sizes' stride."""

    filled: bool = False
    """Whether to give the series at the empty sizes too, as the nodes of a sum's rule need."""

    def _linear(self, values: Array, omega: Array) -> Array:
        skipped = (omega % 1 == 0) & (omega % (2 * self.edges[0]) != 0) & (not self.filled)
        return np.where(skipped, 0.0, legendre.evaluate(self.edges, values, omega) / omega)


@dataclass(frozen=True)
class NumberDensity(Density):
    """From a series of N in a `basis` of power 0."""

    basis: Basis

    def _linear(self, values: Array, omega: Array) -> Array:
        cells = elements(self.basis, self.edges, values.shape[1])
        return cells.density(values, np.maximum(omega, TINY) if self.basis.root > 1 else omega)


class SeriesDensity(Density):
    """From a Legendre series of g = ωN in each cell."""

    @cached_property
    def regular(self) -> bool:
        """Whether the cells start at 0 and g vanishes there, within the first cell's error."""
        first = self.values[:1]
        at_zero = abs(first[0, ::2].sum() - first[0, 1::2].sum())
        noise = max(30 * tails(first)[0], 1e-4 * np.abs(first).max())
        return bool(self.edges[0] == 0 and at_zero <= noise and at_zero <= abs(first[0, 0]) / 2)

    @cached_property
    def limited(self) -> Array:
        """The series made non-negative, with the same energy.

        A cell that dips below zero is blended with its mean (Zhang and Shu's limiter); cells of
        negative energy are emptied, and the others scaled to make up for it.
        """
        series, size = self._at_zero(self.values), self.values.shape[1]
        target = np.zeros_like(series)
        target[:, 0] = series[:, 0]
        target[0, 1] = series[0, 0] * self.regular
        samples = _samples(size)
        with np.errstate(all="ignore"):
            lowest = (series @ samples / (target @ samples)).min(axis=1)
            keep = np.where(lowest < 0, 1 / (1 - lowest), 1.0)
        series = (target + keep[:, None] * (series - target)) * (series[:, :1] > 0)
        return series * (max(self.values[:, 0].sum(), 0) / max(series[:, 0].sum(), TINY))

    def energy_density(self, omega: Array) -> Array:
        curve = partial(legendre.evaluate, self.edges, self.limited)
        return np.maximum(self._within(curve, omega), 0)

    def _at_zero(self, values: Array) -> Array:
        """The series, changed so that N = g/ω is finite at 0 if it is regular."""
        series = values.copy()
        if self.regular:
            series[0, -1] -= polynomials.legval(-1, series[0]) * (-1) ** (series.shape[1] - 1)
        return series

    def _linear(self, values: Array, omega: Array) -> Array:
        omega = np.maximum(omega, 1e-8 * self.edges[1] if self.regular else TINY)
        return legendre.evaluate(self.edges, self._at_zero(values), omega) / omega

    def _density(self, omega: Array) -> Array:
        omega = np.maximum(omega, 1e-8 * self.edges[1] if self.regular else 0)
        energy = self.energy_density(omega)
        with np.errstate(all="ignore"):
            return np.where(energy > 0, energy / omega, 0.0)


@cache
def _samples(size: int) -> Array:
    """P_m at points crowded toward the ends of a cell, just short of the ends themselves."""
    points = (1 - 1e-6) * np.cos(np.linspace(0, np.pi, 16 * size))
    return np.asarray(polynomials.legvander(points, size - 1).T, float)
