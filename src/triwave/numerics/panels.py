"""Cut an interval into panels on which one Gauss rule integrates a function to round-off."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.types import EPS, TINY, Array, Curve, Mask

NODES = 16
_MOST_SPLITS = 20_000
_DEEPEST = 1e-150


@dataclass(frozen=True)
class Panels:
    edges: Array
    jumps: Array
    """Points where the function was found to be discontinuous."""
    unresolved: float
    """The share of the integral that bisection could not resolve: noise, or a divergence."""


def find_panels(
    function: Curve,
    edges: Array,
    probes: Array,
    powers: tuple[int, ...] = (0,),
    tolerance: float = 1e-12,
) -> Panels:
    """Bisect `edges` until `function` is a polynomial on each panel, also at the `probes`.

    Errors are relative to ∫ x^power |function|, for each of the `powers`.
    """
    panels = _bisect(function, edges, probes, powers, tolerance)
    if 0 < len(panels.jumps) < 1000:  # with the jumps known, the panels that cornered them can go
        again = _bisect(function, np.union1d(edges, panels.jumps), probes, powers, tolerance)
        return Panels(again.edges, panels.jumps, again.unresolved)
    return panels


@cache
def _to_series() -> Array:
    weights = legendre.gauss(NODES)[1]
    return (legendre.at_gauss(NODES, NODES) * weights).T * (2 * np.arange(NODES) + 1)


def _bisect(
    function: Curve, edges: Array, probes: Array, powers: tuple[int, ...], tolerance: float
) -> Panels:
    probes = probes[(probes > edges[0]) & (probes < edges[-1])]
    probed = function(probes) if len(probes) else probes
    values = function(legendre.nodes_in(edges, NODES)[0])
    most = len(edges) + _MOST_SPLITS
    while True:
        low, high = edges[:-1], edges[1:]
        width, size = high - low, np.abs(values).max(axis=1)
        series = values @ _to_series()
        tail = np.abs(series[:, -2:]).sum(axis=1)
        cell = legendre.cell_of(edges, probes)
        missed = np.abs(legendre.evaluate(edges, series * width[:, None], probes) - probed)
        # A jump on an edge is no fault of the panels beside it.
        missed[np.minimum(probes - low[cell], high[cell] - probes) < 8 * EPS * probes] = 0
        np.maximum.at(tail, cell, missed)
        weight = np.zeros_like(width)
        for power in powers:
            scale = width * (high / edges[-1]) ** power
            share = scale / (scale @ size + TINY * scale.sum())
            if power < 0:  # such an integral may diverge at 0, and must not be chased there
                share *= 1e-3 * (low > 0)
            weight = np.maximum(weight, share)
        with np.errstate(over="ignore"):
            error = tail * weight
        open_ = (width > 64 * EPS * high) & (high > _DEEPEST * edges[-1])
        # Nodes are rounded to the nearest double, which shows in a steep function as noise.
        noise = 32 * EPS * high / width * np.ptp(values, axis=1)
        split = (error > tolerance) & (tail > noise) & open_
        if not split.any() or len(edges) > most:
            break
        settled = (missed <= 1e-10 * size[cell]) & ~split[cell]
        probes, probed = probes[~settled], probed[~settled]
        edges, values = _halve(function, edges, values, split)
    cornered = (tail > 1e-3 * size) & (width < 1e-8 * high) & (error > 1e-3 * tolerance)
    jumps = _locate_jumps(function, low[cornered], high[cornered])
    return Panels(edges, jumps, float(np.minimum(error, 1).sum()))


def _halve(function: Curve, edges: Array, values: Array, split: Mask) -> tuple[Array, Array]:
    low, high = edges[:-1][split], edges[1:][split]
    middle = np.where(low > high / 8, (low + high) / 2, np.maximum(high / 16, np.sqrt(low * high)))
    edges = np.sort(np.concatenate([edges, middle]))
    values, fresh = np.repeat(values, split + 1, axis=0), np.repeat(split, split + 1)
    starts, widths = edges[:-1][fresh, None], np.diff(edges)[fresh, None]
    values[fresh] = function(starts + widths * legendre.gauss(NODES)[0])
    return edges, values


def _locate_jumps(function: Curve, low: Array, high: Array) -> Array:
    if not len(low):
        return low
    low, high = np.nextafter(low, high), np.nextafter(high, low)
    left, right = function(low), function(high)
    first = np.abs(right - left)
    for _ in range(28):
        middle = (low + high) / 2
        value = function(middle)
        rightwards = np.abs(value - left) < np.abs(value - right)
        low, left = np.where(rightwards, middle, low), np.where(rightwards, value, left)
        high, right = np.where(rightwards, high, middle), np.where(rightwards, right, value)
    return distinct(high[np.abs(right - left) > first / 2])


def distinct(points: Array, closest: float = 1e-13) -> Array:
    """Sorted, without repeats: by default, points that only round-off tells apart."""
    if len(points) < 2:
        return points
    points, keep = np.sort(points), np.ones(len(points), bool)
    keep[1:] = points[1:] - points[:-1] > closest * np.abs(points[1:])
    return points[keep]


def joined(points: Array, more: Array) -> Array:
    """The `points`, and those of `more` that are not merely one of them, slightly moved."""
    new = ~np.isclose(more[:, None], points, rtol=1e-4, atol=0).any(axis=1)
    return np.union1d(points, more[new])
