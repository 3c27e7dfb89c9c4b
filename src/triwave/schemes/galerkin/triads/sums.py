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


def rate(modes: Length, reach: Length, blocks: Blocks, state: Array, cells: int) -> Array:
    """Two rows: the rate, and what the blocks whose second factor lies in each cell add to it."""
    unit, out = np.empty(cells * len(modes), blocks.table.dtype), np.zeros((2, (cells + 1) * WIDTH))
    _rate(modes, reach, *blocks, np.empty(cells), unit, state, out.ravel())
    return out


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
    state: Array,
    out: Array,
) -> None:
    """Each cell is brought to unit size, since the table's precision may have a small range."""
    n, length = len(modes), len(out) // 2
    for cell in range(len(sizes)):
        size = 1e-290
        for i in range(cell * n, (cell + 1) * n):
            size += abs(state[i])
        for i in range(cell * n, (cell + 1) * n):
            unit[i] = state[i] / size
        sizes[cell] = size
    for row in range(len(index)):
        base, x, y = index[row] * table.shape[1], cells[row, 0], cells[row, 1]
        total = mul(take(unit, x * n), _over_beta(modes, reach, table, base, 0, unit, y * n))
        for alpha in range(1, n):
            part = _over_beta(modes, reach, table, base, alpha, unit, y * n)
            total = fma(take(unit, x * n + alpha), part, total)
        found = mul(splat(scale[row] * sizes[x] * sizes[y]), doubles(total))
        z, given = cells[row, 2] * WIDTH, length + y * WIDTH
        store(out, z, add(found, load(out, z)))
        store(out, given, add(found, load(out, given)))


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
def jacobian(
    modes: Length,
    reach: Length,
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    states: Array,
    out: Array,
) -> None:
    """Add the derivatives of the rate at each state to `out`: by cell x, of cell z, by
    coefficient α of x.

    After the last cell x comes the rate itself, in the places of α = 0.
    """
    n, (_, count, length) = len(modes), out.shape
    lines = -(-row_start(n, len(reach), n) // (n * WIDTH))
    for row in range(len(index)):
        x, y, z = cells[row, 0], cells[row, 1], cells[row, 2] * n * WIDTH
        base, factor = index[row] * table.shape[1], take(scale, row)
        later = min(row + AHEAD, len(index) - 1)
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
    """Copy each row of `padded` to a `group` of rows of `out`."""
    n, step = len(modes), group * WIDTH
    for row in range(len(padded) * group):
        source, first = padded[row // group], row % group * WIDTH
        for cell in range(cells):
            for i in range(n):
                out[row, cell * n + i] = source[first + cell * step + i]
        out[row, cells * n] = source[first + cells * step]
