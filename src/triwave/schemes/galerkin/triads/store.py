"""The blocks of every piece integrated so far, so that a new grid computes only what is new.

For homogeneous kernels of degree λ, pieces that differ only by a scale s share their blocks, up
to the factor s^(λ−1).
"""

from typing import NamedTuple

import numpy as np

from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, load, store
from triwave.numerics.numbering import number
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.triads.pieces import find_pieces
from triwave.schemes.galerkin.triads.tensors import block_length, integrate, layout, reach_of

_ROOM = 2**25  # entries that a table starts with; pages cost nothing until they are written
_KEEP = 2**23  # doubles of stale blocks that are kept in case their pieces return


class Blocks(NamedTuple):
    """dv[z]/dt += scale · table[entry](v[x], v[y]) for each row (x, y, z) of `cells`."""

    cells: Indices
    entry: Indices
    scale: Array
    table: Array


class BlockStore:
    def __init__(
        self,
        system: System,
        size: int,
        share: bool = True,
        seams: Seams | None = None,
        stride: int = 0,
    ) -> None:
        self.system, self.size, self._seams = system, size, seams
        self._degree = system.degree if share and not stride else None
        self._stride, self.reach = stride, reach_of(size, stride)
        self.short_reach = self.reach if stride else size
        """What serves for a small change of the state."""
        self.block = block_length(size, self.reach)
        self._keys = np.empty(0, np.int64)
        self._firsts = np.zeros(1, np.int64)  # each entry's first block, then the total
        self._units = np.empty(0)  # the width of b's cell when the entry was integrated
        self._table = np.zeros(WIDTH)
        self._scratch: dict[type, Array] = {}

    def blocks(self, edges: Array, open_: bool) -> Blocks:
        """The operator on `edges`. It is valid until the next call."""
        pieces, keys = find_pieces(edges, open_, self._degree is not None)
        entries, firsts = self._look_up(keys)
        widths, backscatter = np.diff(edges), self.system.backscatter
        counts = np.empty(len(pieces), np.int64)
        _count(pieces, len(widths), backscatter, counts)
        self._add(edges, pieces[firsts], keys[firsts], counts[firsts])
        scales = (widths[pieces[:, 1]] / self._units[entries]) ** ((self._degree or 0.0) - 1)
        total = int(counts.sum())
        blocks = Blocks(
            np.empty((total, 3), np.int16), np.empty(total, np.int32), np.empty(total), self._table
        )
        lists = blocks.cells, blocks.entry, blocks.scale
        _list(pieces, len(widths), backscatter, self._firsts[entries], scales, *lists)
        return blocks

    def scratch(self, length: int, kind: type) -> Array:
        """Memory that one grid after another may use: fresh pages cost as much as filling them."""
        if length > len(self._scratch.get(kind, ())):
            self._scratch.pop(kind, None)
            self._scratch[kind] = np.zeros(max(4 * length, _ROOM), kind)
        return self._scratch[kind][:length]

    def _look_up(self, keys: Indices) -> tuple[Indices, Indices]:
        """The entry of each key, and the first piece of each entry that is not yet stored."""
        known = len(self._keys)
        numbers, firsts = number(np.concatenate([self._keys, keys]))
        entries = numbers[known:]
        if self._firsts[-1] * self.block > _KEEP:
            live = np.zeros(len(firsts), bool)
            live[entries] = True
            stale = np.diff(self._firsts)[~live[:known]].sum()
            if stale * self.block > _KEEP and stale > self._firsts[-1] / 3:
                self._keep(np.flatnonzero(live[:known]))
                return self._look_up(keys)
        return entries, firsts[known:] - known

    def _keep(self, entries: Indices) -> None:
        counts, old = np.diff(self._firsts)[entries], self._firsts[entries]
        self._keys, self._units = self._keys[entries], self._units[entries]
        self._firsts = np.append(0, np.cumsum(counts))
        _move(self._table, old * self.block, self._firsts * self.block)

    def _add(self, edges: Array, pieces: Indices, keys: Indices, counts: Indices) -> None:
        known, used = len(self._keys), int(self._firsts[-1]) * self.block
        self._keys = np.concatenate([self._keys, keys])
        self._firsts = np.concatenate([self._firsts, self._firsts[-1] + np.cumsum(counts)])
        self._units = np.concatenate([self._units, np.diff(edges)[pieces[:, 1]]])
        needed = int(self._firsts[-1]) * self.block + WIDTH
        if needed > len(self._table):
            table = np.empty(max(3 * needed, _ROOM))
            table[:used] = self._table[:used]
            self._table = table
        self._table[needed - WIDTH : needed] = 0
        integrate(
            self.system,
            self._seams,
            self._stride,
            edges,
            self.size,
            pieces,
            self._firsts[known:],
            self._table,
        )


@jit
def _count(pieces: Indices, cells: int, backscatter: bool, counts: Indices) -> None:
    for p in range(len(pieces)):
        products, tests = layout(int(pieces[p, 1]), int(pieces[p, 2]), cells, backscatter)
        counts[p] = products * tests


@jit
def _list(
    pieces: Indices,
    count: int,
    backscatter: bool,
    firsts: Indices,
    scales: Array,
    cells: Indices,
    index: Indices,
    scale: Array,
) -> None:
    row = 0
    for p in range(len(pieces)):
        products, tests = layout(int(pieces[p, 1]), int(pieces[p, 2]), count, backscatter)
        for product in range(products):
            x = pieces[p, 1] if 0 < product == products - 1 else pieces[p, 0]
            y = pieces[p, 1] if product == 0 else pieces[p, 2]
            for test in range(tests):
                cells[row, 0], cells[row, 1], cells[row, 2] = x, y, pieces[p, test]
                index[row], scale[row] = firsts[p] + product * tests + test, scales[p]
                row += 1


@jit
def _move(table: Array, old: Indices, new: Indices) -> None:
    for entry in range(len(old)):
        source, target, length = old[entry], new[entry], new[entry + 1] - new[entry]
        for i in range(0, length * (source > target), WIDTH):  # a gap takes what spills over
            store(table, target + i, load(table, source + i))
