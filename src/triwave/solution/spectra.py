"""A solution at one time, in each scheme's own representation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from triwave.model.budget import Ledger, of_sum
from triwave.numerics import legendre
from triwave.numerics.basis import Basis, Elements, elements
from triwave.numerics.densities import (
    CellDensity,
    Density,
    NumberDensity,
    SeriesDensity,
    WholeDensity,
)
from triwave.numerics.panels import distinct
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
    basis: Basis = field(default_factory=Basis)
    scalars: dict[str, float] = field(default_factory=dict)
    populations: dict[str, "Spectrum"] = field(default_factory=dict)
    """If the case names some: those whose sum this is."""
    streams: dict[str, "Spectrum"] = field(default_factory=dict)
    """What each transfer takes in unit time."""
    derived: dict[str, float] = field(default_factory=dict)
    """The inputs, and the definitions that do not depend on the size."""

    def part(self, name: str) -> "Spectrum":
        """A population or a stream; the whole, for no name."""
        return (self.populations.get(name) or self.streams[name]) if name else self

    @property
    @abstractmethod
    def density(self) -> Density:
        """N as a function of ω."""

    @abstractmethod
    def flux(self, omega: Array, order: int = 1) -> Array:
        """Minus the rate at which collisions change M_order below each frequency."""

    @abstractmethod
    def below(self, omega: Array, order: float = 1) -> Array:
        """The part of M_order up to each frequency."""

    @abstractmethod
    def moments(self) -> Array:
        """M0 to M3."""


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

    def flux(self, omega: Array, order: int = 1) -> Array:
        below = np.append(0, np.cumsum(self.rates[:, 0] * self._centres**order))
        return np.asarray(-np.interp(omega, self.edges, below))

    def below(self, omega: Array, order: float = 1) -> Array:
        parts = self.values[:, 0] * self._centres**order
        return np.asarray(np.interp(omega, self.edges, np.append(0, parts.cumsum())))


class Series(Spectrum):
    """Galerkin: a Legendre series in each cell, whose meaning the `basis` gives."""

    @property
    def cells(self) -> Elements:
        return elements(self.basis, self.edges, self.values.shape[1])

    @cached_property
    def density(self) -> Density:
        if self.basis.measure.stride:
            return WholeDensity(self.edges, self.values)
        if self.basis.power:
            return SeriesDensity(self.edges, self.values)
        return NumberDensity(self.edges, self.values, self.basis)

    def flux(self, omega: Array, order: int = 1) -> Array:
        return -self.cells.cumulative(self.rates, order, omega)

    def below(self, omega: Array, order: float = 1) -> Array:
        return self.cells.cumulative(self.values, order, omega)

    def moments(self) -> Array:
        """From the unlimited series, whose moments converge faster."""
        return self._moments.copy()

    @cached_property
    def _moments(self) -> Array:
        by_cell, density = (self.cells.integrals * self.values).sum(axis=2), self.density
        if isinstance(density, SeriesDensity) and self.edges[0] == 0:
            first, above = self.values[0] / self.edges[1], by_cell[0, 1:].sum()
            by_cell[0, 0] = _action_from_zero(first, density.regular, above)
        return np.asarray(by_cell.sum(axis=1))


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


def summed(populations: dict[str, Spectrum], ledgers: Sequence[Ledger]) -> Series:
    """The sum of the populations, on the edges of them all. They have these `ledgers`."""
    frames, whole = list(populations.values()), of_sum(ledgers)
    first, edges = frames[0], distinct(np.concatenate([each.edges for each in frames]), 1e-14)
    cells, amounts = elements(first.basis, edges, first.values.shape[1]), np.zeros(len(whole))
    values, rates = np.zeros((2, cells.cells, cells.size))
    for frame, ledger in zip(frames, ledgers, strict=True):
        own = elements(frame.basis, frame.edges, cells.size)
        values += own.transfer(frame.values, cells)
        rates += own.transfer(frame.rates, cells)
        amounts += [frame.ledger[ledger[line]] if line in ledger else 0 for line in whole.lines]
    return Series(
        first.time, edges, values, rates, amounts, first.basis, first.scalars, populations
    )
