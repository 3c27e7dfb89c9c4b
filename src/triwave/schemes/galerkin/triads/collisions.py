"""The collision operator Q on one grid: from the series to the rates of the moments and the
outflow.

Q is quadratic, so near a series v it is J(v)·(v + δ) − Q(v) + Q(δ), and the small last part may be
taken in single precision.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from triwave.numerics.lanes import WIDTH
from triwave.numerics.types import Array, Length
from triwave.schemes.galerkin.triads import sums
from triwave.schemes.galerkin.triads.pool import Blocks
from triwave.schemes.galerkin.triads.shortening import shortened
from triwave.schemes.galerkin.triads.store import BlockStore

_MOST_MERGED = 2**26  # doubles; beyond it, blocks that are shared by scale stay shared


class Collisions:
    def __init__(self, store: BlockStore, edges: Array, open_: bool) -> None:
        self._cells = store.spectra * (len(edges) - 1)
        self._store, self._grid = store, (edges, open_)
        self._modes, self._reach = (0,) * store.size, (0,) * store.reach
        self._assemble()

    @property
    def blocks(self) -> Blocks:
        """Assembled again if the store has served another grid, which may have discarded them."""
        if self._call != self._store.calls:
            self._assemble()
        return self._blocks

    def rate(self, series: Array) -> Array:
        return self._sum(self._reach, self.blocks, series)

    def linearise(self, series: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The Jacobian at each row of `series`, and the rate near the last."""
        cells, size = self._cells, self._store.size
        jacobians = self._store.pool.scratch(
            float, len(series), cells + 1, (cells + 1) * WIDTH * size
        )
        jacobians.fill(0)
        sums.jacobian(
            self._modes, self._reach, *self.blocks, np.ascontiguousarray(series), jacobians
        )
        columns = np.empty((len(series), cells * size, cells * size + 1))
        for padded, matrix in zip(jacobians, columns, strict=True):
            sums.unpad(self._modes, cells, padded[:-1], size, matrix)
        if not self._merged:  # then the blocks are too many to copy
            return columns.mT, self.rate
        start, jacobian, at_start = series[-1], columns[-1].T, np.empty((1, cells * size + 1))
        own = np.ascontiguousarray(jacobians[-1, -1].reshape(-1, size, WIDTH)[:, 0]).reshape(1, -1)
        sums.unpad(self._modes, cells, own, 1, at_start)

        def near(point: Array) -> Array:
            rate, change = jacobian @ point - at_start[0], point - start
            return np.asarray(rate + self._sum(*self._short, change) if change.any() else rate)

        return columns.mT, near

    def _assemble(self) -> None:
        store = self._store
        blocks, self._call = store.blocks(*self._grid), store.calls
        most = max(_MOST_MERGED // store.block, 2 * store.pool.used)
        self._merged = len(blocks.entry) < most
        self._blocks = store.merger.merged(blocks) if self._merged else blocks

    @cached_property
    def _short(self) -> tuple[Length, Blocks]:
        return shortened(self.blocks, self._store)

    def _sum(self, reach: Length, blocks: Blocks, series: Array) -> Array:
        padded = sums.rate(self._modes, reach, blocks, series, self._cells)
        # The blocks of two cells make no energy in sum. What rounding makes is taken from one.
        if self._store.basis.power:
            padded[0, ::WIDTH] -= padded[1, ::WIDTH]
        rate = np.empty((1, len(series) + 1))
        sums.unpad(self._modes, self._cells, padded[:1], 1, rate)
        return np.asarray(rate[0])
