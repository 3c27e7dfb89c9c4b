"""The 4-wave weak form by running sums, at a cost of cells².

Order a quartet as a < b < c < d, with the shift s = b − a = d − c. Then

    d/dt ∫φN = 16π⁴ ∫ds ∬_{b<c} √a [P(c, d) D(a, b) − P(a, b) D(c, d)] [Δφ(c, d) − Δφ(a, b)] db dc,

where, for a pair (x, y), P = n_y (n_x + 1 for bosons), D = n_y − n_x and Δφ = φ(y) − φ(x).

For each s, b and c share one mesh of pieces, with a Gauss node in each lane. A piece has the three
members x − s, x and x + s, and two sides: side 0 is the pair (a, b), and side 1 the pair (c, d).
Each side deposits Δφ·(P ΣD − D ΣP), the sums taken over the other side: below it for side 1, and
above it for side 0. Within a piece the two use one matrix and its transpose, so that their deposits
cancel for φ = ω. Both n and φ are in powers of each cell's coordinate ξ.
"""

from typing import NamedTuple

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, across, add, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices

# Where a piece's vectors start in its part of the work array. ξ and n have one for each member,
# the others one for each side.
_XI, _N, _WEIGHT, _P, _D, _SUM_P, _SUM_D, _PIECE = (WIDTH * i for i in (0, 3, 6, 8, 10, 12, 14, 16))


class Rule(NamedTuple):
    edges: Array
    shifts: Array
    shift_weights: Array
    nodes: Array
    weights: Array
    partial: Array
    """[side, l, i]: the share of the other side's node l that counts for node i."""
    bosons: float


@helper
def _pieces(rule: Rule, s: float, n: Array, cells: Indices, work: Array) -> int:
    """Fill `cells` and `work` for the shift s, and count the pieces."""
    edges, size, count = rule.edges, n.shape[1], 0
    nodes, weights, last = load(rule.nodes, 0), load(rule.weights, 0), len(edges) - 2
    x, j, k, m = edges[0] + s, 0, 0, 0
    while x < edges[-1] - s:
        while j < last and edges[j + 1] + s <= x:
            j += 1
        while k < last and edges[k + 1] <= x:
            k += 1
        while m < last and edges[m + 1] - s <= x:
            m += 1
        stop = min(edges[j + 1] + s, min(edges[k + 1], edges[m + 1] - s))
        cells[count, 0], cells[count, 1], cells[count, 2] = j, k, m
        # The nodes are even in √a, which takes up the root.
        at, low, high = count * _PIECE, np.sqrt(max(x - s, 0.0)), np.sqrt(stop - s)
        step = (stop - x) / (low + high)
        root = fma(nodes, splat(step), splat(low))
        offset = mul(mul(nodes, splat(step)), add(root, splat(low)))
        weight = mul(mul(weights, splat(2 * step)), root)
        store(work, at + _WEIGHT, mul(weight, root))
        store(work, at + _WEIGHT + WIDTH, weight)
        for member in range(3):
            cell = cells[count, member]
            scale = 2 / (edges[cell + 1] - edges[cell])
            start = (x - edges[cell]) + (member - 1) * s
            xi, value = fma(offset, splat(scale), splat(start * scale - 1)), splat(0.0)
            for power in range(size - 1, -1, -1):
                value = fma(value, xi, splat(n[cell, power]))
            store(work, at + _XI + member * WIDTH, xi)
            store(work, at + _N + member * WIDTH, value)
        for side in range(2):
            here = at + side * WIDTH
            lower, upper = load(work, here + _N), load(work, here + _N + WIDTH)
            weight = load(work, here + _WEIGHT)
            store(work, here + _P, mul(weight, mul(upper, add(lower, splat(rule.bosons)))))
            store(work, here + _D, mul(weight, fma(lower, splat(-1.0), upper)))
        x, count = stop, count + 1
    for side in range(2):
        p = d = 0.0
        for turn in range(count):
            at = (turn if side else count - 1 - turn) * _PIECE
            other, sum_p, sum_d = at + (1 - side) * WIDTH, splat(p), splat(d)
            for node in range(WIDTH):
                share = load(rule.partial, (side * WIDTH + node) * WIDTH)
                sum_p = fma(take(work, other + _P + node), share, sum_p)
                sum_d = fma(take(work, other + _D + node), share, sum_d)
            store(work, at + _SUM_P + side * WIDTH, sum_p)
            store(work, at + _SUM_D + side * WIDTH, sum_d)
            p += across(load(work, other + _P))
            d += across(load(work, other + _D))
    return count


@jit
def rate(rule: Rule, n: Array, out: Array) -> None:
    """Add to `out`, shaped (cells, powers, lanes), whose lanes are still to be summed."""
    size, flat = n.shape[1], out.reshape(-1)
    cells, work = np.empty((3 * len(n) + 3, 3), np.int64), np.empty((3 * len(n) + 3) * _PIECE)
    for q in range(len(rule.shifts)):
        weight, minus = take(rule.shift_weights, q), splat(-1.0)
        for piece in range(_pieces(rule, rule.shifts[q], n, cells, work)):
            at, before = piece * _PIECE, splat(0.0)
            for member in range(3):
                here, term = at + member * WIDTH, splat(0.0)
                if member < 2:
                    gain = mul(load(work, here + _P), load(work, here + _SUM_D))
                    term = fma(mul(load(work, here + _D), load(work, here + _SUM_P)), minus, gain)
                value, xi = mul(fma(term, minus, before), weight), load(work, here + _XI)
                for power in range(size):
                    place = (cells[piece, member] * size + power) * WIDTH
                    store(flat, place, add(load(flat, place), value))
                    value = mul(value, xi)
                before = term


@jit
def jacobian(rule: Rule, n: Array, out: Array) -> None:
    """Add to `out`, shaped (cells, powers of φ, cells, lanes): a lane for each power of n."""
    size, flat, row = n.shape[1], out.reshape(-1), len(n) * WIDTH
    cells, work = np.empty((3 * len(n) + 3, 3), np.int64), np.empty((3 * len(n) + 3) * _PIECE)
    basis = np.zeros((3 * len(n) + 3) * 3 * WIDTH * WIDTH)  # by piece, member, node and power
    of_p, of_d = np.empty(row), np.empty(row)  # the gradients of the running sums
    slopes, change = np.empty(4 * WIDTH * WIDTH), np.empty(3 * WIDTH * WIDTH)
    for q in range(len(rule.shifts)):
        count, scale = _pieces(rule, rule.shifts[q], n, cells, work), rule.shift_weights[q]
        for piece in range(count):
            for i in range(3 * WIDTH):
                value = 1.0
                for power in range(size):
                    basis[(piece * 3 * WIDTH + i) * WIDTH + power] = value
                    value *= work[piece * _PIECE + _XI + i]
        for side in range(2):
            of_p[:] = 0.0
            of_d[:] = 0.0
            for turn in range(count):
                piece = turn if side else count - 1 - turn
                here, first = piece * _PIECE + side * WIDTH, piece * 3 * WIDTH * WIDTH
                _local(rule, side, piece * _PIECE, work, basis, first, slopes, change)
                # The running sums have met only the cells on one side of this piece.
                start, stop = (0, cells[piece, 1] + 1) if side else (cells[piece, 1], len(n))
                for upper in range(2):
                    member = side + upper
                    for power in range(size):
                        a = b = c = splat(0.0)
                        p = d = 0.0
                        for i in range(WIDTH):
                            test = basis[first + (member * WIDTH + i) * WIDTH + power]
                            test *= scale * (2 * upper - 1)
                            a = fma(splat(test), load(change, i * WIDTH), a)
                            b = fma(splat(test), load(change, (WIDTH + i) * WIDTH), b)
                            c = fma(splat(test), load(change, (2 * WIDTH + i) * WIDTH), c)
                            p += test * work[here + _P + i]
                            d -= test * work[here + _D + i]
                        place = (cells[piece, member] * size + power) * row
                        _add(flat, place + cells[piece, 0] * WIDTH, a)
                        _add(flat, place + cells[piece, 1] * WIDTH, b)
                        _add(flat, place + cells[piece, 2] * WIDTH, c)
                        for at in range(start * WIDTH, stop * WIDTH, WIDTH):
                            value_ = fma(splat(p), load(of_d, at), mul(splat(d), load(of_p, at)))
                            _add(flat, place + at, value_)
                for upper in range(2):
                    at = cells[piece, 1 - side + upper] * WIDTH
                    for i in range(WIDTH):
                        _add(of_p, at, load(slopes, (2 * upper * WIDTH + i) * WIDTH))
                        _add(of_d, at, load(slopes, ((2 * upper + 1) * WIDTH + i) * WIDTH))


@helper
def _local(
    rule: Rule,
    side: int,
    at: int,
    work: Array,
    basis: Array,
    first: int,
    slopes: Array,
    change: Array,
) -> None:
    """For each node: the gradients of the other side's P and D, by its lower and its upper member,
    in `slopes`; and that of this side's deposit within the piece, by member, in `change`."""
    here, other = at + side * WIDTH, at + (1 - side) * WIDTH
    change[:] = 0.0
    for upper in range(2):
        sign, theirs, ours = 2.0 * upper - 1, 1 - side + upper, side + upper
        for i in range(WIDTH):
            partner = _N + (1 - upper) * WIDTH + i
            powers = mul(
                load(basis, first + (theirs * WIDTH + i) * WIDTH), take(work, other + _WEIGHT + i)
            )
            by_p = splat(work[other + partner] + upper * rule.bosons)
            store(slopes, (2 * upper * WIDTH + i) * WIDTH, mul(powers, by_p))
            store(slopes, ((2 * upper + 1) * WIDTH + i) * WIDTH, mul(powers, splat(sign)))
            own = (work[here + partner] + upper * rule.bosons) * work[here + _SUM_D + i]
            own = (own - sign * work[here + _SUM_P + i]) * work[here + _WEIGHT + i]
            place = (ours * WIDTH + i) * WIDTH
            _add(change, place, mul(load(basis, first + place), splat(own)))
        for i in range(WIDTH):
            p = d = splat(0.0)
            for node in range(WIDTH):
                share = take(rule.partial, (side * WIDTH + node) * WIDTH + i)
                p = fma(share, load(slopes, (2 * upper * WIDTH + node) * WIDTH), p)
                d = fma(share, load(slopes, ((2 * upper + 1) * WIDTH + node) * WIDTH), d)
            value = fma(take(work, here + _P + i), d, mul(splat(-work[here + _D + i]), p))
            _add(change, (theirs * WIDTH + i) * WIDTH, value)


@helper
def _add(array: Array, at: int, values: object) -> None:
    store(array, at, add(load(array, at), values))
