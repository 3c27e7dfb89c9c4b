"""Triads on cells that serve only a few rates: the weak form, summed over its points.

    d/dt ∫φN = Σ weight·[K_ab n(a) n(b) − K_ac n(a) n(c) − K_bc n(b) n(c)] [φ(c) − φ(a) − φ(b)]

The points are those from which fixed cells get their blocks, and cost a tenth of those.
"""

import numpy as np

from triwave.model.budget import OUTFLOW
from triwave.model.feedback import Instant
from triwave.model.terms.triads import Triads
from triwave.numerics.basis import Elements, norms
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, aligned, fma, load, mul, splat, store, take
from triwave.numerics.legendre import in_powers
from triwave.numerics.types import Array, Indices
from triwave.schemes.collocation.lagged import Assembler
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.triads.pieces import find_pieces
from triwave.schemes.galerkin.triads.rules import Quadrature

_FEWER = 2  # points each way than blocks have, so as many as a cell has coefficients
_NOTHING = 1e-3  # × the tolerance: the share in the moments of a cell whose collisions are left out


def assembler(term: Triads) -> Assembler:
    return lambda space, now, shares: Collisions(term, space, now, shares)


class Collisions:
    def __init__(self, term: Triads, space: Space, now: Instant, shares: Array) -> None:
        self._term, self._space, cells = term, space, space.elements
        system, seams = term.shapes[0]
        system = term.in_time.kernels.at(now.time) if term.in_time else system
        pieces = find_pieces(space.edges, term.open, False)[0]
        if not system.backscatter:
            pieces = pieces[(shares > _NOTHING)[pieces[:, :2]].all(axis=1)]
        rules = Quadrature(system, seams, Elements(space.basis, space.edges, space.size - _FEWER))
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
            _pack(space.basis.root, space.edges, cells.x, owners, *rule[1:], used, places, weights)
            self._batches.append((owners, places, weights))

    def rate(self, now: Instant, state: Array) -> Array:
        space, (sums, _) = self._space, self._sums(now, state, 0)
        rate = space.state(sums[:-1] @ in_powers(space.size).T * norms(space.size))
        rate[space.line(OUTFLOW)] = sums[-1, 1]
        return rate

    def blocks(self, now: Instant, state: Array) -> Array:
        """The loss to larger partners. That to smaller ones nearly cancels the gain from them."""
        space, size = self._space, self._space.size
        moments = self._sums(now, state, 2 * size - 1)[1][:-1]
        products = moments[:, np.add.outer(np.arange(size), np.arange(size))]
        found = in_powers(size) @ products @ in_powers(size).T
        return np.asarray(-found * norms(size)[:, None] / space.elements.widths[:, None, None])

    def _sums(self, now: Instant, state: Array, losses: int) -> tuple[Array, Array]:
        """By cell and power of its coordinate: the rate, and the frequency of collisions with
        larger partners. Above the cells is the outflow, whose coordinate is ω."""
        space, factor = self._space, self._term.factor(now) if self._term.factor else 1.0
        series = np.zeros((space.cells + 1, space.size))
        series[:-1] = space.series(state) @ in_powers(space.size) / space.elements.widths[:, None]
        rates, frequencies = (aligned(len(series), x, WIDTH) for x in (space.size, losses))
        for batch in self._batches:
            _sum(*batch, series, rates, frequencies)
        return factor * rates.sum(axis=2), factor * frequencies.sum(axis=2)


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
