"""The collision operator on one grid, and its exact Jacobian.

The state is the series v, cell by cell, followed by the outflow and the rest of the ledger. The
operator Q is quadratic, so near a state v it is J(v)·(v/2 + δ) + Q(δ). In a step δ is small, and
single precision and fewer products serve for Q(δ), which each stage must read from memory.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from triwave.numerics.lanes import WIDTH, aligned
from triwave.numerics.numbering import number
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import AddRate, Operator
from triwave.schemes.galerkin.triads import sums
from triwave.schemes.galerkin.triads.store import Blocks, BlockStore

_MOST_MERGED = 2**25  # doubles; beyond it, blocks that are shared by scale stay shared
_THREAD_SHARE = 2**20  # doubles that make a thread worth waking


class Collisions(Operator):
    transports = constant = True

    def __init__(self, store: BlockStore, edges: Array, open_: bool, merge: bool = True) -> None:
        self.cells, self.size, self._store = len(edges) - 1, store.size, store
        self.blocks = store.blocks(edges, open_)
        listed = len(self.blocks.entry) * store.block
        self._merged = merge and listed < 2 * max(_MOST_MERGED, len(self.blocks.table) // 3)
        if self._merged:
            self.blocks = _merged(self.blocks, store)
        self._modes, self._length = (0,) * self.size, (self.cells + 1) * WIDTH
        reach = (0,) * store.reach
        self._rate = partial(sums.rate, self._modes, reach, self.blocks)
        self._slopes = partial(sums.slopes, self._modes, reach, *self.blocks)
        self._unpad = partial(sums.unpad, self._modes, self.cells)
        self._count, self._share = len(self.blocks.entry), _THREAD_SHARE // store.block

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        padded = self._sum(self._rate, state, np.zeros(2 * self._length))
        self._unpad(padded[None], 1, rate[None])

    def linearise(self, times: Sequence[float], states: Array, jacobians: Array) -> AddRate:
        slopes = aligned(len(states), self.cells, self._length * self.size)
        self._sum(self._slopes, states, slopes)
        for padded, jacobian in zip(slopes, jacobians, strict=True):
            self._unpad(padded, self.size, jacobian.T)
        if not self._merged:  # shared blocks stay in the cache, and the slopes do not
            return self.add_rate
        state, half, last = states[-1], states[-1] / 2, slopes[-1]

        def add_rate(_: float, point: Array, rate: Array) -> None:
            padded, change = np.zeros(2 * self._length), point - state
            sums.apply(self._modes, last, change + half, padded)
            if np.count_nonzero(change):
                self._sum(self._short_rate, change, padded)
            self._unpad(padded[None], 1, rate[None])

        return add_rate

    @cached_property
    def _short_rate(self) -> Callable[..., None]:
        scale, (cells, entry, _, full) = np.empty(self._count), self.blocks
        store = self._store
        table = store.scratch(len(full), np.float32)
        sums.shorten(full, self.size, store.reach, store.short_reach, scale, table)
        return partial(
            sums.rate, self._modes, (0,) * store.short_reach, Blocks(cells, entry, scale, table)
        )

    def _sum(self, loop: Callable[..., None], states: Array, out: Array) -> Array:
        if self._count < 2 * self._share:
            loop(0, self._count, states, out)
            return out

        def work(start: int, stop: int) -> Array:
            part = np.zeros(out.shape) if start else out
            loop(start, stop, states, part)
            return part

        for part in in_shares(work, self._count, self._share)[1:]:
            out += part
        return out


def _merged(blocks: Blocks, owner: BlockStore) -> Blocks:
    """Add up the blocks that join the same three cells, which halves the work of each call."""
    numbers, firsts = number(blocks.cells @ np.array([1 << 32, 1 << 16, 1]))
    table = owner.scratch(len(firsts) * owner.block + WIDTH, np.float64)
    sums.merge(blocks.entry, blocks.scale, blocks.table, numbers, owner.block, table)
    return Blocks(
        blocks.cells[firsts], np.arange(len(firsts), dtype=np.int32), np.ones(len(firsts)), table
    )
