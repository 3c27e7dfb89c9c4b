"""The weights W between the segments of each shift, where W is no product of two pairs.

W is divided by an envelope, a product that holds its powers of the frequencies. What remains varies
little over two segments, and is taken as a polynomial through fewer nodes at the lower degrees.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from triwave.model.four_waves import Wave, sample_quartets
from triwave.model.terms.quartets import Quartets
from triwave.numerics import legendre
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH
from triwave.numerics.threads import in_shares
from triwave.numerics.types import TINY, Array, Indices, Mask
from triwave.schemes.galerkin.quartets.segments import Lines
from triwave.schemes.galerkin.quartets.sums import Blocks, Coupling

_BATCH = 32_768  # weights that stay in cache together


def nodes_for(size: int) -> int:
    """Each degree up to 6 has more, so that the runs of an estimate differ in them too."""
    return max(3, size - 2) if size < 7 else WIDTH


class Reduced:
    """W over its envelope: the measures of the four waves, times k_b^p k_c^r."""

    def __init__(self, term: Quartets) -> None:
        self.system, high = term.system, term.high * (1 + term.open)
        self._weight = term.system.weight_below(high, term.tolerance)
        a, b, c, d = map(self.system.wave, sample_quartets(self.system.gap, high))
        self._powers = np.zeros(2)
        with np.errstate(all="ignore"):
            logs = np.log([np.e + 0 * b.k, b.k, c.k, self(a, b, c, d)])
        logs = logs[:, np.isfinite(logs).all(axis=0)]
        self._powers = np.linalg.lstsq(logs[:3].T, logs[3])[0][1:]

    def __call__(self, a: Wave, b: Wave, c: Wave, d: Wave) -> Array:
        below, above = self.envelope(a, b, c, d)
        return np.asarray(self._weight(a, b, c, d) / below / above)

    def envelope(self, a: Wave, b: Wave, c: Wave, d: Wave) -> tuple[Array, Array]:
        p, r = self._powers
        return a.measure * b.measure * b.k**p, c.measure * d.measure * c.k**r


def in_blocks(reduced: Reduced, lines: Lines, nodes: int) -> Coupling:
    shifts = _Shifts(reduced, lines, nodes)
    lower, upper, lowest = shifts.pairs()
    lengths = -((lowest - np.arange(len(lowest))) * nodes // WIDTH) * WIDTH
    starts, every = np.append(0, (nodes * lengths).cumsum()), np.arange(len(lowest))
    rows, within, steps = (
        np.zeros(starts[-1]),
        np.empty((2, len(every), WIDTH, WIDTH)),
        np.arange(nodes),
    )

    def between(some: Indices, integrate: Callable[[Indices, Indices, int], Array]) -> None:
        i, j = lower[some], upper[some]
        corners = (starts[j] + (i - lowest[j]) * nodes)[:, None] + lengths[j, None] * steps
        rows[corners[:, None] + steps[:, None]] = integrate(i, j, nodes)

    def own(some: Indices) -> None:
        within[1, some] = found = shifts.cut(some, some, WIDTH)
        within[0, some] = found.mT

    crossed = shifts.crossed(lower, upper)
    _in_batches(lambda some: between(some, shifts.whole), np.flatnonzero(~crossed), nodes)
    _in_batches(lambda some: between(some, shifts.cut), np.flatnonzero(crossed), nodes)
    _in_batches(own, every, WIDTH)
    first, middle, last = map(reduced.system.wave, lines.omega)
    below, above = reduced.envelope(first, middle, middle, last)
    weights = np.stack([below * lines.across, above], axis=1) * lines.weights[:, None]
    blocks = Blocks(_lagrange(nodes, WIDTH).T.copy(), rows, starts, lowest)
    return Coupling(weights, within, blocks, float(reduced.system.bosons))


def _in_batches(work: Callable[[Indices], None], blocks: Indices, nodes: int) -> None:
    size = _BATCH // nodes**2

    def share(start: int, stop: int) -> None:
        for first in range(start, stop, size):
            work(blocks[first : min(first + size, stop)])

    in_shares(share, len(blocks), size)


class _Shifts:
    """A quartet resonates where the sum k_a + k_b of its lower pair exceeds the gap k_d − k_c of
    its upper. A block is by the node of the lower segment, and that of the upper."""

    def __init__(self, reduced: Reduced, lines: Lines, nodes: int) -> None:
        self._reduced, self._wave, self._firsts = (
            reduced,
            reduced.system.wave,
            lines.segments.firsts,
        )
        self._waves = np.array(self._wave(lines.omega @ _lagrange(WIDTH, nodes).T))
        k, to_powers = reduced.system.wavenumber(lines.omega), _to_powers()
        self._sums, self._gaps = (k[0] + k[1]) @ to_powers, (k[2] - k[1]) @ to_powers
        self._sums_at_ends, self._gaps_at_ends = (
            np.sort([x[:, 0], x.sum(axis=1)], axis=0) for x in (self._sums, self._gaps)
        )
        # √x is linear in the place within a segment.
        roots, places = np.sqrt(lines.omega[0]), legendre.gauss(WIDTH)[0]
        self._slopes = (roots[:, -1] - roots[:, 0]) / (places[-1] - places[0])
        self._roots = roots[:, 0] - self._slopes * places[0]
        self._shifts = lines.omega[1, :, 0] - lines.omega[0, :, 0]

    def pairs(self) -> tuple[Indices, Indices, Indices]:
        """The lower and the upper segment of each block; and the lowest that each segment meets."""
        lowest = self._firsts[:-1].repeat(np.diff(self._firsts))
        _skip_idle(self._sums_at_ends[1], self._gaps_at_ends[0], lowest)
        counts = np.arange(len(lowest)) - lowest
        upper = np.arange(len(lowest)).repeat(counts)
        return np.arange(len(upper)) - (counts.cumsum() - counts - lowest)[upper], upper, lowest

    def crossed(self, lower: Indices, upper: Indices) -> Mask:
        return np.asarray(self._gaps_at_ends[1, upper] > self._sums_at_ends[0, lower])

    def whole(self, lower: Indices, upper: Indices, _: int) -> Array:
        below, above = self._waves[:, :2, lower, :, None], self._waves[:, 1:, upper, None]
        return self._reduced(*(Wave(*pair[:, i]) for pair in (below, above) for i in range(2)))

    def cut(self, lower: Indices, upper: Indices, count: int) -> Array:
        """The blocks that b = c or the edge of the resonances cuts: the values of their
        projections onto polynomials.

        With u and v the places in the two segments, what counts is start(u) < v < edge(u). The edge
        rises with u: it passes the start at u₀, and v = 1 at u₁.
        """
        (nodes, weights), same = legendre.gauss(count), (lower == upper)[:, None]
        sums, gaps = self._sums[lower], self._gaps[upper]
        at_start = np.where(same, gaps, gaps * (np.arange(WIDTH) == 0))
        first = _roots(sums - at_start, *np.zeros((2, len(lower), 1)))
        second = _roots(sums, gaps.sum(axis=1, keepdims=True), first)
        series = np.zeros((len(lower), count, count))
        for low, high in ((first, second), (second, np.ones_like(second))):
            if not len(some := np.flatnonzero(high > low)):
                continue
            u = low[some] + (spans := (high - low)[some]) * nodes
            start, level = (
                u * same[some],
                np.polynomial.polynomial.polyval(u.T, sums[some].T, False),
            )
            lengths = _roots(gaps[some], level.T.copy(), start) - start
            v = start[..., None] + lengths[..., None] * nodes
            values = self._at(lower[some], u[..., None], upper[some], v) * weights
            of_u, of_v = (legendre.polynomials(2 * x - 1, count) for x in (u, v))
            by_u = np.einsum("buv,buvj->buj", values, of_v) * (lengths * spans * weights)[..., None]
            series[some] += of_u.mT @ by_u
        to_values = legendre.from_gauss(count) / weights
        return np.asarray(to_values.T @ series @ to_values)

    def _at(self, lower: Indices, u: Array, upper: Indices, v: Array) -> Array:
        a, x = (
            (self._roots[i, None, None] + self._slopes[i, None, None] * place) ** 2
            for i, place in ((lower, u), (upper, v))
        )
        s = self._shifts[lower, None, None]
        return self._reduced(*map(self._wave, (a + TINY, a + s, x + s, x + 2 * s)))


@cache
def _lagrange(count: int, points: int) -> Array:
    """Lagrange's polynomials of `count` Gauss nodes, in columns, at that many Gauss `points`."""
    return np.asarray(legendre.at_gauss(count, points).T @ legendre.from_gauss(count))


@cache
def _to_powers() -> Array:
    """The matrix from values at the nodes to coefficients of the powers of the place, from 0 to
    1."""
    return np.asarray(np.linalg.inv(np.vander(legendre.gauss(WIDTH)[0], increasing=True)).T)


@jit
def _skip_idle(sums: Array, gaps: Array, lowest: Indices) -> None:
    for upper in range(len(lowest)):
        while lowest[upper] < upper and sums[lowest[upper]] <= gaps[upper]:
            lowest[upper] += 1


@jit
def _roots(powers: Array, levels: Array, lows: Array) -> Array:
    """The places at which each rising polynomial reaches its `levels`, between the `lows` and 1,
    or else the nearer end. Newton's method is kept within a bracket."""
    found = np.empty(levels.shape)
    for row in range(len(levels)):
        for column in range(levels.shape[1]):
            level, low, high = levels[row, column], lows[row, column], 1.0
            x = low if _horner(powers, row, low)[0] >= level else high
            for _ in range(40 * (x == high)):
                value, slope = _horner(powers, row, x)
                low, high = (x, high) if value <= level else (low, x)
                step = (level - value) / slope
                if low == high or abs(step) < 1e-10:
                    break
                x = x + step if low < x + step < high else (low + high) / 2
            found[row, column] = x
    return found


@helper
def _horner(powers: Array, row: int, x: float) -> tuple[float, float]:
    """A polynomial and its slope."""
    value = slope = 0.0
    for power in range(WIDTH - 1, -1, -1):
        value, slope = value * x + powers[row, power], slope * x + value
    return value, slope
