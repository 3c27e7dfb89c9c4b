"""The compiled loops over blocks. Memory binds them, so one pass serves several states.

`modes` and `reach` unroll the loops for one shape of block. Outputs have WIDTH entries for each
cell, and for the outflow; those beyond the degree collect rubbish.
"""

from typing import Any

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, add_to, doubles, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices, Length
from triwave.schemes.galerkin.triads.store import Blocks
from triwave.schemes.galerkin.triads.tensors import row_start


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
def shorten(table: Array, n: int, reach: int, shorter: int, scale: Array, out: Array) -> None:
    """To a `shorter` reach and single precision, whose range is small: sizes go to `scale`."""
    length, target = row_start(n, reach, n), 0
    for row in range(len(scale)):
        start, size = row * length, 1e-290
        for i in range(WIDTH):
            size += abs(table[start + i]) + abs(table[start + length - 1 - i])
        scale[row], factor = size, splat(1 / size)
        for alpha in range(n):
            source, count = start + row_start(n, reach, alpha), min(n, shorter - alpha) * n
            for i in range(0, count, WIDTH):
                store(out, target + i, mul(factor, load(table, source + i)))
            target += count


def rate(
    modes: Length, reach: Length, blocks: Blocks, start: int, stop: int, state: Array, out: Array
) -> None:
    """The rate goes to the first half of `out`; the rest is scratch."""
    sizes = np.empty(len(out) // WIDTH // 2 - 1)
    unit = np.empty(sizes.size * len(modes), blocks.table.dtype)
    _rate(modes, reach, *blocks, sizes, unit, start, stop, state, out)


@jit
def _rate(
    modes: Length,
    reach: Length,
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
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
    first: Any = np.int64(0)  # a literal would compile the helper once more
    for cell in range(len(sizes)):
        size = 1e-290
        for i in range(cell * n, (cell + 1) * n):
            size += abs(state[i])
        for i in range(cell * n, (cell + 1) * n):
            unit[i] = state[i] / size
        sizes[cell] = size
    for row in range(start, stop):
        base, x, y = index[row] * row_start(n, len(reach), n), cells[row, 0], cells[row, 1]
        total = mul(take(unit, x * n), _over_beta(modes, reach, table, base, first, unit, y * n))
        for alpha in range(1, n):
            part = _over_beta(modes, reach, table, base, alpha, unit, y * n)
            total = fma(take(unit, x * n + alpha), part, total)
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
    """For each state, the rate's derivatives, by cell x, of cell z, by coefficient α of x."""
    n, (_, count, length) = len(modes), out.shape
    for row in range(start, stop):
        x, y, z = cells[row, 0], cells[row, 1], cells[row, 2] * n * WIDTH
        base, factor = index[row] * row_start(n, len(reach), n), take(scale, row)
        for state in range(len(states)):
            first, target = state * states.shape[1], state * count * length + z
            for alpha in range(n):
                by_x = _over_beta(modes, reach, table, base, alpha, states, first + y * n)
                at = target + x * length + alpha * WIDTH
                store(out, at, fma(factor, by_x, load(out, at)))
            for beta in range(n):
                by_y = _over_alpha(modes, reach, table, base, beta, states, first + x * n)
                at = target + y * length + beta * WIDTH
                store(out, at, fma(factor, by_y, load(out, at)))


@jit
def apply(modes: Length, slopes: Array, state: Array, out: Array) -> None:
    """Add the `slopes` times a state to `out`."""
    n, (count, length) = len(modes), slopes.shape
    for x in range(count):
        for z in range(0, (count + 1) * WIDTH, WIDTH):
            found = mul(take(state, x * n), load(slopes, x * length + z * n))
            for alpha in range(1, n):
                at = x * length + z * n + alpha * WIDTH
                found = fma(take(state, x * n + alpha), load(slopes, at), found)
            store(out, z, add(found, load(out, z)))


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
