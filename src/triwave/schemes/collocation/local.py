"""The terms that join only neighbouring sizes, on moving cells."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from triwave.model.budget import INJECTED, OUTFLOW, Line
from triwave.model.feedback import Instant
from triwave.model.terms.base import Term
from triwave.model.terms.damping import Damping
from triwave.model.terms.growth import EVAPORATED, GROWN, WALL, Growth
from triwave.model.terms.nucleation import NUCLEATED, Nucleation
from triwave.model.terms.source import Source
from triwave.model.terms.transfer import Arrival, Departure
from triwave.numerics import legendre
from triwave.numerics.basis import norms
from triwave.numerics.types import Array, Mask
from triwave.schemes.collocation.cells import Cells, panels_of
from triwave.schemes.collocation.transport import Transport


class Local:
    """A term on given cells, with given quantities. Making it evaluates its formulas."""

    def add(self) -> None:
        """Add it to the linear equation."""
        raise NotImplementedError

    def lines(self, series: Array, numbers: Array) -> Mapping[Line, Array]:
        """The rate of each line of the budget that it fills, by node."""
        raise NotImplementedError


class Growing(Local):
    """Under a closed top, particles gather in a thin cell, within which they do not grow."""

    def __init__(self, term: Growth, system: Transport, now: Instant, follows: Mask) -> None:
        self._system, cells = system, system.cells
        (above, below), self._speeds = term.speeds(cells.edges, cells.omega, now)
        system.drifts = above - system.velocities
        self._up = np.maximum(below - system.velocities, 0)[:, 1:] * ~follows[1:]
        self._down = np.maximum(-system.drifts[:, :-1], 0) * ~follows[:-1]
        if not term.open:
            self._up[:, -1] = 0
            gathering = cells.omega > (1 - WALL) * cells.edges[0, -1]
            self._speeds = np.where(gathering, np.minimum(self._speeds, 0), self._speeds)

    def add(self) -> None:
        self._system.speeds, self._system.up, self._system.down = self._speeds, self._up, self._down

    def lines(self, series: Array, numbers: Array) -> Mapping[Line, Array]:
        cells = self._system.cells
        lowest = series[:, 0] @ legendre.at_bottom(cells.size) / cells.widths[:, 0]
        highest = series[:, -1].sum(axis=1) / cells.widths[:, -1]
        return {
            GROWN: np.vecdot(self._speeds * cells.stretch(cells.points), numbers),
            EVAPORATED: cells.edges[:, 0] * self._down[:, 0] * lowest,
            OUTFLOW: cells.edges[:, -1] * self._up[:, -1] * highest,
        }


class Nucleating(Local):
    """The cell into which nuclei grow gains B·φ(their size). At ω_min they may not be able to.

    It is made after the growth.
    """

    def __init__(self, term: Nucleation, system: Transport, now: Instant, _: Mask) -> None:
        self._system, cells, self._born = system, system.cells, term.rate.along(now)[:, 0]
        size = term.coordinate(now) if term.size else cells.x[:, :1]
        self._x = size = size.clip(cells.x[:, :1], cells.x[:, -1:])
        below, nodes = (cells.x < size).sum(axis=1), np.arange(len(size))
        at_edge = cells.x[nodes, below] == size[:, 0]
        rises = at_edge & (system.drifts[nodes, below] > 0)
        self._cells = np.minimum(below - 1 + rises, cells.x.shape[1] - 2)
        self._mass = self._born * cells.sizes(size[:, 0])
        self.blocked = self._born * (self._cells < 0)
        """The rate of those that cannot enter."""

    def add(self) -> None:
        cells, nodes, own = self._system.cells, np.arange(len(self._x)), self._cells.clip(0)
        places = 2 * (self._x[:, 0] - cells.x[nodes, own]) / cells.widths[nodes, own] - 1
        tests = legendre.polynomials(places, cells.size) * norms(cells.size)
        self._system.rates[nodes, own] += (self._born - self.blocked)[:, None] * tests

    def lines(self, series: Array, numbers: Array) -> Mapping[Line, Array]:
        return {NUCLEATED: self._mass, EVAPORATED: self._mass * (self._cells < 0)}


class Feeding(Local):
    def __init__(self, term: Source, system: Transport, now: Instant, _: Mask) -> None:
        self._system, cells = system, system.cells
        self._born = term.schedule.profile(cells.omega, *now) * cells.weights

    def add(self) -> None:
        self._system.born += self._born

    def lines(self, series: Array, numbers: Array) -> Mapping[Line, Array]:
        return {INJECTED: np.vecdot(self._born, self._system.cells.omega)}


class Draining(Local):
    def __init__(self, term: Damping, system: Transport, now: Instant, _: Mask) -> None:
        self._system, self._rates = system, term.schedule.profile(system.cells.omega, *now)
        self._line = term.lines[0]

    def add(self) -> None:
        self._system.damping += self._rates

    def lines(self, series: Array, numbers: Array) -> Mapping[Line, Array]:
        return {self._line: np.vecdot(self._rates * self._system.cells.omega, numbers)}


def arriving(term: Arrival, now: Instant, origin: Cells, series: Array, target: Cells) -> Array:
    """The rate of the `target`'s series, from the stream rN of the `series` on the `origin`.

    Cut by each other's edges, both sets of cells have the same pieces, and so the same points.
    """
    panels = panels_of(term.schedules, origin.basis, now.time[:, 0])
    there, here = origin.cut_by(target, panels), target.cut_by(origin, panels)
    rates = term.departure.schedule.profile(there.omega, *now)
    return here.moments(rates * there.numbers(series))


LOCAL: dict[type[Term], Callable[[Any, Transport, Instant, Mask], Local]] = {
    Growth: Growing,
    Nucleation: Nucleating,
    Source: Feeding,
    Damping: Draining,
    Departure: Draining,
}
