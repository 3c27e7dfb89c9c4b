"""The 4-wave weak form in two and three dimensions, one shift s = b − a = d − c at a time:

    d/dt ∫φN = ∫ds ∬_{b<c} W [P(c, d) D(a, b) − P(a, b) D(c, d)] [Δφ(c, d) − Δφ(a, b)] db dc,

where, for a pair (x, y), P = n_y (n_x + 1 for bosons), D = n_y − n_x and Δφ = φ(y) − φ(x).

A segment has the three members x, x + s and x + 2s, and two sides: side 0 is the pair (a, b), and
side 1 the pair (c, d). Each side deposits Δφ·(P ΣD − D ΣP), the sums taken over the other side:
below it for side 1, and above it for side 0. The two use one matrix and its transpose, so their
deposits cancel for φ = ω.

If W is a function of (a, b) times one of (c, d), these are in the `weights`, and the sums over
whole segments are running sums, at a cost of cells². Otherwise W has a block for each two segments.
"""

from typing import NamedTuple

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, across, add, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.quartets.segments import (
    Segments,
    deposit,
    evaluate,
)

BLOCK = WIDTH * WIDTH
P, D, SUM_P, SUM_D = (2 * WIDTH * i for i in range(4))  # in a segment's work; then by side
WORK = 8 * WIDTH


class Blocks(NamedTuple):
    """W between two segments of a shift, at the few nodes that each has for this."""

    basis: Array
    """The polynomial of each of those nodes, at a segment's own. Empty for running sums."""
    rows: Array
    """By upper segment and node: a row over the lower segments and their nodes, padded to lanes."""
    starts: Indices
    """Each segment's first row, and then the end."""
    lowest: Indices
    """By segment: the first that it meets."""


class Coupling(NamedTuple):
    weights: Array
    """By segment, side and node."""
    within: Array
    """W within a segment: by side, segment, node of the other side, and own node. For running sums
    one serves all segments."""
    blocks: Blocks
    bosons: float


@helper
def block_within(w: Coupling, side: int, segment: int) -> int:
    return int((side * w.within.shape[1] + min(segment, w.within.shape[1] - 1)) * BLOCK)


@helper
def row_length(w: Blocks, segment: int) -> int:
    return int((w.starts[segment + 1] - w.starts[segment]) // len(w.basis))


@helper
def fill_sums(at: Segments, w: Coupling, line: int, series: Array, n: Array, work: Array) -> int:
    """Fill `n` and `work` for one shift, and count its segments."""
    first, count = at.firsts[line], at.firsts[line + 1] - at.firsts[line]
    for own in range(count):
        evaluate(at, first + own, series, n, 3 * own * WIDTH)
        for side in range(2):
            lower, upper = load(n, (3 * own + side) * WIDTH), load(n, (3 * own + side + 1) * WIDTH)
            weight, here = (
                load(w.weights, (2 * (first + own) + side) * WIDTH),
                own * WORK + side * WIDTH,
            )
            store(work, here + P, mul(weight, mul(upper, add(lower, splat(w.bosons)))))
            store(work, here + D, mul(weight, fma(lower, splat(-1.0), upper)))
    for side in range(2):
        p = d = 0.0
        for turn in range(count):
            own, sum_p, sum_d = turn if side else count - 1 - turn, splat(p), splat(d)
            block, there = block_within(w, side, first + own), own * WORK + (1 - side) * WIDTH
            for node in range(WIDTH):
                share = load(w.within, block + node * WIDTH)
                sum_p = fma(take(work, there + P + node), share, sum_p)
                sum_d = fma(take(work, there + D + node), share, sum_d)
            store(work, own * WORK + side * WIDTH + SUM_P, sum_p)
            store(work, own * WORK + side * WIDTH + SUM_D, sum_d)
            if len(w.blocks.basis) == 0:
                p += across(load(work, there + P))
                d += across(load(work, there + D))
    if len(w.blocks.basis):
        _add_blocks(w.blocks, first, count, work)
    return int(count)


@helper
def _add_blocks(w: Blocks, first: int, count: int, work: Array) -> None:
    """Add the other segments to the sums. One pass over W serves both sides."""
    nodes = len(w.basis)
    size = count * nodes + WIDTH
    # P of side 0 and of side 1, and then D, by segment and node.
    given, sums = np.zeros(4 * size), np.zeros(4 * size)
    for own in range(count):
        for part in range(4):
            values = load(work, own * WORK + P + part * WIDTH)
            for node in range(nodes):
                given[part * size + own * nodes + node] = across(
                    mul(values, load(w.basis, node * WIDTH))
                )
    for own in range(count):
        length, lowest = row_length(w, first + own), (w.lowest[first + own] - first) * nodes
        for node in range(nodes):
            row, here = w.starts[first + own] + node * length - lowest, own * nodes + node
            own_p, own_d = take(given, size + here), take(given, 3 * size + here)
            p = d = splat(0.0)
            for other in range(lowest, lowest + length, WIDTH):
                weight = load(w.rows, row + other)
                p = fma(weight, load(given, other), p)
                d = fma(weight, load(given, 2 * size + other), d)
                store(sums, other, fma(weight, own_p, load(sums, other)))
                store(sums, 2 * size + other, fma(weight, own_d, load(sums, 2 * size + other)))
            sums[size + here], sums[3 * size + here] = across(p), across(d)
    for own in range(count):
        for part in range(4):
            values = load(work, own * WORK + SUM_P + part * WIDTH)
            for node in range(nodes):
                share = take(sums, part * size + own * nodes + node)
                values = fma(share, load(w.basis, node * WIDTH), values)
            store(work, own * WORK + SUM_P + part * WIDTH, values)


@jit
def rate(at: Segments, w: Coupling, series: Array, start: int, stop: int, out: Array) -> None:
    """Add the rate of these shifts to `out`, by cell, power and node."""
    most, minus = 3 * len(series) + 3, splat(-1.0)
    n, work = np.empty(3 * most * WIDTH), np.empty(most * WORK)
    for line in range(start, stop):
        for own in range(fill_sums(at, w, line, series, n, work)):
            before = splat(0.0)
            for member in range(3):
                here, term = own * WORK + member * WIDTH, splat(0.0)
                if member < 2:
                    gain = mul(load(work, here + P), load(work, here + SUM_D))
                    term = fma(mul(load(work, here + D), load(work, here + SUM_P)), minus, gain)
                deposit(at, at.firsts[line] + own, member, fma(term, minus, before), out)
                before = term
