"""Add up the blocks that join the same three cells, which halves the work of each rate.

A sum is kept for the next grid, where most have the same parts.
"""

import numpy as np

from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, fetch, fma, load, mul, store, take
from triwave.numerics.numbering import STIR, number
from triwave.numerics.types import Array, Indices, Mask
from triwave.schemes.galerkin.triads.pool import AHEAD, Blocks, Pool


class Merger:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._keys: Indices = np.empty(0, np.int64)
        self._rows: Indices = np.empty(0, np.int32)

    def merged(self, blocks: Blocks) -> Blocks:
        """The blocks with those of the same three cells added up. They are valid until the next
        call."""
        numbers, firsts = number(blocks.cells @ np.array([1 << 32, 1 << 16, 1]))
        several = np.flatnonzero(np.bincount(numbers) > 1)
        keys, new = np.zeros(len(firsts), np.int64), np.zeros(len(firsts), bool)
        np.add.at(keys, numbers, self._keys_of(blocks))
        entry, scale = blocks.entry[firsts], blocks.scale[firsts]
        entry[several], unfilled = self._renew(keys[several])
        scale[several], new[several[unfilled]] = 1, True
        parts = np.flatnonzero(new[numbers])
        sums, table = numbers[parts], self._pool.table
        _add_up(blocks.entry[parts], blocks.scale[parts], entry[sums], firsts[sums] == parts, table)
        return Blocks(blocks.cells[firsts], entry, scale, table)

    def _keys_of(self, blocks: Blocks) -> Indices:
        """Hashes of what each block holds, fit to be added up."""
        keys = self._pool.serials[blocks.entry] * STIR + blocks.scale.view(np.int64)
        keys = (keys ^ (keys >> 29)) * STIR
        return np.asarray(keys ^ (keys >> 32))

    def _renew(self, keys: Indices) -> tuple[Indices, Indices]:
        """Each key's row, and the first key of each row that has yet to be filled."""
        known, both = len(self._keys), np.concatenate([self._keys, keys])
        numbers, firsts = number(both)
        live = np.zeros(len(firsts), bool)
        live[numbers[known:]] = True
        self._pool.take_back(self._rows[~live[:known]])
        rows = np.concatenate([self._rows, self._pool.lend(len(firsts) - known)])
        self._keys, self._rows = both[firsts[live]], rows[live]
        return rows[numbers[known:]], firsts[known:] - known


@jit
def _add_up(sources: Indices, scale: Array, targets: Indices, first: Mask, table: Array) -> None:
    length = table.shape[1]
    for row in range(len(sources)):
        source, target, factor = sources[row] * length, targets[row] * length, take(scale, row)
        ahead = sources[min(row + AHEAD, len(sources) - 1)] * length
        for i in range(0, length, WIDTH):
            fetch(table, ahead + i)
            part = load(table, source + i)
            total = mul(factor, part) if first[row] else fma(factor, part, load(table, target + i))
            store(table, target + i, total)
