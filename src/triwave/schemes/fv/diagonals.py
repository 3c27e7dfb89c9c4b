"""The compiled finite-volume operator; `reference.py` has the formulas.

Pairs are stored by diagonals j − k = d. Along one, the receiving cell advances by a constant
stride over long runs (0 or 2 on a uniform grid, 1 on a geometric one), so each run is a plain loop
over neighbouring entries, taken a vector at a time.
"""

from collections.abc import Iterator

import numpy as np

from triwave.model.system import System
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, across, add, leading, load, mul, splat, store, take
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array, Indices
from triwave.schemes.fv.grid import Grid

_BATCH = 2**18  # pairs whose kernels are evaluated at once
_THREAD_SHARE = 2**19  # pairs that make a thread worth waking


class Diagonals:
    def __init__(self, system: System, grid: Grid, open_: bool, weighted: bool) -> None:
        x, self._weighted = grid.centres, weighted
        self._x, self._pairs = np.append(x, np.zeros(WIDTH)), grid.cells * (grid.cells + 1) // 2
        self._forward = np.zeros(self._pairs + WIDTH)
        self._backward = np.zeros(self._pairs + WIDTH if system.backscatter else 0)
        sums, differences = [], [np.empty((0, 6), np.int32)]
        for start, j, k in _batches(grid.cells):
            place = start + np.arange(len(j))
            self._forward[place] = system.forward(x[j], x[k]) / (1 + (j == k))
            m = grid.sum_cell(j, k)
            kept = (m < grid.cells) | open_
            sums.append(_runs(place[kept], j[kept], k[kept], m[kept], grid.cells, 2))
            if system.backscatter:
                place, j, k = place[j > k], j[j > k], k[j > k]
                self._backward[place] = system.k2(x[k], x[j] - x[k]) + system.k3(x[j] - x[k], x[k])
                differences.append(_runs(place, j, k, grid.difference_cell(j, k), grid.cells, 1))
        self._sums, self._differences = np.concatenate(sums), np.concatenate(differences)

    def __call__(self, amounts: Array) -> tuple[Array, float]:
        """dF/dt, and the rate of outflow."""
        padded = np.zeros(len(self._x))
        padded[:-WIDTH] = amounts

        def work(start: int, stop: int) -> Array:
            rate, common = np.zeros(len(amounts) + 1), (start, stop, self._x, padded)
            _merge(self._sums, self._forward, *common, self._weighted, rate)
            _split(self._differences, self._backward, *common, self._weighted, rate)
            return rate

        rate, *others = in_shares(work, self._pairs, _THREAD_SHARE)
        rate = sum(others, rate)
        return rate[:-1], float(rate[-1])


def _batches(cells: int) -> Iterator[tuple[int, Indices, Indices]]:
    """Whole diagonals: the number of their first pair, then j and k."""
    start, step = 0, max(1, _BATCH // cells)
    for first in range(0, cells, step):
        diagonals = np.arange(first, min(first + step, cells))
        k = np.concatenate([np.arange(cells - d) for d in diagonals])
        yield start, k + diagonals.repeat(cells - diagonals), k
        start += len(k)


def _runs(place: Indices, j: Indices, k: Indices, m: Indices, cells: int, widest: int) -> Indices:
    """Rows (first pair, j, k, m, stride of m, length), with strides up to `widest`."""
    if not len(m):
        return np.empty((0, 6), np.int32)
    stride = np.diff(m, append=m[-1])
    starts = np.ones(len(m), bool)
    starts[1:] = (np.diff(j - k) != 0) | (np.diff(m == cells) != 0) | (stride[:-1] > widest)
    starts[1:] |= stride[:-1] < 0
    starts[2:] |= (stride[1:-1] != stride[:-2]) & ~starts[1:-1]
    first = np.flatnonzero(starts)
    length = np.diff(first, append=len(m))
    columns = place[first], j[first], k[first], m[first], stride[first] * (length > 1), length
    return np.stack(columns, axis=1).astype(np.int32)


@jit
def _merge(
    runs: Indices,
    kernel: Array,
    start: int,
    stop: int,
    x: Array,
    amounts: Array,
    weighted: bool,
    rate: Array,
) -> None:
    """The K1 terms of the runs that begin between pairs `start` and `stop`."""
    cells = len(x) - WIDTH
    row = (cells // WIDTH + 3) * WIDTH
    work = _aligned_zeros(5 * row)  # losses of j and of k; gains, and those of even and odd cells
    for run in range(len(runs)):
        first, j, k, m = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        if not start <= first < stop:
            continue
        stride, length = runs[run, 4], runs[run, 5]
        gain = (3 + m % 2) * row + m // 2 if stride == 2 else 2 * row + m
        by_energy, total = weighted or m == cells, splat(0.0)
        for i in range(0, length, WIDTH):
            q = mul(load(kernel, first + i), mul(load(amounts, j + i), load(amounts, k + i)))
            q = leading(q, length - i)
            _deposit(work, j + i, q)
            _deposit(work, row + k + i, q)
            if by_energy:
                q = mul(q, add(load(x, j + i), load(x, k + i)))
            if stride:
                _deposit(work, gain + i, q)
            total = add(total, q)
        if not stride:
            work[gain] += across(total)
    for i in range(cells):
        gained = work[2 * row + i] + work[(3 + i % 2) * row + i // 2]
        rate[i] += (gained / x[i] if weighted else gained) - (work[i] + work[row + i])
    rate[cells] += work[2 * row + cells]


@jit
def _split(
    runs: Indices,
    kernel: Array,
    start: int,
    stop: int,
    x: Array,
    amounts: Array,
    weighted: bool,
    rate: Array,
) -> None:
    """The K2 and K3 terms."""
    row = (len(x) // WIDTH + 1) * WIDTH
    work = _aligned_zeros(3 * row)  # losses of j; gains of k and of m
    for run in range(len(runs)):
        first, j, k, m = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        if not start <= first < stop:
            continue
        stride, length, total = runs[run, 4], runs[run, 5], splat(0.0)
        for i in range(0, length, WIDTH):
            r = mul(load(kernel, first + i), mul(load(amounts, j + i), load(amounts, k + i)))
            r = leading(r, length - i)
            _deposit(work, row + k + i, r)
            if stride:
                _deposit(work, 2 * row + m + i, r)
            total = add(total, r)
            if weighted:
                r = mul(r, add(load(x, k + i), load(x, m + i) if stride else take(x, m)))
            _deposit(work, j + i, r)
        if not stride:
            work[2 * row + m] += across(total)
    for i in range(len(x) - WIDTH):
        rate[i] += work[row + i] + work[2 * row + i] - (work[i] / x[i] if weighted else work[i])


@helper
def _aligned_zeros(count: int) -> Array:
    """Starting on a cache line, since stores that straddle two are slow."""
    zeros = np.zeros(count + WIDTH)
    return zeros[WIDTH - int(zeros.ctypes.data // 8 % WIDTH) :]


@helper
def _deposit(work: Array, at: int, values: object) -> None:
    store(work, at, add(load(work, at), values))
