"""Triads on cells that serve only a few rates: the weak form, summed over its points.

    d/dt ∫φN = Σ weight·[K_ab n(a) n(b) − K_ac n(a) n(c) − K_bc n(b) n(c)] [φ(c) − φ(a) − φ(b)]

The points are those from which fixed cells get their blocks, and cost a tenth of those. Between
populations the sums are on the edges of them all, where each series is still a polynomial.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from triwave.model.budget import OUTFLOW
from triwave.model.feedback import Instant
from triwave.model.terms.triads import Triads
from triwave.numerics import legendre
from triwave.numerics.basis import Elements, elements
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, aligned, fma, load, mul, splat, store, take
from triwave.numerics.legendre import in_powers
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array, Indices
from triwave.schemes.collocation.lagged import Assembler
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.triads.pieces import find_pieces, through_spectra
from triwave.schemes.galerkin.triads.rules import Quadrature

_FEWER = 2  # points each way than blocks have, so as many as a cell has coefficients
_NOTHING = 1e-3  # × the tolerance: the share in the moments of a cell whose collisions are left out


_SLIVER = 1e-11  # edges of two populations that are closer count as one


def assembler(term: Triads) -> Assembler:
    return lambda spaces, now, shares: Collisions(term, spaces, now, shares)


class Collisions:
    def __init__(self, term: Triads, spaces: Spaces, now: Instant, shares: Sequence[Array]) -> None:
        self._term, self._spaces, space = term, spaces, spaces[term.population]
        edges = space.edges
        if term.origins:
            edges = distinct(np.concatenate([spaces[x].edges for x in term.populations]), _SLIVER)
        self._cells = cells = elements(space.basis, edges, space.size)
        system, seams = term.shapes[0]
        system = term.in_time.kernels.at(now.time) if term.in_time else system
        pieces = find_pieces(edges, term.open, False)[0]
        if not system.backscatter:
            for column, place in enumerate(term.members[:2]):
                own = legendre.cell_of(spaces[place].edges, (edges[1:] + edges[:-1]) / 2)
                pieces = pieces[shares[place][own[pieces[:, column]]] > _NOTHING]
        rules = Quadrature(system, seams, Elements(space.basis, edges, space.size - _FEWER))
        members = [term.populations.index(place) for place in term.members]
        self._batches = []
        for rule, kernels in rules.over(pieces) if len(pieces) else ():
            owners, count = (
                pieces[rule.owners].astype(np.int64),
                -(-rule.b[0].size // WIDTH) * WIDTH,
            )
            used = np.array(kernels if system.backscatter else kernels[:1])
            places, weights = (
                np.zeros((len(owners), 3, count)),
                np.zeros((len(owners), len(used), count)),
            )
            _pack(space.basis.root, edges, cells.x, owners, *rule[1:], used, places, weights)
            self._batches.append((through_spectra(owners, cells.cells, members), places, weights))

    def rate(self, now: Instant, state: Array) -> Array:
        term, cells, (sums, _) = self._term, self._cells, self._sums(now, state, 0)
        changes = (sums[:-1] @ in_powers(cells.size).T * cells.norms).reshape(
            -1, cells.cells, cells.size
        )
        rate = np.zeros(len(state))
        for place, change in zip(term.populations, changes, strict=True):
            space, own = self._spaces[place], rate[self._spaces.slices[place]]
            space.series(own)[...] = change = _moved(change, cells, space.elements)
            own[space.line(OUTFLOW)] = beyond = sums[-1, 1] * (place == term.population)
            if line := term.exchange(place):
                gained = np.vdot(space.elements.expansion(1), change) + beyond
                own[space.line(line)] = -line.sign * gained
        return rate

    def blocks(self, now: Instant, state: Array) -> Mapping[int, Array]:
        """The loss to larger partners. That to smaller ones nearly cancels the gain from them."""
        cells, size, place = self._cells, self._cells.size, self._term.members[0]
        moments = self._sums(now, state, 2 * size - 1)[1][: cells.cells]
        products = moments[:, np.add.outer(np.arange(size), np.arange(size))]
        found = in_powers(size) @ products @ in_powers(size).T
        found *= -cells.norms[:, None] / cells.widths[:, None, None]
        if self._term.origins:
            own = self._spaces[place].elements
            units = (_moved(np.tile(unit, (own.cells, 1)), own, cells) for unit in np.eye(size))
            found = np.stack([_moved(np.vecdot(found, x[:, None]), cells, own) for x in units], 2)
        return {place: found}

    def _sums(self, now: Instant, state: Array, losses: int) -> tuple[Array, Array]:
        """The rate, and the frequency of collisions with larger partners, by cell and power of
        its coordinate. The populations follow each other, and then comes the outflow, whose
        coordinate is ω."""
        cells, spaces = self._cells, self._spaces
        factor = self._term.factor(now) if self._term.factor else 1.0
        own = [
            _moved(spaces[x].series(state[spaces.slices[x]]), spaces[x].elements, cells)
            for x in self._term.populations
        ]
        powers = [each @ in_powers(cells.size) / cells.widths[:, None] for each in own]
        series = np.vstack([*powers, np.zeros(cells.size)])
        rates, frequencies = (aligned(len(series), x, WIDTH) for x in (cells.size, losses))
        for batch in self._batches:
            _sum(*batch, series, rates, frequencies)
        return factor * rates.sum(axis=2), factor * frequencies.sum(axis=2)


def _moved(series: Array, old: Elements, new: Elements) -> Array:
    return series if old is new else old.transfer(series, new)


@jit
def _pack(
    root: int,
    edges: Array,
    x: Array,
    cells: Indices,
    a: Array,
    b: Array,
    areas: Array,
    kernels: Array,
    places: Array,
    weights: Array,
) -> None:
    """Each member's place in its cell, and the kernels times the weights, in whole vectors."""
    for piece in range(len(cells)):
        j, k, m = cells[piece, 0], cells[piece, 1], cells[piece, 2]
        for row in range(b.shape[1]):
            of_a = _place(root, edges[j] + a[piece, row], x, j)
            for column in range(b.shape[2]):
                at, size = row * b.shape[2] + column, edges[k] + b[piece, row, column]
                total = edges[j] + a[piece, row] + size
                places[piece, 0, at], places[piece, 1, at] = of_a, _place(root, size, x, k)
                places[piece, 2, at] = _place(root, total, x, m) if m + 1 < len(x) else total
                for kind in range(len(kernels)):
                    weights[piece, kind, at] = (
                        kernels[kind, piece, row, column] * areas[piece, row, column]
                    )


@helper
def _place(root: int, omega: float, x: Array, cell: int) -> float:
    own = omega if root == 1 else np.cbrt(omega)
    return float(2 * (own - x[cell]) / (x[cell + 1] - x[cell]) - 1)


@jit
def _sum(
    cells: Indices,
    places: Array,
    weights: Array,
    series: Array,
    rates: Array,
    frequencies: Array,
) -> None:
    count, kinds, minus = places.shape[2], weights.shape[1], splat(-1.0)
    for piece in range(len(cells)):
        j, k, m = cells[piece, 0], cells[piece, 1], cells[piece, 2]
        for first in range(0, count, WIDTH):
            at, of = 3 * piece * count + first, kinds * piece * count + first
            a, b, c = load(places, at), load(places, at + count), load(places, at + 2 * count)
            at_a, at_b = _value(series, j, a), _value(series, k, b)
            frequency = mul(load(weights, of), at_b)
            triads = mul(frequency, at_a)
            if kinds > 1:
                back = fma(
                    load(weights, of + count), at_a, mul(load(weights, of + 2 * count), at_b)
                )
                triads = fma(mul(minus, back), _value(series, m, c), triads)
            _deposit(frequencies, j, a, frequency)
            _deposit(rates, j, a, mul(minus, triads))
            _deposit(rates, k, b, mul(minus, triads))
            _deposit(rates, m, c, triads)


@helper
def _value(series: Array, cell: int, place: object) -> object:
    value = splat(0.0)
    for power in range(series.shape[1] - 1, -1, -1):
        value = fma(value, place, take(series, cell * series.shape[1] + power))
    return value


@helper
def _deposit(sums: Array, cell: int, place: object, value: object) -> None:
    for power in range(sums.shape[1]):
        at = (cell * sums.shape[1] + power) * WIDTH
        store(sums, at, add(load(sums, at), value))
        value = mul(value, place)
