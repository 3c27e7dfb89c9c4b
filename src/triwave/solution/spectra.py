"""A solution at one time, in each scheme's own representation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.densities import CellDensity, Density, SeriesDensity
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Spectrum(ABC):
    time: float
    edges: Array
    values: Array
    """The scheme's unknowns, shaped (cells, coefficients)."""
    rates: Array
    """Their rates of change through collisions."""
    ledger: Array

    @property
    @abstractmethod
    def density(self) -> Density:
        """N as a function of ω."""

    def flux(self, omega: Array) -> Array:
        """Minus the rate at which collisions change the energy below each frequency."""
        return -legendre.integral_below(self.edges, self._as_energy(self.rates), omega)

    @abstractmethod
    def moments(self) -> Array:
        """M0 to M3."""

    @abstractmethod
    def _as_energy(self, values: Array) -> Array: ...


class CellIntegrals(Spectrum):
    """Finite volumes: the integral of N over each cell."""

    @cached_property
    def _centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def moments(self) -> Array:
        return np.array([self._centres**order @ self.values[:, 0] for order in range(4)])

    @property
    def density(self) -> CellDensity:
        return CellDensity(self.edges, self.values)

    def _as_energy(self, values: Array) -> Array:
        return values * self._centres[:, None]


class Series(Spectrum):
    """Galerkin: a Legendre series of g = ωN in each cell."""

    def moments(self) -> Array:
        """M1 to M3 come from the unlimited series, whose moments converge faster."""
        cuts = self.edges
        if cuts[0]:  # the first cell may span decades
            cuts = np.union1d(cuts, np.geomspace(cuts[0], cuts[1], 32)[1:-1])
        nodes, weights = legendre.nodes_in(cuts, 10)
        action = np.sum(weights * self.density(nodes))
        return np.append(action, legendre.power_integrals(self.edges, self.values, 3))

    @cached_property
    def density(self) -> SeriesDensity:
        return SeriesDensity(self.edges, self.values)

    def _as_energy(self, values: Array) -> Array:
        return values


def distance(first: Spectrum, second: Spectrum) -> float:
    """∫ ω |N1 − N2| dω."""
    edges, total = np.union1d(first.edges, second.edges), 0.0
    for start, stop in pairwise([*range(0, len(edges) - 1, 65_536), len(edges) - 1]):
        nodes, weights = legendre.nodes_in(edges[start : stop + 1], 12)
        total += np.sum(weights * nodes * np.abs(first.density(nodes) - second.density(nodes)))
    return total
