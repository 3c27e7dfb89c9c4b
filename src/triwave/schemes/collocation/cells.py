"""Cells whose edges move, and a quadrature rule on them. Arrays start with the node in time.

A cell's series u gives the number per unit x as n = Σ_m u_m P_m / width.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from triwave.model.schedule import Schedule
from triwave.numerics import legendre
from triwave.numerics.basis import Basis
from triwave.numerics.jit import jit
from triwave.numerics.types import Array, Indices

_EXTRA = 3  # points of a piece beyond the coefficients of a cell
_FITTED = 8  # points of a panel, whose polynomial must match a profile
_MATCH = 1e-6  # relative; a Gauss rule then leaves about the square of this


class Cells:
    """The rule is on the pieces into which the `panels` cut the cells. They may differ by node."""

    def __init__(self, basis: Basis, x: Array, size: int, panels: Array) -> None:
        self.basis, self.x, self.size, self.widths = basis, x, size, x[:, 1:] - x[:, :-1]
        panels = panels if panels.ndim == 2 else panels[None].repeat(len(x), axis=0)
        shape = len(x), (x.shape[1] - 1 + panels.shape[1]) * (size + _EXTRA)
        self.points, self.shares = np.empty(shape), np.empty(shape)
        """x, and the weight in the mean over its cell."""
        self.owners = np.empty(shape, np.int64)
        self.places = np.empty(shape)
        """From −1 to 1 across the cell."""
        rule = legendre.gauss(size + _EXTRA)
        _place(x, panels, *rule, self.points, self.shares, self.owners, self.places)
        self.polynomials = legendre.polynomials(self.places, size)
        self.omega = self.sizes(self.points)

    @cached_property
    def edges(self) -> Array:
        """The edges in ω."""
        return self.sizes(self.x)

    def sizes(self, x: Array) -> Array:
        return x * x * x if self.basis.root == 3 else x

    def stretch(self, x: Array) -> Array | float:
        """dω/dx."""
        return 3 * x * x if self.basis.root == 3 else 1.0

    @cached_property
    def weights(self) -> Array:
        """The weights of the points in ∫ dω."""
        lengths = np.take_along_axis(self.widths, self.owners, axis=1)
        return np.asarray(self.shares * lengths * self.stretch(self.points))

    def numbers(self, series: Array) -> Array:
        """The particles that each point stands for, so that ∫ f N dω = Σ f·numbers."""
        found = np.empty(self.points.shape)
        _numbers(series, self.owners, self.polynomials, self.shares, found)
        return found

    def moments(self, numbers: Array) -> Array:
        """The series of each cell, from the particles at the points."""
        series = np.zeros((*self.widths.shape, self.size))
        _moments(numbers, self.owners, self.polynomials, series)
        return series

    def cut_by(self, other: "Cells", panels: Array) -> "Cells":
        """These cells, with their rule cut at the other's edges and at the `panels`."""
        cuts = np.hstack([other.x[:, 1:-1], panels[None].repeat(len(self.x), axis=0)])
        return Cells(self.basis, self.x, self.size, np.sort(cuts))


def masses(basis: Basis, x: Array, size: int) -> Array:
    """The weight of each coefficient in M1, on the edges along the last axis of `x`."""
    shares, weights = legendre.gauss(size)
    sizes = (x[..., :-1, None] + (x[..., 1:] - x[..., :-1])[..., None] * shares) ** basis.root
    return np.asarray(sizes * weights @ legendre.at_gauss(size, size).T)


def panels_of(schedules: Iterable[Schedule], basis: Basis, times: Array) -> Array:
    """The places in x at which the rule must be cut, for these profiles at these times."""
    found = [np.empty(0)]
    for each in schedules:
        if each.moving:
            found += [basis.coordinate(each.panels(time)[1:-1]) for time in times.tolist()]
        else:
            found.append(_few_panels(each, basis))
    return np.unique(np.concatenate(found))


@lru_cache(maxsize=256)
def _few_panels(schedule: Schedule, basis: Basis) -> Array:
    """The fewest of the schedule's panels on each of which its profile is a polynomial in x.

    A source whose shape follows the solution may come to lie anywhere, and so keeps them all.
    """
    profile, fine = schedule.profile, basis.coordinate(schedule.edges)
    if profile.shifts and not profile.is_rate:
        return fine[1:-1]

    def sampled(x: Array) -> Array:
        """The profile at x for each time. A density is multiplied by dω/dx, and a growth divided
        by it."""
        values = np.array([profile(x**basis.root, time) for time in schedule.peaks])
        if profile.is_rate or basis.root == 1:
            return values / (x * x if profile.is_speed and basis.root == 3 else 1)
        return values * x * x

    probes = legendre.nodes_in(fine, 3)[0]
    probed = sampled(probes)
    fit = (legendre.at_gauss(_FITTED, _FITTED) * legendre.gauss(_FITTED)[1]).T
    kept = np.array([0, len(fine) - 1])
    while True:
        cuts, owners = fine[kept], kept.searchsorted(np.arange(len(probes)), side="right") - 1
        values = sampled(legendre.nodes_in(cuts, _FITTED)[0])
        series = values @ fit * (2 * np.arange(_FITTED) + 1)
        places = 2 * (probes - cuts[owners, None]) / np.diff(cuts)[owners, None] - 1
        fitted = np.einsum("tpm,pqm->tpq", series[:, owners], legendre.polynomials(places, _FITTED))
        floors = _MATCH * np.abs(values).max(axis=2)[:, owners] + np.abs(probed).max(axis=2)
        missed = (np.abs(fitted - probed).max(axis=2) > _MATCH * floors).any(axis=0)
        middles = (kept[1:] + kept[:-1])[np.unique(owners[missed])] // 2
        if not len(more := np.setdiff1d(middles, kept)):
            return np.asarray(cuts[1:-1])
        kept = np.union1d(kept, more)


@jit
def _place(
    edges: Array,
    panels: Array,
    nodes: Array,
    weights: Array,
    points: Array,
    shares: Array,
    owners: Indices,
    places: Array,
) -> None:
    for i in range(len(edges)):
        cell, panel, low, last = 0, 0, edges[i, 0], edges.shape[1] - 2
        for piece in range(points.shape[1] // len(nodes)):
            start, end = edges[i, cell], edges[i, cell + 1]
            cut = panel < panels.shape[1] and (panels[i, panel] < end or cell == last)
            high = min(max(panels[i, panel], low), end) if cut else end
            for node in range(len(nodes)):
                at, offset = piece * len(nodes) + node, low - start + (high - low) * nodes[node]
                points[i, at], places[i, at] = start + offset, 2 * offset / (end - start) - 1
                shares[i, at], owners[i, at] = weights[node] * (high - low) / (end - start), cell
            low = high
            if cut:
                panel += 1
            else:
                cell += 1


@jit
def _numbers(series: Array, owners: Indices, polynomials: Array, shares: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        for at in range(out.shape[1]):
            total = 0.0
            for m in range(series.shape[2]):
                total += series[i, owners[i, at], m] * polynomials[i, at, m]
            out[i, at] = total * shares[i, at]


@jit
def _moments(numbers: Array, owners: Indices, polynomials: Array, series: Array) -> None:
    for i in range(numbers.shape[0]):
        for at in range(numbers.shape[1]):
            for m in range(series.shape[2]):
                series[i, owners[i, at], m] += (2 * m + 1) * numbers[i, at] * polynomials[i, at, m]
