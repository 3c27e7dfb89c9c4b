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


class Coupling(NamedTuple):
    weights: Array
    """By segment, side and node."""
    blocks: Array
    """By side, block, node of the other side, and own node."""
    firsts: Indices
    """Each shift's first block; that of its segments i ≤ j follows at j(j + 1)/2 + i. Empty for
    running sums, whose one block holds the shares within a segment."""
    bosons: float


@helper
def reach(w: Coupling, side: int, own: int, count: int) -> tuple[int, int]:
    """The segments of the other side that are summed by blocks."""
    if len(w.firsts) == 0:
        return own, own + 1
    return (0, own + 1) if side else (own, count)


@helper
def block_of(w: Coupling, line: int, side: int, own: int, other: int) -> int:
    upper = max(own, other)
    index = w.firsts[line] + upper * (upper + 1) // 2 + min(own, other) if len(w.firsts) else 0
    return int((side * w.blocks.shape[1] + index) * BLOCK)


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
            start, stop = reach(w, side, own, count)
            for other in range(start, stop):
                block, there = (
                    block_of(w, line, side, own, other),
                    other * WORK + (1 - side) * WIDTH,
                )
                for node in range(WIDTH):
                    share = load(w.blocks, block + node * WIDTH)
                    sum_p = fma(take(work, there + P + node), share, sum_p)
                    sum_d = fma(take(work, there + D + node), share, sum_d)
            store(work, own * WORK + side * WIDTH + SUM_P, sum_p)
            store(work, own * WORK + side * WIDTH + SUM_D, sum_d)
            if len(w.firsts) == 0:
                p += across(load(work, own * WORK + (1 - side) * WIDTH + P))
                d += across(load(work, own * WORK + (1 - side) * WIDTH + D))
    return int(count)


@jit
def rate(at: Segments, w: Coupling, series: Array, start: int, stop: int, out: Array) -> None:
    """For these shifts, add to `out`, by cell, power and node."""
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
