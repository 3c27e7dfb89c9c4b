"""A solution at one time, in each scheme's own representation."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from triwave.model.budget import Ledger
from triwave.numerics import legendre
from triwave.numerics.densities import (
    CellDensity,
    Density,
    RootDensity,
    SeriesDensity,
    WholeDensity,
)
from triwave.numerics.measure import CONTINUUM, Measure, WholeSizes
from triwave.numerics.types import Array

_FAINT = 1e-3  # of the action: a flat first cell that holds less is taken for noise
_VANISHING = 0.02  # g(0) over the first cell's mean, up to which it is an error of the series
_FLAT = 0.02  # g ∝ ω^0.02 cannot be told from a constant within the range of the cells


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
    def measure(self) -> Measure:
        return CONTINUUM

    @property
    @abstractmethod
    def density(self) -> Density:
        """N as a function of ω."""

    def flux(self, omega: Array) -> Array:
        """Minus the rate at which collisions change the energy below each frequency."""
        return -legendre.integral_below(self.edges, self.as_energy(self.rates), omega)

    @abstractmethod
    def moments(self) -> Array:
        """M0 to M3."""

    @abstractmethod
    def as_energy(self, values: Array) -> Array: ...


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

    def as_energy(self, values: Array) -> Array:
        return values * self._centres[:, None]


class Series(Spectrum):
    """Galerkin: a Legendre series of g = ωN in each cell."""

    def moments(self) -> Array:
        """From the unlimited series, whose moments converge faster."""
        edges, first = self.edges, self.values[0]
        cuts = (
            edges[1:]
            if edges[0] == 0
            else np.union1d(edges, np.geomspace(edges[0], edges[1], 32)[1:-1])
        )
        nodes, weights = legendre.nodes_in(cuts, 14)
        action = float(np.sum(weights * legendre.evaluate(edges, self.values, nodes) / nodes))
        if edges[0] == 0:
            action += _action_from_zero(first / edges[1], self.density.regular, action)
        return np.append(action, legendre.power_integrals(self.edges, self.values, 3))

    @cached_property
    def density(self) -> SeriesDensity:
        return SeriesDensity(self.edges, self.values)

    def as_energy(self, values: Array) -> Array:
        return values


class ActionSeries(Spectrum):
    """Galerkin, where the action is kept too: a Legendre series of N in each cell."""

    def moments(self) -> Array:
        return legendre.power_integrals(self.edges, self.values, 4)

    @cached_property
    def density(self) -> RootDensity:
        return RootDensity(self.edges, self.values)

    def action_flux(self, omega: Array) -> Array:
        return -legendre.integral_below(self.edges, self.rates, omega)

    def as_energy(self, values: Array) -> Array:
        return legendre.times_x(self.edges, values)


class WholeSeries(Spectrum):
    """Galerkin on whole sizes: a Legendre series of k·n_k in each cell."""

    @property
    def measure(self) -> Measure:
        return WholeSizes(round(2 * self.edges[0]))

    def moments(self) -> Array:
        nodes, weights = self.measure.rule(self.edges, 14)
        number = np.sum(weights * legendre.evaluate(self.edges, self.values, nodes) / nodes)
        return np.append(
            number, legendre.power_integrals(self.edges, self.as_energy(self.values), 3)
        )

    @property
    def density(self) -> WholeDensity:
        return WholeDensity(self.edges, self.values)

    def flux(self, omega: Array) -> Array:
        """Past each size, to the larger ones."""
        stride = self.measure.stride
        tops = np.clip(stride * (omega // stride + 0.5), *self.edges[[0, -1]])
        cuts = np.union1d(self.edges, tops)
        nodes, weights = self.measure.rule(cuts, self.values.shape[1])
        sums = np.sum(weights * legendre.evaluate(self.edges, self.rates, nodes), axis=1)
        return np.asarray(-np.append(0, sums.cumsum())[cuts.searchsorted(tops)])

    def as_energy(self, values: Array) -> Array:
        return self.measure.moments(self.edges, values)


def series_kind(ledger: Ledger, discrete: bool) -> type[Series | ActionSeries | WholeSeries]:
    return WholeSeries if discrete else Series if ledger.power else ActionSeries


def _action_from_zero(series: Array, regular: bool, above: float) -> float:
    """∫ g/ω over a cell that touches 0, beside the action `above` it. Infinite if it diverges."""
    mean, slope = series[:2]
    power = 2 * slope / (3 * mean - slope) if 0 < mean > slope / 2 else math.inf  # g ∝ ω^power
    at_zero = series[::2].sum() - series[1::2].sum()
    vanishes = regular or abs(at_zero) < _VANISHING * mean
    if vanishes or power > 1 or (power <= _FLAT and mean <= _FAINT * abs(above)):
        nodes, weights = legendre.gauss(len(series))
        basis = legendre.at_gauss(len(series), len(series))
        # The last polynomial takes up g(0), which is an error of the series and not of N.
        return float(weights @ ((series @ basis - at_zero * basis[-1, ::-1]) / nodes))
    return float(mean * (1 + 1 / power)) if power > _FLAT else math.inf


def distance(first: Spectrum, second: Spectrum) -> float:
    """∫ ω |N1 − N2| dω."""
    edges, total = np.union1d(first.edges, second.edges), 0.0
    for start, stop in pairwise([*range(0, len(edges) - 1, 65_536), len(edges) - 1]):
        nodes, weights = first.measure.rule(edges[start : stop + 1], 12)
        total += np.sum(weights * nodes * np.abs(first.density(nodes) - second.density(nodes)))
    return total
