"""The compiled loops over blocks. Each is bound by the speed of memory.

A tuple's length is part of its type, so `modes` unrolls the loops for one degree. Outputs have
WIDTH entries for each cell, and for the outflow; those beyond the degree collect rubbish.
"""

from typing import Any

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, add, add_to, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices


@jit
def merge(
    index: Indices, scale: Array, table: Array, into: Indices, block: int, out: Array
) -> None:
    filled = 0
    for row in range(len(index)):
        source, target, factor = index[row] * block, into[row] * block, take(scale, row)
        if into[row] == filled:  # a new block, which may spill into the next before that is used
            for i in range(0, block, WIDTH):
                store(out, target + i, mul(factor, load(table, source + i)))
            filled += 1
            continue
        whole = block - block % WIDTH
        for i in range(0, whole, WIDTH):
            store(out, target + i, fma(factor, load(table, source + i), load(out, target + i)))
        if whole < block:
            add_to(out, target + whole, mul(factor, load(table, source + whole)), block - whole)


@jit
def shorten(table: Array, block: int, scale: Array, out: Array) -> None:
    """To single precision, whose range is small: each block's size goes to its `scale`."""
    for row in range(len(scale)):
        start, size = row * block, 1e-290
        for i in range(WIDTH):
            size += abs(table[start + i]) + abs(table[start + block - 1 - i])
        scale[row], factor = size, splat(1 / size)
        for i in range(start, start + block, WIDTH):
            store(out, i, mul(factor, load(table, i)))


@jit
def rate(
    modes: tuple[Any, ...],
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    start: int,
    stop: int,
    state: Array,
    out: Array,
) -> None:
    """The rate goes to the first row of `out`; the second is room to work in.

    The blocks of each x and y give no energy in sum. What they do give is taken from cell y, so
    that no rounding of the table can upset the budget.
    """
    n, length = len(modes), out.shape[1]
    for row in range(start, stop):
        x, y, z = cells[row, 0], cells[row, 1], cells[row, 2] * WIDTH
        base, total = index[row] * n * n * n, splat(0.0)
        for alpha in range(n):
            part = splat(0.0)
            for beta in range(n):
                entry = load(table, base + (alpha * n + beta) * n)
                part = fma(take(state, y * n + beta), entry, part)
            total = fma(take(state, x * n + alpha), part, total)
        total, given = mul(take(scale, row), total), length + y * WIDTH
        store(out, z, add(total, load(out, z)))
        store(out, given, add(total, load(out, given)))
    for i in range(0, length, WIDTH):
        out[0, i] -= out[1, i]


@jit
def slopes(
    modes: tuple[Any, ...],
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    start: int,
    stop: int,
    state: Array,
    out: Array,
) -> None:
    """The rate's derivative by each unknown, in the rows of `out`."""
    n, length = len(modes), out.shape[1]
    for row in range(start, stop):
        x, y, z = cells[row, 0] * n, cells[row, 1] * n, cells[row, 2] * WIDTH
        base, factor = index[row] * n * n * n, take(scale, row)
        for alpha in range(n):
            by_x = by_y = splat(0.0)
            for beta in range(n):
                by_x = fma(take(state, y + beta), load(table, base + (alpha * n + beta) * n), by_x)
                by_y = fma(take(state, x + beta), load(table, base + (beta * n + alpha) * n), by_y)
            at_x, at_y = (x + alpha) * length + z, (y + alpha) * length + z
            store(out, at_x, fma(factor, by_x, load(out, at_x)))
            store(out, at_y, fma(factor, by_y, load(out, at_y)))


@jit
def unpad(padded: Array, n: int, out: Array) -> None:
    """Add each row of `padded` to that of `out`."""
    cells = padded.shape[1] // WIDTH - 1
    for row in range(len(padded)):
        for cell in range(cells):
            for i in range(n):
                out[row, cell * n + i] += padded[row, cell * WIDTH + i]
        out[row, cells * n] += padded[row, cells * WIDTH]
