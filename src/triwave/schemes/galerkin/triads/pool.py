"""Memory for blocks, which is used again from grid to grid: fresh pages cost more than filling."""

import math
from typing import NamedTuple

import numpy as np

from triwave.numerics.lanes import aligned
from triwave.numerics.types import Array, Indices

AHEAD = 2
"""Blocks between the one that a loop uses and the one that it fetches."""
_ROOM = 2**26  # doubles, which the default budget of cells fits; pages are free until written


class Blocks(NamedTuple):
    """dv[z]/dt += scale · table[entry](v[x], v[y]) for each row (x, y, z) of `cells`."""

    cells: Indices
    entry: Indices
    scale: Array
    table: Array


class Pool:
    """Lends the rows of a `table`, which moves if it must grow."""

    def __init__(self, length: int) -> None:
        self.table = np.empty((0, length))
        self.serials = np.empty(0, np.int64)
        """For each row, a number that is new each time that it is lent."""
        self.used = 0
        """The most rows that were lent at once."""
        self._lent = 0
        self._returned: Indices = np.empty(0, np.int32)
        self._scratch: dict[tuple[type, int], Array] = {}

    def lend(self, count: int) -> Indices:
        again, self._returned = self._returned[:count], self._returned[count:]
        fresh = np.arange(self.used, self.used + count - len(again), dtype=np.int32)
        if self.used + len(fresh) > len(self.table):
            self._grow(2 * (self.used + len(fresh)))
        rows = np.concatenate([again, fresh])
        self.serials[rows] = np.arange(self._lent, self._lent + count)
        self._lent, self.used = self._lent + count, self.used + len(fresh)
        return rows

    def take_back(self, rows: Indices) -> None:
        self._returned = np.sort(np.concatenate([self._returned, rows]))

    def scratch(self, kind: type, *shape: int) -> Array:
        """A working array. Those of one kind and number of axes share their memory."""
        key, length = (kind, len(shape)), math.prod(shape)
        if length > len(self._scratch.get(key, ())):
            self._scratch.pop(key, None)
            self._scratch[key] = aligned(2 * length, kind=kind)
        return self._scratch[key][:length].reshape(shape)

    def _grow(self, count: int) -> None:
        table, serials, length = self.table, self.serials, self.table.shape[1]
        count = max(count, _ROOM // length)
        self.table = aligned(count + 1, length)[:-1]  # a load may pass the last block's end
        self.serials = np.empty(count, np.int64)
        used = slice(self.used)
        self.table[used], self.serials[used] = table[used], serials[used]
