"""The derivative of `sums.rate`. A vector has a lane for each power of ξ in the series of n."""

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, fma, load, mul, splat, store, take
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets.segments import (
    Segments,
    add_products,
    add_to,
    fill_powers,
    scales_at,
)
from triwave.schemes.galerkin.quartets.sums import (
    BLOCK,
    SUM_D,
    SUM_P,
    WORK,
    Blocks,
    Coupling,
    D,
    P,
    block_within,
    fill_sums,
    row_length,
)


@jit
def jacobian(at: Segments, w: Coupling, series: Array, start: int, stop: int, out: Array) -> None:
    """Add the Jacobian of these shifts to `out`, by cell and power of φ, and by cell and power
    of n."""
    most, cells, running = 3 * len(series) + 3, len(series), len(w.blocks.basis) == 0
    n, work = np.empty(3 * most * WIDTH), np.empty(most * WORK)
    powers = np.zeros((3 * WIDTH, WIDTH))
    # By segment, side, and member: ±φ, and the gradients of P and D; each by node and power.
    tests, slopes = np.empty((most, 2, 2, WIDTH, WIDTH)), np.empty((most, 2, 2, 2, WIDTH, WIDTH))
    change, totals = np.zeros((cells, WIDTH, WIDTH)), np.empty((2, cells, WIDTH))
    for line in range(start, stop):
        first, count = at.firsts[line], fill_sums(at, w, line, series, n, work)
        for own in range(count):
            fill_powers(at, first + own, series.shape[1], powers)
            _differentiate(at, w, first, own, n, powers, tests, slopes)
        if not running:
            _by_blocks(at, w.blocks, first, count, tests, slopes, work, out)
        for side in range(2):
            totals[:] = 0.0
            for turn in range(count):
                own = turn if side else count - 1 - turn
                here, pair = own * WORK + side * WIDTH, 2 * (2 * own + side)
                for upper in range(_members(at, first + own, side)):
                    cell = at.cells[first + own, side + upper]
                    _by_own(slopes, pair + upper, work, here, change, cell)
                block, theirs = block_within(w, side, first + own), 2 * (2 * own + 1 - side)
                for upper in range(_members(at, first + own, 1 - side)):
                    cell = at.cells[first + own, 1 - side + upper]
                    _by_sums(w.within, block, slopes, theirs + upper, work, here, change, cell)
                for member in range(3):
                    column = at.cells[first + own, member]
                    if member and column == at.cells[first + own, member - 1]:
                        continue
                    for upper in range(_members(at, first + own, side)):
                        cell = at.cells[first + own, side + upper]
                        add_products(out, cell, tests, (pair + upper) * WIDTH, column, change)
                    for node in range(WIDTH):
                        store(change, column * BLOCK + node * WIDTH, splat(0.0))
                if running:
                    _by_totals(at, first, count, own, side, tests, slopes, work, totals, out)


@helper
def _members(at: Segments, segment: int, side: int) -> int:
    """Two in one cell count as one."""
    return 1 if at.cells[segment, side] == at.cells[segment, side + 1] else 2


@helper
def _differentiate(
    at: Segments,
    w: Coupling,
    first: int,
    own: int,
    n: Array,
    powers: Array,
    tests: Array,
    slopes: Array,
) -> None:
    for side in range(2):
        apart, pair = _members(at, first + own, side) == 2, 2 * (2 * own + side)
        of_lower, of_upper = (
            scales_at(at, first + own, side),
            scales_at(at, first + own, side + 1),
        )
        for node in range(WIDTH):
            i, weight = (
                side * WIDTH + node,
                take(w.weights, (2 * (first + own) + side) * WIDTH + node),
            )
            low, high = mul(load(powers, i * WIDTH), splat(-1.0)), load(powers, (i + WIDTH) * WIDTH)
            d_low = mul(low, mul(weight, take(at.scales, of_lower + node)))
            d_high = mul(high, mul(weight, take(at.scales, of_upper + node)))
            p_low = mul(d_low, splat(-n[(3 * own + 1) * WIDTH + i]))
            p_high = mul(d_high, splat(n[3 * own * WIDTH + i] + w.bosons))
            test, slope = pair * BLOCK + node * WIDTH, 2 * pair * BLOCK + node * WIDTH
            store(tests, test, low if apart else add(low, high))
            store(slopes, slope, p_low if apart else add(p_low, p_high))
            store(slopes, slope + BLOCK, d_low if apart else add(d_low, d_high))
            if apart:
                store(tests, test + BLOCK, high)
                store(slopes, slope + 2 * BLOCK, p_high)
                store(slopes, slope + 3 * BLOCK, d_high)


@helper
def _by_own(slopes: Array, member: int, work: Array, here: int, change: Array, cell: int) -> None:
    """δP ΣD − δD ΣP."""
    for node in range(WIDTH):
        at = 2 * member * BLOCK + node * WIDTH
        loss = mul(load(slopes, at + BLOCK), splat(-work[here + SUM_P + node]))
        value = fma(load(slopes, at), take(work, here + SUM_D + node), loss)
        add_to(change, cell * BLOCK + node * WIDTH, value)


@helper
def _by_sums(
    blocks: Array,
    block: int,
    slopes: Array,
    member: int,
    work: Array,
    here: int,
    change: Array,
    cell: int,
) -> None:
    """P δΣD − D δΣP, for the sums within a segment."""
    for node in range(WIDTH):
        p = d = splat(0.0)
        for other in range(WIDTH):
            share, at = (
                take(blocks, block + other * WIDTH + node),
                2 * member * BLOCK + other * WIDTH,
            )
            p, d = fma(share, load(slopes, at), p), fma(share, load(slopes, at + BLOCK), d)
        value = fma(take(work, here + P + node), d, mul(splat(-work[here + D + node]), p))
        add_to(change, cell * BLOCK + node * WIDTH, value)


@helper
def _by_blocks(
    at: Segments,
    w: Blocks,
    first: int,
    count: int,
    tests: Array,
    slopes: Array,
    work: Array,
    out: Array,
) -> None:
    """Add φ·(P δΣD − D δΣP) for the sums over the other segments, at the nodes of the blocks.

    Each member has a row for δP at each node, and then for δD. The rows of its tests hold the
    factors of δΣP and δΣD, which are −φD and φP.
    """
    nodes, cells = len(w.basis), len(out)
    chunks = -(-2 * nodes // WIDTH)  # of rows, as `add_products` takes them
    given, factors = np.zeros(4 * count * chunks * BLOCK), np.zeros(4 * count * chunks * BLOCK)
    change, size = np.zeros((chunks, cells, WIDTH, WIDTH)), chunks * BLOCK
    for own in range(count):
        for side in range(2):
            for upper in range(_members(at, first + own, side)):
                member, here = 2 * (2 * own + side) + upper, own * WORK + side * WIDTH
                for i in range(nodes):
                    p = d = of_p = of_d = splat(0.0)
                    for node in range(WIDTH):
                        share, slope = w.basis[i, node], 2 * member * BLOCK + node * WIDTH
                        p = fma(splat(share), load(slopes, slope), p)
                        d = fma(splat(share), load(slopes, slope + BLOCK), d)
                        test = load(tests, member * BLOCK + node * WIDTH)
                        of_p = fma(splat(-share * work[here + D + node]), test, of_p)
                        of_d = fma(splat(share * work[here + P + node]), test, of_d)
                    store(given, member * size + i * WIDTH, p)
                    store(given, member * size + (nodes + i) * WIDTH, d)
                    store(factors, member * size + i * WIDTH, of_p)
                    store(factors, member * size + (nodes + i) * WIDTH, of_d)
    for side in range(2):
        for own in range(count):
            low, high = cells, -1
            for other in range(0 if side else own + 1, own if side else count):
                top = first + max(own, other)
                place = first + min(own, other) - w.lowest[top]
                if place < 0:
                    continue
                corner, length = w.starts[top] + place * nodes, row_length(w, top)
                steps = (length, 1) if side else (1, length)
                for upper in range(_members(at, first + other, 1 - side)):
                    cell = at.cells[first + other, 1 - side + upper]
                    member, low, high = (
                        4 * other + 2 * (1 - side) + upper,
                        min(low, cell),
                        max(high, cell),
                    )
                    _add_block(w, corner, steps, given, member * size, change, cell)
            for column in range(low, high + 1):
                for chunk in range(chunks):
                    for upper in range(_members(at, first + own, side)):
                        rows = ((2 * (2 * own + side) + upper) * chunks + chunk) * WIDTH
                        cell = at.cells[first + own, side + upper]
                        add_products(out, cell, factors, rows, column, change[chunk])
                    for row in range(WIDTH):
                        store(change, (chunk * cells + column) * BLOCK + row * WIDTH, splat(0.0))


@helper
def _add_block(
    w: Blocks,
    corner: int,
    steps: tuple[int, int],
    given: Array,
    start: int,
    change: Array,
    cell: int,
) -> None:
    """δΣP and δΣD from one member. The `steps` in W are by the own node, and by the other's."""
    nodes = len(w.basis)
    for own in range(nodes):
        p = d = splat(0.0)
        for other in range(nodes):
            weight = take(w.rows, corner + own * steps[0] + other * steps[1])
            p = fma(weight, load(given, start + other * WIDTH), p)
            d = fma(weight, load(given, start + (nodes + other) * WIDTH), d)
        add_to(change, _row(change, cell, own), p)
        add_to(change, _row(change, cell, nodes + own), d)


@helper
def _row(change: Array, cell: int, row: int) -> int:
    return int((row // WIDTH * change.shape[1] + cell) * BLOCK + row % WIDTH * WIDTH)


@helper
def _by_totals(
    at: Segments,
    first: int,
    count: int,
    own: int,
    side: int,
    tests: Array,
    slopes: Array,
    work: Array,
    totals: Array,
    out: Array,
) -> None:
    """Add φ·(P δΣD − D δΣP) for the running sums, whose gradients, the `totals`, then take in
    this segment."""
    cells, size, here = len(out), out.shape[1], own * WORK + side * WIDTH
    middle, lowest, highest = (
        at.cells[first + own, 1],
        at.cells[first, 0],
        at.cells[first + count - 1, 2],
    )
    start, stop = (lowest, middle + 1) if side else (middle, highest + 1)
    for upper in range(_members(at, first + own, side)):
        test, p, d = (2 * (2 * own + side) + upper) * BLOCK, splat(0.0), splat(0.0)
        for node in range(WIDTH):
            p = fma(load(tests, test + node * WIDTH), take(work, here + P + node), p)
            d = fma(load(tests, test + node * WIDTH), splat(-work[here + D + node]), d)
        store(tests, test, p)  # the tests have served
        store(tests, test + WIDTH, d)
        for power in range(size):
            p, d = take(tests, test + power), take(tests, test + WIDTH + power)
            row = (at.cells[first + own, side + upper] * size + power) * cells * WIDTH
            for column in range(start * WIDTH, stop * WIDTH, WIDTH):
                value = fma(d, load(totals, column), load(out, row + column))
                store(out, row + column, fma(p, load(totals, cells * WIDTH + column), value))
    for upper in range(_members(at, first + own, 1 - side)):
        member, cell = 2 * (2 * own + 1 - side) + upper, at.cells[first + own, 1 - side + upper]
        for kind in range(2):
            total = load(totals, (kind * cells + cell) * WIDTH)
            for node in range(WIDTH):
                total = add(total, load(slopes, (2 * member + kind) * BLOCK + node * WIDTH))
            store(totals, (kind * cells + cell) * WIDTH, total)
