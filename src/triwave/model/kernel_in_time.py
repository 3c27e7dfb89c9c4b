"""Kernels that depend on time, as K(a, b, t) = Σ w_m(t) K(a, b, t_m).

Empirical interpolation (Barrault et al., 2004) picks the times t_m, and as many pairs (a, b) at
which the sum is exact, where it has missed most so far. The operator is linear in the kernels, so
each t_m is assembled once. A factor of time alone needs one term.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from triwave.errors import InputError
from triwave.model.expression import Node
from triwave.model.schedule import Horizon, stops_of
from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics import legendre
from triwave.numerics.lapack import dgetrf, dgetrs
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array

SystemAt = Callable[[float | Array], System]
"""At one time, or at one time for each pair of a flat array."""

_MOST_TERMS = 32
_AIM, _LEAST_AIM = 0.1, 1e-10  # the error of the sum over the tolerance; and what round-off allows
_SLACK = 30.0  # the error at times and pairs that took no part, over that aim
_PAIRS, _FEW_PAIRS, _TIMES, _MOST_TIMES = 1200, 24, 64, 1000
_GOLDEN = np.array([0.8191725134, 0.6710436067, 0.5497004779])  # spreads points evenly in a cube


@dataclass(frozen=True)
class Kernels:
    """The kernels of a problem at any time, and the sizes on which they matter."""

    at: SystemAt
    low: float
    high: float
    whole: bool

    def pairs(self, start: int, count: int) -> Array:
        """Rows (a, b), spread geometrically, evenly, and along a = b."""
        index = np.arange(start, start + count)
        u, v, w = (np.outer(_GOLDEN, index + 1) % 1)[:, :, None]
        shares = np.hstack([u, np.where(w < 0.25, np.clip(u + (v - 0.5) / 50, 0, 1), v)])
        sizes = self.low * (self.high / self.low) ** shares
        sizes = np.where(w > 0.8, self.low + (self.high - self.low) * shares, sizes)
        return np.asarray(np.rint(sizes) if self.whole else sizes)

    def values(self, times: Array, pairs: Array) -> Array:
        """The folded kernels at the pairs, in a row for each time."""
        a, b = np.tile(pairs, (len(times), 1)).T
        system = self.at(times.repeat(len(pairs)))
        found = [system.forward(a, b)]
        if system.backscatter:  # K2 and K3 need not be defined where c is beyond the domain
            found += system.folded(*np.where(a + b <= self.high, [a, b], self.low))[1:]
        return np.hstack([each.reshape(len(times), -1) for each in found])

    def stops(self, formula: Node | None, horizon: Horizon) -> Array:
        pairs = self.pairs(0, _FEW_PAIRS)
        largest = np.abs(self.values(horizon.end * legendre.gauss(16)[0], pairs)).max(axis=0)
        mix = np.linspace(1, 2, len(largest)) / np.where(largest > 1e-200, largest, 1)

        def size(times: Array) -> Array:
            return np.reshape(self.values(times.ravel(), pairs) @ mix, times.shape)

        return stops_of(size, formula, horizon)


@dataclass(frozen=True)
class TimeDependentKernel:
    kernels: Kernels
    stops: Array
    times: Array
    """The t_m, the one of the largest kernels first."""
    pairs: Array
    columns: list[int]
    """Of the kernels' values at the pairs: those at which the sum is exact."""

    @cached_property
    def systems(self) -> list[System]:
        return [self.kernels.at(time) for time in self.times.tolist()]

    @cached_property
    def weights(self) -> Callable[[float], Array]:
        """The w_m."""
        known = self.kernels.values(self.times, self.pairs)[:, self.columns]
        scales = np.abs(known).max(axis=0)
        if not scales.all():  # the kernels are zero at all times
            return lambda _: np.zeros(1)
        factors = dgetrf((known / scales).T)[:2]

        @lru_cache(maxsize=4)
        def at(time: float) -> Array:
            values = self.kernels.values(np.array([time]), self.pairs)[0, self.columns]
            return np.asarray(dgetrs(*factors, values / scales)[0], float)

        return at


def follow(
    kernels: Kernels, stops: Array, end: float, tolerance: float, beside: Kernels | None = None
) -> TimeDependentKernel:
    """Errors are relative to each pair's largest value in time, plus that of those `beside`."""
    panels, aim = np.concatenate([[0], stops, [end]]), max(_AIM * tolerance, _LEAST_AIM)

    def samples(extra: int, pairs: Array) -> tuple[Array, Array, Array]:
        times = legendre.nodes_in(panels, max(_TIMES // len(panels), 3) + extra)[0].ravel()
        times = np.append(times[0] * 0.3 ** np.arange(20 + extra), times)
        times = times[evenly(len(times), _MOST_TIMES)]
        values = kernels.values(times, pairs)
        scales = np.abs(values).max(axis=0)
        if beside:
            scales += np.resize(np.abs(beside.values(times, pairs)).max(axis=0), len(scales))
        return times, values, np.where(scales > 1e-200, scales, np.inf)

    times, values, scales = samples(0, pairs := kernels.pairs(0, _PAIRS))
    rows, columns = _pivots(values / scales, aim)
    kinds, places = np.divmod(columns, len(pairs))
    own = (kinds * len(rows) + np.arange(len(rows))).tolist()
    in_time = TimeDependentKernel(kernels, stops, times[rows], pairs[places], own)
    pairs = np.vstack([kernels.pairs(_PAIRS, _PAIRS // 4), *_by_seams(kernels, end)])
    times, values, scales = samples(1, pairs)
    some = evenly(len(times), 12)
    weights = np.array([in_time.weights(time) for time in times[some].tolist()])
    error = np.abs(weights @ kernels.values(in_time.times, pairs) - values[some]) / scales
    if error.max() > _SLACK * aim:
        raise InputError(
            f"The kernels change their shape too much in time: {len(rows)} of their shapes leave "
            f"an error of {error.max():.0e}. A threshold in a or b must not move with t. Smooth "
            "it, loosen method.tolerance, or run one stage after another."
        )
    return in_time


def _pivots(residual: Array, aim: float) -> tuple[list[int], list[int]]:
    """Gaussian elimination with complete pivoting, until what is left is under the `aim`."""
    rows: list[int] = []
    columns: list[int] = []
    while len(rows) < _MOST_TERMS:
        i, j = divmod(int(np.abs(residual).argmax()), residual.shape[1])
        if rows and abs(residual[i, j]) <= aim:
            break
        rows.append(i)
        columns.append(j)
        residual -= np.outer(residual[:, j], residual[i] / (residual[i, j] or 1))
    return rows, columns


def _by_seams(kernels: Kernels, end: float) -> list[Array]:
    """Pairs on both sides of the seams at a few times, where a seam that moves shows."""
    found = []
    for time in (end * np.array([0.001, 0.382, 0.854])).tolist() * (not kernels.whole):
        a, b = Seams(kernels.at(time).functions, kernels.low, kernels.high).points
        found += [np.stack([a, b * side], axis=1) for side in (1 - 1e-4, 1 + 1e-4)]
    return [pairs[pairs[:, 1] < kernels.high][:100] for pairs in found]
