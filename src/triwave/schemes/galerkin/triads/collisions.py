"""The collision operator on one grid, and its exact Jacobian.

The state is the series v, cell by cell, followed by the outflow and the rest of the ledger.
"""

from functools import partial
from typing import Any

import numpy as np

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, add_to, fma, load, mul, splat, store, take
from triwave.numerics.numbering import number
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.terms.base import Operator
from triwave.schemes.galerkin.triads.store import Blocks, BlockStore

_MOST_MERGED = 2**25  # doubles; beyond it, blocks that are shared by scale stay shared
_THREAD_SHARE = 2**20  # doubles that make a thread worth waking


class Collisions(Operator):
    transports = constant = True

    def __init__(self, blocks: BlockStore, edges: Array, open_: bool, merge: bool = True) -> None:
        self.cells, self.size = len(edges) - 1, blocks.size
        self.blocks = blocks.blocks(edges, open_)
        listed = len(self.blocks.entry) * self.size**3
        if merge and listed < 2 * max(_MOST_MERGED, len(self.blocks.table) // 3):
            self.blocks = _merged(self.blocks, blocks)
        # A tuple's length is part of its type, so the compiled loops unroll for this degree.
        self._modes = (0,) * self.size
        self._count, self._share = len(self.blocks.entry), _THREAD_SHARE // self.size**3

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        if self._count < self._share:
            _rate(self._modes, *self.blocks, self.cells, 0, self._count, state, rate)
        else:
            rate += sum(in_shares(partial(self._part, state), self._count, self._share))

    def _part(self, state: Array, start: int, stop: int) -> Array:
        rate = np.zeros(len(state))
        _rate(self._modes, *self.blocks, self.cells, start, stop, state, rate)
        return rate

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        flat = jacobian.T.reshape(-1, copy=False)

        def work(start: int, stop: int) -> None:
            _jacobian(self._modes, *self.blocks, self.cells, start, stop, state, flat)

        # Each thread fills the columns of its own cells; the upper cells have more blocks.
        least = max(1, self.cells * self._share // max(self._count, 1))
        in_shares(work, self.cells, least)


def _merged(blocks: Blocks, owner: BlockStore) -> Blocks:
    """Add up the blocks that join the same three cells, which halves the work of each call."""
    numbers, firsts = number(blocks.cells @ np.array([1 << 32, 1 << 16, 1]))
    table = owner.scratch(len(firsts) * owner.size**3 + WIDTH)
    _merge(blocks.entry, blocks.scale, blocks.table, numbers, owner.size**3, table)
    return Blocks(
        blocks.cells[firsts], np.arange(len(firsts), dtype=np.int32), np.ones(len(firsts)), table
    )


@jit
def _merge(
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
def _rate(
    modes: tuple[Any, ...],
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    count: int,
    start: int,
    stop: int,
    state: Array,
    rate: Array,
) -> None:
    n = len(modes)
    padded = np.zeros((count + 1) * WIDTH)  # lanes beyond n collect rubbish, and are dropped
    for row in range(start, stop):
        x, y, z = cells[row, 0] * n, cells[row, 1] * n, cells[row, 2] * WIDTH
        base, total = index[row] * n * n * n, splat(0.0)
        for alpha in range(n):
            part = splat(0.0)
            for beta in range(n):
                part = fma(take(state, y + beta), load(table, base + (alpha * n + beta) * n), part)
            total = fma(take(state, x + alpha), part, total)
        store(padded, z, fma(take(scale, row), total, load(padded, z)))
    for i in range(count * n + 1):
        rate[i] += padded[i // n * WIDTH + i % n]


@jit
def _jacobian(
    modes: tuple[Any, ...],
    cells: Indices,
    index: Indices,
    scale: Array,
    table: Array,
    count: int,
    first: int,
    last: int,
    state: Array,
    flat: Array,
) -> None:
    """Fill the columns of the cells from `first` to before `last`."""
    n, unknowns = len(modes), len(state)
    for row in range(len(index)):
        z, base = cells[row, 2] * n, index[row] * n * n * n
        rows = n if z < count * n else 1
        for side in range(2):
            varied, held = cells[row, side], cells[row, 1 - side] * n
            if not first <= varied < last:
                continue
            outer, inner = (n * n, n) if side == 0 else (n, n * n)
            for alpha in range(n):
                part = splat(0.0)
                for beta in range(n):
                    entry = load(table, base + alpha * outer + beta * inner)
                    part = fma(take(state, held + beta), entry, part)
                column = (varied * n + alpha) * unknowns
                add_to(flat, column + z, mul(take(scale, row), part), rows)
