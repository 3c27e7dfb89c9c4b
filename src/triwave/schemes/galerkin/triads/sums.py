"""The compiled loops over blocks. Memory binds them, so one pass serves several states.

`modes` and `reach` unroll the loops for one shape of block. Outputs have WIDTH entries for each
cell, and for the outflow; those beyond the degree collect rubbish.
"""

from typing import Any

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, doubles, fetch, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices, Length
from triwave.schemes.galerkin.triads.pool import AHEAD, Blocks
from triwave.schemes.galerkin.triads.tensors import row_start


def rate(
    modes: Length,
    reach: Length,
    blocks: Blocks,
    leading: Array | None,
    start: int,
    stop: int,
    state: Array,
    out: Array,
) -> None:
    """The rate goes to the first half of `out`; the rest is scratch. See `shortening` too."""
    sizes = np.empty(len(out) // WIDTH // 2 - 1)
    unit = np.empty(sizes.size * len(modes), np.promote_types(blocks.table.dtype, np.float32))
    _rate(modes, reach, *blocks, leading, sizes, unit, start, stop, state, out)


@jit
def _rate(
    modes: Length,
    reach: Length,
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    leading: Array | None,
    sizes: Array,
    unit: Array,
    start: int,
    stop: int,
    state: Array,
    out: Array,
) -> None:
    """Each cell is brought to unit size, since the table's precision may have a small range.

    The blocks of each x and y give no energy in sum. What they do give is taken from cell y, so
    that no rounding of the table can upset the budget.
    """
    n, length = len(modes), len(out) // 2
    for cell in range(len(sizes)):
        size = 1e-290
        for i in range(cell * n, (cell + 1) * n):
            size += abs(state[i])
        for i in range(cell * n, (cell + 1) * n):
            unit[i] = state[i] / size
        sizes[cell] = size
    for row in range(start, stop):
        base, x, y = index[row] * table.shape[1], cells[row, 0], cells[row, 1]
        total = mul(take(unit, x * n), _over_beta(modes, reach, table, base, 0, unit, y * n))
        for alpha in range(1, n):
            part = _over_beta(modes, reach, table, base, alpha, unit, y * n)
            total = fma(take(unit, x * n + alpha), part, total)
        if leading is not None:
            for i in range(0, row_start(n, n, n), 4 * WIDTH):  # the cache's lines, in 16 bits
                fetch(table, base + 2 * AHEAD * table.shape[1] + i)
            at, y_0 = 3 * row * WIDTH, take(unit, y * n)
            part = fma(
                take(unit, y * n + 1), load(leading, at + WIDTH), mul(y_0, load(leading, at))
            )
            total = fma(take(unit, x * n + 1), mul(y_0, load(leading, at + 2 * WIDTH)), total)
            total = fma(take(unit, x * n), part, total)
        found = mul(splat(scale[row] * sizes[x] * sizes[y]), doubles(total))
        z, given = cells[row, 2] * WIDTH, length + y * WIDTH
        store(out, z, add(found, load(out, z)))
        store(out, given, add(found, load(out, given)))
    for i in range(0, length, WIDTH):
        out[i] -= out[length + i]


@helper
def _over_beta(
    modes: Length, reach: Length, table: Array, block: int, alpha: int, state: Array, cell: int
) -> Any:
    """Σ_β B[α, β, :] · state[cell + β]."""
    n = len(modes)
    at = block + row_start(n, len(reach), alpha)
    total = mul(take(state, cell), load(table, at))
    for beta in range(1, n):
        if alpha + beta < len(reach):
            total = fma(take(state, cell + beta), load(table, at + beta * n), total)
    return total


@helper
def _over_alpha(
    modes: Length, reach: Length, table: Array, block: int, beta: int, state: Array, cell: int
) -> Any:
    n = len(modes)
    total = mul(take(state, cell), load(table, block + beta * n))
    for alpha in range(1, n):
        if alpha + beta < len(reach):
            at = block + row_start(n, len(reach), alpha) + beta * n
            total = fma(take(state, cell + alpha), load(table, at), total)
    return total


@jit
def slopes(
    modes: Length,
    reach: Length,
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    start: int,
    stop: int,
    states: Array,
    out: Array,
) -> None:
    """For each state, the rate's derivatives, by cell x, of cell z, by coefficient α of x.

    After the last cell x comes the rate itself, in the places of α = 0.
    """
    n, (_, count, length) = len(modes), out.shape
    lines = -(-row_start(n, len(reach), n) // (n * WIDTH))
    for row in range(start, stop):
        x, y, z = cells[row, 0], cells[row, 1], cells[row, 2] * n * WIDTH
        base, factor = index[row] * table.shape[1], take(scale, row)
        later = min(row + AHEAD, stop - 1)
        ahead, z_later = index[later] * table.shape[1], cells[later, 2] * n * WIDTH
        for state in range(len(states)):
            first, target = state * states.shape[1], state * count * length + z
            total = splat(0.0)
            for alpha in range(n):
                for line in range(alpha * lines, (alpha + 1) * lines):
                    fetch(table, ahead + line * WIDTH)
                fetch(out, z_later + cells[later, 0] * length + alpha * WIDTH)
                fetch(out, z_later + cells[later, 1] * length + alpha * WIDTH)
                by_x = _over_beta(modes, reach, table, base, alpha, states, first + y * n)
                at = target + x * length + alpha * WIDTH
                store(out, at, fma(factor, by_x, load(out, at)))
                total = fma(take(states, first + x * n + alpha), by_x, total)
            for beta in range(n):
                by_y = _over_alpha(modes, reach, table, base, beta, states, first + x * n)
                at = target + y * length + beta * WIDTH
                store(out, at, fma(factor, by_y, load(out, at)))
            at = target + (count - 1) * length
            store(out, at, fma(factor, total, load(out, at)))


@jit
def unpad(modes: Length, cells: int, padded: Array, group: int, out: Array) -> None:
    """Add each row of `padded` to a `group` of rows of `out`."""
    n, step = len(modes), group * WIDTH
    for row in range(len(padded) * group):
        source, first = padded[row // group], row % group * WIDTH
        for cell in range(cells):
            for i in range(n):
                out[row, cell * n + i] += source[first + cell * step + i]
        out[row, cells * n] += source[first + cells * step]
