"""Quadrature along lines, on which the members of a collision depend on one variable x.

A line is cut into segments wherever a member meets an edge, and each has a Gauss node in each lane.
The nodes are even in √x, which takes up the roots that the densities of modes have at 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from triwave.model.budget import ACTION_OUTFLOW, OUTFLOW
from triwave.numerics import legendre
from triwave.numerics.jit import helper
from triwave.numerics.lanes import WIDTH, add, fma, load, mul, splat, store, take
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.space import Space

_NARROW = 0.1  # a cell's width over its frequency, under which the lines must resolve it too
_MOST_JUMPS = 8  # each adds half the first cuts; more come from a histogram, and are small


class Segments(NamedTuple):
    """What the compiled sums need."""

    firsts: Indices
    """Each line's first segment, and then the count."""
    cells: Indices
    """By segment and member."""
    xi: Array
    """The place in its cell, by segment, member and node."""
    scales: Array
    """n over the series, likewise; of one segment if they are all alike."""


class Lines(NamedTuple):
    segments: Segments
    omega: Array
    """By member, segment and node."""
    weights: Array
    """Of the integral over x, by segment and node."""
    across: Array
    """The weight of each segment's line, in a column."""


@dataclass(frozen=True)
class Grid:
    """The cells of a space as the compiled sums see them, with series and tests in powers of ξ.

    Above an open top there is one more cell, which is empty. What enters it is the outflow.
    """

    space: Space
    open: bool
    scale: Callable[[Array], Array | float]
    """n over the series."""

    @cached_property
    def edges(self) -> Array:
        return np.append(self.space.edges, [2 * self.space.edges[-1]] * self.open)

    @property
    def marks(self) -> list[float]:
        """The frequencies at which n jumps: the ends of the domain, and those of the data."""
        edges, jumps = self.space.edges, self.space.jumps
        return [edges[0], edges[-1], *jumps * (len(jumps) <= _MOST_JUMPS)]

    @property
    def narrowest(self) -> Array:
        """The lower edge of the narrowest cell, if it is narrow."""
        edges = self.space.edges
        ratios = edges[:-1] / edges[1:]
        return edges[[ratios.argmax()]] if ratios.max() > 1 - _NARROW else edges[:0]

    def across(self, cuts: list[Array], low: float, high: float) -> tuple[Array, Array]:
        """The places of the lines, and their weights.

        Between two `cuts` of one kind, a test function gives a polynomial. Those of the first kind
        have a root below them, which a change of variable takes up, at twice the degree. A range
        gets nodes by the largest share that it has of such a polynomial.
        """
        inner = [x[(x > low) & (x < high - 1e-3 * (high - low))] for x in cuts[1:]]
        inner = [cuts[0][(cuts[0] > low) & (cuts[0] < high)], *inner]
        kinds = [distinct(np.r_[low, x, high], 1e-9) for x in inner]
        ends = distinct(np.concatenate(kinds), 1e-9)
        middles = (ends[1:] + ends[:-1]) / 2
        spans, *others = (np.diff(x)[legendre.cell_of(x, middles)] for x in kinds)
        tops = kinds[0][legendre.cell_of(kinds[0], middles) + 1]
        far, near = (np.sqrt((tops - x).clip(0) / spans) for x in (ends[:-1], ends[1:]))
        shares = np.maximum(far - near, np.diff(ends) / np.min(others, axis=0))
        counts = np.ceil((self.space.size + 2) * np.sqrt(shares)).astype(int).clip(2)
        nodes, weights = np.hstack([legendre.gauss(count) for count in counts.tolist()])
        far, near, spans, tops = (x.repeat(counts) for x in (far, near, spans, tops))
        roots = far + (near - far) * nodes
        return tops - spans * roots**2, 2 * spans * roots * (far - near) * weights

    def lines(
        self,
        rule: tuple[Array, Array],
        members: Callable[[Array, Array], list[Array]],
        crossings: list[Array],
        ends: tuple[Array | float, Array],
    ) -> Lines:
        """`members` takes the place of a line and x, which runs between the two `ends`. The
        `crossings` are the x at which members meet edges, with a row for each line.

        The first cell is cut once more, since polynomials have twice their degree in √x.
        """
        edges, (nodes, weights) = self.edges, legendre.gauss(WIDTH)
        cuts = np.sort(
            np.hstack([*crossings, crossings[0][:, 1:2] / 9, *np.broadcast_arrays(*ends)]).clip(
                *ends
            )
        )
        owners, places = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        low, high = cuts[owners, places, None], cuts[owners, places + 1, None]
        first = np.sqrt(low)
        step = (high - low) / (first + np.sqrt(high))
        roots = first + step * nodes
        omega = np.array(members(rule[0][owners, None], roots * roots))
        cells = legendre.cell_of(edges, omega[..., WIDTH // 2, None])
        xi = (omega - edges[cells]) * (2 / np.diff(edges))[cells] - 1
        scales = np.asarray(self.scale(omega))
        scales = scales if scales.ndim else np.full((len(omega), 1, WIDTH), scales)
        xi, scales = xi.swapaxes(0, 1).copy(), scales.swapaxes(0, 1).copy()
        segments = Segments(
            owners.searchsorted(np.arange(len(cuts) + 1)), cells[..., 0].T.copy(), xi, scales
        )
        return Lines(segments, omega, 2 * step * weights * roots, rule[1][owners, None])

    def powers(self, state: Array) -> Array:
        found = np.zeros((len(self.edges) - 1, self.space.size))
        found[: self.space.cells] = (self._to_powers @ self.space.series(state)[..., None])[..., 0]
        return found

    def add_rate(self, sums: Array, rate: Array) -> None:
        """The `sums` are by cell and power; they and the `rate` may have one more axis."""
        space, tests = (
            self.space,
            legendre.in_powers(self.space.size) * self.space.elements.norms[:, None],
        )
        tested = tests @ sums[: space.cells].reshape(space.cells, space.size, -1)
        rate[space.spectrum] += tested.reshape(-1, *rate.shape[1:])
        if self.open:
            action, first = sums[-1, :2]
            rate[space.line(ACTION_OUTFLOW)] += action
            rate[space.line(OUTFLOW)] += space.edges[-1] * (1.5 * action + 0.5 * first)

    def by_series(self, sums: Array) -> Array:
        """The derivatives by the series, from those by cell and lane on the last two axes."""
        by_cell = sums.reshape(-1, *sums.shape[2:])[:, : self.space.cells, : self.space.size]
        found = (by_cell.swapaxes(0, 1) @ self._to_powers).swapaxes(0, 1)
        return np.asarray(found.reshape(*sums.shape[:2], -1))

    @cached_property
    def _to_powers(self) -> Array:
        return np.asarray(
            legendre.in_powers(self.space.size).T / self.space.elements.widths[:, None, None]
        )


@helper
def evaluate(at: Segments, segment: int, series: Array, n: Array, first: int) -> None:
    """Each member's n, as vectors from `first` on."""
    for member in range(at.cells.shape[1]):
        xi, value = load(at.xi, (segment * at.cells.shape[1] + member) * WIDTH), splat(0.0)
        for power in range(series.shape[1] - 1, -1, -1):
            value = fma(
                value, xi, take(series, at.cells[segment, member] * series.shape[1] + power)
            )
        store(
            n, first + member * WIDTH, mul(value, load(at.scales, scales_at(at, segment, member)))
        )


@helper
def scales_at(at: Segments, segment: int, member: int) -> int:
    return int(min(segment, len(at.scales) - 1) * at.cells.shape[1] + member) * WIDTH


@helper
def deposit(at: Segments, segment: int, member: int, value: object, out: Array) -> None:
    """Add value·ξ^power to `out`, which is by cell, power and node."""
    xi = load(at.xi, (segment * at.cells.shape[1] + member) * WIDTH)
    for power in range(out.shape[1]):
        add_to(out, (at.cells[segment, member] * out.shape[1] + power) * WIDTH, value)
        value = mul(value, xi)


@helper
def fill_powers(at: Segments, segment: int, size: int, powers: Array) -> None:
    """Fill `powers` with those of ξ, in a row for each member and node."""
    for row in range(len(powers)):
        value, xi = 1.0, at.xi[segment, row // WIDTH, row % WIDTH]
        for power in range(size):
            powers[row, power] = value
            value *= xi


@helper
def add_products(out: Array, cell: int, tests: Array, first: int, column: int, of: Array) -> None:
    """Add Σ_node tests[first + node, power]·of[column, node] to out[cell, power, column]."""
    at = column * WIDTH * WIDTH
    v0, v1, v2, v3 = load(of, at), load(of, at + 8), load(of, at + 16), load(of, at + 24)
    v4, v5, v6, v7 = load(of, at + 32), load(of, at + 40), load(of, at + 48), load(of, at + 56)
    for power in range(out.shape[1]):
        t, place = (
            first * WIDTH + power,
            ((cell * out.shape[1] + power) * len(out) + column) * WIDTH,
        )
        even = fma(take(tests, t), v0, fma(take(tests, t + 16), v2, load(out, place)))
        odd = fma(take(tests, t + 8), v1, mul(take(tests, t + 24), v3))
        even = fma(take(tests, t + 32), v4, fma(take(tests, t + 48), v6, even))
        odd = fma(take(tests, t + 40), v5, fma(take(tests, t + 56), v7, odd))
        store(out, place, add(even, odd))


@helper
def add_to(array: Array, at: int, values: object) -> None:
    store(array, at, add(load(array, at), values))
