"""The rates of several systems, straight from the quadrature points of `tensors.py`'s weak form.

Blocks repay their integration over many rates and a Jacobian. A derivative by a parameter needs
only a few rates, and all the derivatives share their points, and the series' values there.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from triwave.model.seams import Seams
from triwave.model.system import System
from triwave.numerics.jit import helper, jit
from triwave.numerics.lanes import WIDTH, add, fma, load, mul, splat, store, take
from triwave.numerics.types import Array, Indices, Length
from triwave.schemes.galerkin.triads.pieces import bounds, find_pieces
from triwave.schemes.galerkin.triads.rules import BATCH, Quadrature, Rule, sizes


class _Points(NamedTuple):
    """Parts of pieces. The last axis has WIDTH values of a, and the second, if any, those of b."""

    cells: Indices
    """Those of a, b and c; −1 if the grid no longer has the piece."""
    a: Array
    b: Array
    weights: Array
    """For each system, those of g(a)g(b); and with backscatter, of g(a)g(c) and g(b)g(c)."""


class Pointwise:
    """A new grid keeps the points of the pieces whose three cells it keeps."""

    def __init__(
        self, systems: Sequence[System], seams: Seams | None, stride: int, size: int
    ) -> None:
        self._quadrature = partial(Quadrature, systems, seams, stride, size=size, extra=0)
        self._systems, self._size = len(systems), size
        self._products = 3 if any(system.backscatter for system in systems) else 1
        self._edges = np.zeros(1)
        self._points: list[_Points] = []

    def move_to(self, edges: Array, open_: bool) -> None:
        old, new = np.append(self._edges, np.inf), np.append(edges, np.inf)
        places = edges.searchsorted(self._edges).clip(None, len(edges) - 1)
        places[(new[places] != old[:-1]) | (new[places + 1] != old[1:])] = -1
        kept, self._points = self._points, []
        for points in kept:
            cells = np.append(places, -1)[points.cells]
            live = (cells >= 0).all(axis=1)
            cells[~live] = -1
            if live.mean() > 0.5:
                self._points.append(points._replace(cells=cells))
            elif live.any():
                self._points.append(_Points._make(each[live] for each in (cells, *points[1:])))
        known = np.zeros(len(edges), bool)
        known[places[places >= 0]] = True
        pieces = find_pieces(edges, open_, False)[0].astype(int)
        pieces, quadrature = pieces[~known[pieces].all(axis=1)], self._quadrature(edges)
        self._edges = edges
        for start in range(0, len(pieces), BATCH):
            batch = pieces[start : start + BATCH]
            self._points += [self._packed(batch, *each) for each in quadrature.over(batch)]

    def rates(self, series: Array) -> Array:
        """Shaped (states, systems, unknowns) for (states, cells, size). The last is the outflow."""
        n, count = self._size, len(series) * self._systems
        values = np.zeros((len(self._edges), len(series), n))
        values[:-1] = (series / np.diff(self._edges)[:, None]).transpose(1, 0, 2)
        out = np.zeros((len(self._edges), count + 1, n + 1, WIDTH))
        for points in self._points:
            bases, tests, triads = np.zeros((3, (2 * n + count + 2) * points.b.shape[1] * WIDTH))
            _rates((0,) * n, self._edges, *points, values, bases, tests, triads, out)
        found = (out @ np.ones(WIDTH))[:, :count, :n] * (2 * np.arange(n) + 1)
        rows = found.transpose(1, 0, 2).reshape(len(series), self._systems, -1)
        return np.asarray(rows[..., : series[0].size + 1])

    def _packed(self, pieces: Indices, rule: Rule, kernels: Sequence[Array]) -> _Points:
        a, b = sizes(self._edges, pieces, rule)
        factors = [rule.weights / a / b]
        if self._products > 1:
            factors += [-rule.weights / x / (a + b) for x in (a, b)]
        weights = _in_lanes(
            [kernels[i + j] * x for i in range(0, len(kernels), 3) for j, x in enumerate(factors)]
        )
        return _Points(
            pieces[rule.owners].repeat(len(weights) // len(b), 0),
            _in_lanes([rule.a[..., None]])[:, 0, 0],
            _in_lanes([rule.b])[:, :, 0],
            weights.reshape(*weights.shape[:2], self._systems, self._products, WIDTH),
        )


def _in_lanes(arrays: Sequence[Array]) -> Array:
    """From (parts, a, b) each, to (parts × groups, b, arrays, WIDTH), with zeros to fill up."""
    parts, rows, count = arrays[0].shape
    out = np.zeros((parts, -(-rows // WIDTH), count, len(arrays), WIDTH))
    for i, array in enumerate(arrays):
        for group, start in enumerate(range(0, rows, WIDTH)):
            out[:, group, :, i, : rows - start] = array[:, start : start + WIDTH].mT
    return out.reshape(-1, *out.shape[2:])


@jit
def _rates(
    modes: Length,
    edges: Array,
    cells: Indices,
    a_offsets: Array,
    b_offsets: Array,
    weights: Array,
    values: Array,
    bases: Array,
    tests: Array,
    triads: Array,
    out: Array,
) -> None:
    """`out` is by cell, by state and system, and by test, with one to spare of the last two."""
    _, q, systems, products, _ = weights.shape
    states, n = values.shape[1], len(modes)
    row, count, zero = q * WIDTH, states * systems, splat(0.0)
    for t in range(len(cells)):
        j, k, m = cells[t, 0], cells[t, 1], cells[t, 2]
        if j < 0:
            continue
        h_a, h_b = edges[j + 1] - edges[j], edges[k + 1] - edges[k]
        h_c = edges[m + 1] - edges[m] if m + 1 < len(edges) else np.inf
        offset = load(a_offsets, t * WIDTH)
        a, to_c = add(offset, splat(edges[j])), add(offset, splat(-bounds(edges, j, k, m)[1]))
        of_a = 2 * n * row
        _legendre(modes, fma(offset, splat(2 / h_a), splat(-1.0)), bases, of_a, WIDTH)
        for at in range(0, row, WIDTH):
            b = load(b_offsets, t * row + at)
            xi_b = fma(b, splat(2 / h_b), splat(-1.0))
            xi_c = fma(add(b, to_c), splat(2 / h_c), splat(-1.0))
            _legendre(modes, xi_b, bases, at, row)
            _legendre(modes, xi_c, bases, n * row + at, row)
            b = add(b, splat(edges[k]))
            lever, minus_b, c = mul(mul(a, b), splat(2 / h_b)), mul(b, splat(-1.0)), add(a, b)
            slope = before = zero  # (P(c) − P(b))/(ξ_c − ξ_b), by the same recurrence
            for g in range(n):
                p_b, p_c = load(bases, g * row + at), load(bases, (n + g) * row + at)
                if m == k:
                    store(tests, g * row + at, fma(a, p_c, mul(lever, slope)))
                    rising = mul(fma(xi_c, slope, p_b), take(_RISING, g))
                    slope, before = fma(before, take(_FALLING, g), rising), slope
                else:
                    store(tests, g * row + at, mul(minus_b, p_b))
                    store(tests, (n + 1 + g) * row + at, mul(c, p_c))
        for state in range(states):
            g_a = _series(modes, values, (j * states + state) * n, bases, of_a, WIDTH)
            for at in range(0, row, WIDTH):
                g_b, g_c = _series(modes, values, (k * states + state) * n, bases, at, row), zero
                if products > 1:
                    g_c = _series(modes, values, (m * states + state) * n, bases, n * row + at, row)
                ab, ac, bc = mul(g_a, g_b), mul(g_a, g_c), mul(g_b, g_c)
                for system in range(systems):
                    first = ((t * row + at) * systems + system * WIDTH) * products
                    triad = mul(ab, load(weights, first))
                    if products > 1:
                        triad = fma(ac, load(weights, first + WIDTH), triad)
                        triad = fma(bc, load(weights, first + 2 * WIDTH), triad)
                    store(triads, (state * systems + system) * row + at, triad)
        stride = (n + 1) * WIDTH
        for u in range(count):
            lost, first = zero, (j * (count + 1) + u) * stride
            for at in range(u * row, (u + 1) * row, WIDTH):
                lost = add(lost, load(triads, at))
            lost = mul(lost, mul(a, splat(-1.0)))
            for at in range(0, n * WIDTH, WIDTH):
                store(out, first + at, fma(lost, load(bases, of_a + at), load(out, first + at)))
        for side in range(1 + (m > k)):
            first = (m if side else k) * (count + 1) * stride
            _test(modes, count, row, triads, tests, side * (n + 1) * row, out, first)


_RISING = (2 * np.arange(WIDTH) + 1.0) / (np.arange(WIDTH) + 1)
_FALLING = 1 - _RISING


@helper
def _legendre(modes: Length, xi: Any, out: Array, at: int, step: int) -> None:
    now, before = splat(1.0), splat(0.0)
    for g in range(len(modes)):
        store(out, at + g * step, now)
        now, before = fma(mul(xi, take(_RISING, g)), now, mul(before, take(_FALLING, g))), now


@helper
def _series(modes: Length, values: Array, first: int, bases: Array, at: int, step: int) -> Any:
    total = take(values, first)
    for g in range(1, len(modes)):
        total = fma(take(values, first + g), load(bases, at + g * step), total)
    return total


@helper
def _test(
    modes: Length,
    count: int,
    row: int,
    triads: Array,
    tests: Array,
    start: int,
    out: Array,
    first: int,
) -> None:
    """Two rates against two tests at a time, which halves the loads."""
    n = len(modes)
    stride = (n + 1) * WIDTH
    for u in range(0, count, 2):
        for g in range(0, n, 2):
            here = first + u * stride + g * WIDTH
            w, x = load(out, here), load(out, here + WIDTH)
            y, z = load(out, here + stride), load(out, here + stride + WIDTH)
            for at in range(0, row, WIDTH):
                one, other = load(triads, u * row + at), load(triads, (u + 1) * row + at)
                test = load(tests, start + g * row + at)
                w, y = fma(one, test, w), fma(other, test, y)
                test = load(tests, start + (g + 1) * row + at)
                x, z = fma(one, test, x), fma(other, test, z)
            store(out, here, w)
            store(out, here + WIDTH, x)
            store(out, here + stride, y)
            store(out, here + stride + WIDTH, z)
