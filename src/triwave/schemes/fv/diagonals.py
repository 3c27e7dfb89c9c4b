"""The compiled finite-volume operator; `reference.py` has the formulas.

Pairs are stored by diagonals j − k = d. Along one, the receiving cell advances by a constant
stride over long runs (0 or 2 on a uniform grid, 1 on a geometric one), so each run is a plain loop
over neighbouring entries, which the compiler vectorises.
"""

from collections.abc import Iterator

import numpy as np

from triwave.model.system import System
from triwave.numerics.jit import summing
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array, Indices
from triwave.schemes.fv.grid import Grid

_BATCH = 2**18  # pairs whose kernels are evaluated at once
_THREAD_SHARE = 2**19  # pairs that make a thread worth waking


class Diagonals:
    def __init__(self, system: System, grid: Grid, open_: bool, weighted: bool) -> None:
        x, self._weighted = grid.centres, weighted
        self._x, self._pairs = x, grid.cells * (grid.cells + 1) // 2
        self._forward = np.empty(self._pairs)
        self._backward = np.zeros(self._pairs if system.backscatter else 0)
        sums, differences = [], [np.empty((0, 6), np.int32)]
        for start, j, k in _batches(grid.cells):
            place = start + np.arange(len(j))
            self._forward[place] = system.forward(x[j], x[k]) / (1 + (j == k))
            m = grid.sum_cell(j, k)
            kept = (m < grid.cells) | open_
            sums.append(_runs(place[kept], j[kept], k[kept], m[kept], grid.cells))
            if system.backscatter:
                place, j, k = place[j > k], j[j > k], k[j > k]
                self._backward[place] = system.k2(x[k], x[j] - x[k]) + system.k3(x[j] - x[k], x[k])
                differences.append(_runs(place, j, k, grid.difference_cell(j, k), grid.cells))
        self._sums, self._differences = np.concatenate(sums), np.concatenate(differences)

    def __call__(self, amounts: Array) -> tuple[Array, float]:
        """dF/dt, and the rate of outflow."""

        def work(start: int, stop: int) -> Array:
            rate, common = np.zeros(len(amounts) + 1), (start, stop, self._x, amounts)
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


def _runs(place: Indices, j: Indices, k: Indices, m: Indices, cells: int) -> Indices:
    """Rows (first pair, j, k, m, stride of m, length)."""
    if not len(m):
        return np.empty((0, 6), np.int32)
    stride = np.diff(m, append=m[-1])
    starts = np.ones(len(m), bool)
    starts[1:] = (np.diff(j - k) != 0) | (np.diff(m == cells) != 0) | (stride[:-1] > 2)
    starts[1:] |= stride[:-1] < 0
    starts[2:] |= (stride[1:-1] != stride[:-2]) & ~starts[1:-1]
    first = np.flatnonzero(starts)
    length = np.diff(first, append=len(m))
    columns = place[first], j[first], k[first], m[first], stride[first] * (length > 1), length
    return np.stack(columns, axis=1).astype(np.int32)


@summing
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
    cells = len(x)
    work = np.zeros((5, cells + 2))  # losses of j and of k; gains, and those of even and odd cells
    for run in range(len(runs)):
        first, j, k, m = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        if not start <= first < stop:
            continue
        stride, length = runs[run, 4], runs[run, 5]
        factor, f_j, f_k, x_j, x_k = kernel[first:], amounts[j:], amounts[k:], x[j:], x[k:]
        loss_j, loss_k = work[0, j:], work[1, k:]
        gain = work[3 + m % 2, m // 2 :] if stride == 2 else work[2, m:]
        by_energy, total = weighted or m == cells, 0.0
        for i in range(length):
            q = factor[i] * f_j[i] * f_k[i]
            loss_j[i] += q
            loss_k[i] += q
            if by_energy:
                q *= x_j[i] + x_k[i]
            if stride:
                gain[i] += q
            total += q
        if not stride:
            gain[0] += total
    for i in range(cells):
        gained = work[2, i] + work[3 + i % 2, i // 2]
        rate[i] += (gained / x[i] if weighted else gained) - (work[0, i] + work[1, i])
    rate[cells] += work[2, cells]


@summing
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
    work = np.zeros((3, len(x)))  # losses of j; gains of k and of m
    for run in range(len(runs)):
        first, j, k, m = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        if not start <= first < stop:
            continue
        stride, length = runs[run, 4], runs[run, 5]
        factor, f_j, f_k, x_k, x_m = kernel[first:], amounts[j:], amounts[k:], x[k:], x[m:]
        loss_j, gain_k, gain_m = work[0, j:], work[1, k:], work[2, m:]
        if stride == 0:
            total, target = 0.0, x[m]
            for i in range(length):
                r = factor[i] * f_j[i] * f_k[i]
                loss_j[i] += r * (x_k[i] + target) if weighted else r
                gain_k[i] += r
                total += r
            gain_m[0] += total
        elif stride == 1:
            for i in range(length):
                r = factor[i] * f_j[i] * f_k[i]
                loss_j[i] += r * (x_k[i] + x_m[i]) if weighted else r
                gain_k[i] += r
                gain_m[i] += r
        else:
            for i in range(length):
                r = factor[i] * f_j[i] * f_k[i]
                loss_j[i] += r * (x_k[i] + x_m[2 * i]) if weighted else r
                gain_k[i] += r
                gain_m[2 * i] += r
    for i in range(len(x)):
        rate[i] += work[1, i] + work[2, i] - (work[0, i] / x[i] if weighted else work[0, i])
