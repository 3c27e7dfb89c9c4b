"""The blocks of every piece integrated so far, so that a new grid computes only what is new.

For homogeneous kernels of degree λ, pieces that differ only by a scale s share their blocks, up
to the factor s^(λ−1).
"""

import numpy as np

from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.basis import Basis, elements
from triwave.numerics.jit import jit
from triwave.numerics.numbering import number
from triwave.numerics.types import Array, Indices, Mask
from triwave.schemes.galerkin.triads.merging import Merger
from triwave.schemes.galerkin.triads.pieces import find_pieces, through_spectra
from triwave.schemes.galerkin.triads.pool import Blocks, Pool
from triwave.schemes.galerkin.triads.tensors import Form, block_length, integrate, layout, reach_of

_KEEP = 2**23  # doubles of stale blocks that are kept in case their pieces return


class BlockStore:
    """With several spectra on the same cells, `members` says which holds a ≤ b, and c. The cells
    of the blocks are then numbered through all of them."""

    def __init__(
        self,
        system: System,
        size: int,
        basis: Basis,
        seams: Seams | None = None,
        members: tuple[int, int, int] = (0, 0, 0),
    ) -> None:
        self.spectra, self._members = max(members) + 1, members
        self._form = Form(system.backscatter, members[1] == members[2])
        self.system, self.size, self.basis, self._seams = system, size, basis, seams
        self._degree = system.degree if basis == Basis() else None
        self.reach = reach_of(size, basis)
        self.block = block_length(size, self.reach)
        self._keys = np.empty(0, np.int64)
        self._firsts = np.zeros(1, np.int64)  # each entry's first block, then the total
        self._places = np.empty(0, np.int32)  # each block's row of the pool
        self._units = np.empty(0)  # the width of b's cell when the entry was integrated
        self.pool = Pool(self.block)
        self.merger, self.calls = Merger(self.pool), 0

    def blocks(self, edges: Array, open_: bool) -> Blocks:
        """The operator on `edges`. It is valid until the next call."""
        self.calls += 1
        pieces, keys = find_pieces(edges, open_, self._degree is not None)
        entries, firsts = self._look_up(keys)
        widths = np.diff(edges)
        counts = np.empty(len(pieces), np.int64)
        _count(pieces, len(widths), *self._form, counts)
        self._add(edges, pieces[firsts], keys[firsts], counts[firsts])
        scales = (widths[pieces[:, 1]] / self._units[entries]) ** ((self._degree or 0.0) - 1)
        total = int(counts.sum())
        lists = np.empty((total, 3), np.int16), np.empty(total, np.int32), np.empty(total)
        firsts = self._firsts[entries]
        numbered = through_spectra(pieces, len(widths), self._members)
        backscatter, joined = self._form
        _list(
            pieces, numbered, len(widths), backscatter, joined, firsts, self._places, scales, *lists
        )
        return Blocks(*lists, self.pool.table)

    def _look_up(self, keys: Indices) -> tuple[Indices, Indices]:
        """The entry of each key, and the first piece of each entry that is not yet stored."""
        known = len(self._keys)
        numbers, firsts = number(np.concatenate([self._keys, keys]))
        entries = numbers[known:]
        if self._firsts[-1] * self.block > _KEEP:
            live = np.zeros(len(firsts), bool)
            live[entries] = True
            stale = np.diff(self._firsts)[~live[:known]].sum()
            if stale * self.block > _KEEP:
                self._keep(live[:known])
                return self._look_up(keys)
        return entries, firsts[known:] - known

    def _keep(self, live: Mask) -> None:
        counts = np.diff(self._firsts)
        kept = live.repeat(counts)
        self.pool.take_back(self._places[~kept])
        self._keys, self._units = self._keys[live], self._units[live]
        self._firsts, self._places = np.append(0, counts[live].cumsum()), self._places[kept]

    def _add(self, edges: Array, pieces: Indices, keys: Indices, counts: Indices) -> None:
        known, taken = len(self._keys), self.pool.lend(int(counts.sum()))
        self._keys = np.concatenate([self._keys, keys])
        self._firsts = np.concatenate([self._firsts, self._firsts[-1] + np.cumsum(counts)])
        self._units = np.concatenate([self._units, np.diff(edges)[pieces[:, 1]]])
        self._places = np.append(self._places, taken)
        where = self._firsts[known:], self._places, self.pool.table
        cells = elements(self.basis, edges, self.size)
        integrate(self.system, self._seams, self._form, cells, pieces, *where)


@jit
def _count(pieces: Indices, cells: int, backscatter: bool, joined: bool, counts: Indices) -> None:
    for p in range(len(pieces)):
        products, tests = layout(int(pieces[p, 1]), int(pieces[p, 2]), cells, backscatter, joined)
        counts[p] = products * tests


@jit
def _list(
    pieces: Indices,
    numbered: Indices,
    count: int,
    backscatter: bool,
    joined: bool,
    firsts: Indices,
    places: Indices,
    scales: Array,
    cells: Indices,
    index: Indices,
    scale: Array,
) -> None:
    row = 0
    for p in range(len(pieces)):
        products, tests = layout(int(pieces[p, 1]), int(pieces[p, 2]), count, backscatter, joined)
        for product in range(products):
            x = numbered[p, 1] if 0 < product == products - 1 else numbered[p, 0]
            y = numbered[p, 1] if product == 0 else numbered[p, 2]
            for test in range(tests):
                cells[row, 0], cells[row, 1], cells[row, 2] = x, y, numbered[p, test]
                index[row], scale[row] = places[firsts[p] + product * tests + test], scales[p]
                row += 1
