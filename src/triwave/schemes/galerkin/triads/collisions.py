"""The collision operator on one grid, and its exact Jacobian.

The state is the series v, cell by cell, followed by the outflow and the rest of the ledger. The
operator Q is quadratic, so near a state v it is J(v)·(v + δ) − Q(v) + Q(δ).
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from triwave.numerics.lanes import WIDTH
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import AddRate, Operator
from triwave.schemes.galerkin.triads import sums
from triwave.schemes.galerkin.triads.shortening import short_rate
from triwave.schemes.galerkin.triads.store import BlockStore

_MOST_MERGED = 2**26  # doubles; beyond it, blocks that are shared by scale stay shared
_THREAD_SHARE = 2**20  # doubles that make a thread worth waking


class Collisions(Operator):
    transports = constant = True

    def __init__(
        self,
        store: BlockStore,
        edges: Array,
        open_: bool,
        merge: bool = True,
        tolerance: float = 0.0,
    ) -> None:
        self._tolerance = tolerance
        self.cells, self.size, self._store = len(edges) - 1, store.size, store
        self.blocks = store.blocks(edges, open_)
        most = max(_MOST_MERGED // store.block, 2 * store.pool.used)
        self.expanded = merge and len(self.blocks.entry) < most
        if self.expanded:
            self.blocks = store.merger.merged(self.blocks)
        self._modes, self._length = (0,) * self.size, (self.cells + 1) * WIDTH
        reach = (0,) * store.reach
        self._rate = partial(sums.rate, self._modes, reach, self.blocks, None)
        self._slopes = partial(sums.slopes, self._modes, reach, *self.blocks)
        self._unpad = partial(sums.unpad, self._modes, self.cells)
        self._count, self._share = len(self.blocks.entry), _THREAD_SHARE // store.block

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        padded = self._sum(self._rate, state, np.zeros(2 * self._length))
        self._unpad(padded[None], 1, rate[None])

    def linearise(self, times: Sequence[float], states: Array, jacobians: Array) -> AddRate:
        shape = len(states), self.cells + 1, self._length * self.size
        slopes = self._store.pool.scratch(float, *shape)
        slopes.fill(0)
        self._sum(self._slopes, states, slopes)
        for padded, jacobian in zip(slopes, jacobians, strict=True):
            self._unpad(padded[:-1], self.size, jacobian.T)
        if not self.expanded:  # shared blocks stay in the cache, and the Jacobian does not
            return self.add_rate
        state, start = states[-1], np.zeros((1, 2 * self._length))
        start[0, : self._length] = -slopes[-1, -1].reshape(-1, self.size, WIDTH)[:, 0].ravel()

        def add_rest(_: float, point: Array, rate: Array) -> None:
            padded, change = np.zeros((1, 2 * self._length)), point - state
            if np.count_nonzero(change):
                self._sum(self._short_rate, change, padded[0])
            self._unpad(padded + start, 1, rate[None])

        return add_rest

    @cached_property
    def _short_rate(self) -> Callable[..., None]:
        return short_rate(self.blocks, self._store, self._tolerance)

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
