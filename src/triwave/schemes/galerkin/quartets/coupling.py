"""The shifts of a mesh, and the weights W that join their pairs."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.errors import SolverError
from triwave.model.four_waves import IN_SPACE, FourWaves, Wave
from triwave.numerics import legendre
from triwave.numerics.lanes import WIDTH
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.quartets.segments import Grid, Lines
from triwave.schemes.galerkin.quartets.sums import Coupling

_MOST_KILOBYTES = 4_000_000  # a segment takes about one, and so does a block
_BATCH = 512  # blocks whose weights stay in cache together


def shifted(grid: Grid, separable: bool = True) -> Lines:
    """The lines (x, x + s, x + 2s). s is cut where a member's range meets an edge.

    A grid whose segments, or blocks if W is not `separable`, would not fit in memory is refused.
    """
    edges, apart = grid.space.edges, 2 - grid.open
    cuts = [np.abs(edges - mark) / part for mark in grid.marks for part in (1, 2)]
    cuts += [np.abs(edges - mark) for mark in grid.narrowest]
    rule = grid.across(cuts, 0, (edges[-1] - edges[0]) / apart)
    s = rule[0][:, None]
    crossings, ends = [edges - i * s for i in range(3)], (edges[0], edges[-1] - apart * s)
    counts = 1 + sum(
        (edges.searchsorted(ends[1] + i * s) - edges.searchsorted(ends[0] + i * s)).clip(0)
        for i in range(3)
    )
    if (kilobytes := np.sum(counts if separable else counts * (counts + 1) // 2)) > _MOST_KILOBYTES:
        cause = "cells²" if separable else "cells³, since their weight is no product of two pairs"
        raise SolverError(
            f"These quartets need {kilobytes / 1e6:.0f} GB on {len(edges) - 1} cells; the limit "
            f"is {_MOST_KILOBYTES / 1e6:.0f} GB: the memory grows as {cause}. Loosen "
            "method.tolerance, or use fewer cells."
        )
    return grid.lines(rule, lambda s, x: [x, x + s, x + 2 * s], crossings, ends)


def running(system: FourWaves, lines: Lines) -> Coupling:
    """For a W that is separable."""
    first, second, third = np.broadcast_to(system.factor(lines.omega), lines.omega.shape)
    below = system.wavenumber(lines.omega[0]) * first * (IN_SPACE * lines.across)
    weights = np.stack([below, third], axis=1) * (lines.weights * second)[:, None]
    shares = _shares_below()
    blocks = np.array([[shares], [shares.T]])
    return Coupling(weights, blocks, np.empty(0, np.int64), float(system.bosons))


def in_blocks(system: FourWaves, lines: Lines) -> Coupling:
    """For any W."""
    firsts = lines.segments.firsts
    counts = np.diff(firsts)
    starts = np.append(0, (counts * (counts + 1) // 2).cumsum())
    owners = np.arange(len(counts)).repeat(np.diff(starts))
    upper, lower = (
        each[np.arange(starts[-1]) - starts[owners]] + firsts[owners]
        for each in np.tril_indices(counts.max())
    )
    waves, blocks = np.array(system.wave(lines.omega)), np.empty((2, starts[-1], WIDTH, WIDTH))
    sums, gaps = waves[0, 0] + waves[0, 1], waves[0, 2] - waves[0, 1]
    crossed = (lower == upper) | (gaps.max(axis=1)[upper] > sums.min(axis=1)[lower])

    def fill(start: int, stop: int) -> None:
        for some, integrate in ((~crossed[start:stop], _whole), (crossed[start:stop], _cut)):
            for batch in np.array_split(start + np.flatnonzero(some), 1 + some.sum() // _BATCH):
                blocks[1, batch] = found = integrate(system, waves, lower[batch], upper[batch])
                blocks[0, batch] = found.mT

    in_shares(fill, len(lower), 4 * _BATCH)
    weights = np.stack([lines.weights * lines.across, lines.weights], axis=1)
    return Coupling(weights, blocks, starts, float(system.bosons))


def _whole(system: FourWaves, waves: Array, lower: Indices, upper: Indices) -> Array:
    """By the node of the `lower` segment, and that of the `upper`."""
    below, above = waves[:, :2, lower, :, None], waves[:, 1:, upper, None]
    return system.weight(*(Wave(*pair[:, i]) for pair in (below, above) for i in range(2)))


def _cut(system: FourWaves, waves: Array, lower: Indices, upper: Indices) -> Array:
    """The same where the block is cut by b = c, or by the edge of the resonances.

    W times the Lagrange polynomials of the nodes is integrated over the part that counts. With u
    and v the places in the two segments, that is u < v < edge(u), and the edge rises with u.
    """
    (nodes, weights), same = legendre.gauss(WIDTH), (lower == upper)[:, None]
    below, above = waves[:, :2, lower], waves[:, 1:, upper]
    sums, gaps = below[0, 0] + below[0, 1], above[0, 1] - above[0, 0]
    whole = gaps.max(axis=1) <= sums.min(axis=1)
    ends = np.tile([0.0, 0.0, 1.0], (len(lower), 1))
    if not whole.all():
        ends[:, :1] = _root(lambda u: _at(sums, u) - _at(gaps, u * same), ends[:, :1])
        ends[:, 1:2] = _root(lambda u: _at(sums, u) - _at(gaps, 1 + 0 * u), ends[:, :1])
    ends = ends[:, int(whole.all()) :]
    spans = np.diff(ends)[..., None]
    u, along_u = ((x * spans).reshape(len(lower), -1) for x in (nodes, weights))
    u += ends[:, :-1].repeat(WIDTH, axis=1)
    start, level = u * same, _at(sums, u)
    lengths = (1 if whole.all() else _root(lambda v: _at(gaps, v) - level, start)) - start
    of_u, of_v = _lagrange(u), _lagrange(start[..., None] + lengths[..., None] * nodes)
    pairs = of_u @ below[..., None], (of_v @ above[..., None, :, None])[..., 0]
    found = system.weight(*(Wave(*np.abs(pair[:, i])) for pair in pairs for i in range(2)))
    rows = ((found * weights * (lengths * along_u)[..., None])[..., None, :] @ of_v)[..., 0, :]
    return np.asarray(of_u.mT @ rows / np.outer(weights, weights))


def _root(rising: Callable[[Array], Array], low: Array) -> Array:
    """Between `low` and 1, or the nearer of them, by bisection."""
    step = 1 - low
    for _ in range(30):
        step = step / 2
        low = low + step * (rising(low + step) < 0)
    return low + step


def _at(values: Array, places: Array) -> Array:
    """The polynomial through each row of `values` at the nodes, at a row of `places`."""
    return np.asarray((_lagrange(places) @ values[..., None])[..., 0])


def _lagrange(places: Array) -> Array:
    """The polynomial of each node, along a new last axis."""
    return legendre.polynomials(2 * places - 1, WIDTH) @ _to_series()


@cache
def _to_series() -> Array:
    norms = 2 * np.arange(WIDTH)[:, None] + 1
    return np.asarray(norms * legendre.at_gauss(WIDTH, WIDTH) * legendre.gauss(WIDTH)[1])


@cache
def _shares_below() -> Array:
    """From Gauss's integration matrix: ∫₀^(node i) f = Σ_l shares[i, l]·weight_l·f_l."""
    nodes, weights = legendre.gauss(WIDTH)
    integrals = polynomials.legval(2 * nodes - 1, polynomials.legint(np.eye(WIDTH), lbnd=-1)) / 2
    return np.asarray(integrals.T @ _to_series() / weights)
