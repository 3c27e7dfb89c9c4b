"""Percentiles and means of the particles' diameters."""

from collections.abc import Sequence

import numpy as np

from triwave.cases.sections import AVERAGES, DIAMETERS, PERCENTILE
from triwave.numerics.types import Array
from triwave.sizes import Sizes
from triwave.solution.spectra import Spectrum

SHARES = np.array([0.1, 0.5, 0.9])
_ZOOM, _ROUNDS = np.linspace(0, 1, 17), 5


def diameters(frame: Spectrum, sizes: Sizes) -> Array:
    """d10, d50, d90, d32 and d43; NaN if there are no particles, or for d32 if their surface
    diverges."""
    top = frame.edges[-1:]
    surface, mass, fourth = (frame.below(top, order)[0] for order in (2 / 3, 1, 4 / 3))
    if mass > 0 and np.isinf(frame.moments()[0]) and len(frame.edges) > 2:
        surface += _surface_near_zero(frame) - frame.below(frame.edges[1:2], 2 / 3)[0]
    if not min(surface, mass, fourth) > 0:
        return np.full(len(DIAMETERS), np.nan)
    means = (mass / surface or np.nan) ** 3, (fourth / mass) ** 3
    return np.asarray(sizes.diameter(np.append(_percentiles(frame, SHARES * mass), means)))


def _surface_near_zero(frame: Spectrum) -> float:
    """In the first cell, where a spectrum whose number diverges is a power and no polynomial."""
    tops = frame.edges[1:3]
    masses = frame.below(tops)
    power = float(np.log(masses[1] / masses[0]) / np.log(tops[1] / tops[0]))
    return float(masses[0] / np.cbrt(tops[0]) * power / (power - 1 / 3)) if power > 0.34 else np.inf


def percentile(frame: Spectrum, sizes: Sizes, percent: float, order: int) -> float:
    """The diameter below which that share of M_order lies; NaN if that is 0 or diverges."""
    if not 0 < frame.moments()[order] < np.inf:
        return np.nan
    share = frame.below(frame.edges[-1:], order) * percent / 100
    return float(sizes.diameter(_percentiles(frame, share, order)[0]))


def diameter_named(frame: Spectrum, sizes: Sizes, name: str) -> float:
    """One of `DIAMETERS`, the number mean, or any percentile."""
    if name in DIAMETERS:
        return float(diameters(frame, sizes)[DIAMETERS.index(name)])
    if found := PERCENTILE.fullmatch(name):
        return percentile(frame, sizes, float(found[2]), int(found[1] != "dn"))
    number, length = frame.moments()[0], frame.below(frame.edges[-1:], 1 / 3)[0]
    return (
        float(sizes.diameter((length / number) ** 3))
        if 0 < number < np.inf and length > 0
        else np.nan
    )


def size_arrays(frames: list[Spectrum], sizes: Sizes, names: Sequence[str]) -> dict[str, Array]:
    """By time. On whole sizes, with the averages that polymer chemists use."""
    arrays = dict(zip(DIAMETERS, np.array([diameters(x, sizes) for x in frames]).T, strict=True))
    for name in (each for each in names if each not in DIAMETERS):
        arrays[name] = np.array([diameter_named(frame, sizes, name) for frame in frames])
    if frames[0].basis.measure.stride:
        number, mass, second, _ = np.array([frame.moments() for frame in frames]).T
        with np.errstate(all="ignore"):
            averages = mass / number, second / mass, second * number / mass**2
        arrays |= zip(AVERAGES, averages, strict=True)
    return arrays


def _percentiles(frame: Spectrum, masses: Array, order: int = 1) -> Array:
    """The least sizes up to which there is this much of M_order."""
    rows, points = np.arange(len(masses)), np.tile(frame.edges, (len(masses), 1))
    for _ in range(_ROUNDS):
        below = frame.below(points, order)
        reached = below >= np.minimum(masses, below[:, -1])[:, None]
        after = reached.argmax(axis=1).clip(1)
        (low, high), (less, more) = (x[rows, [after - 1, after]] for x in (points, below))
        points = low[:, None] + np.outer(high - low, _ZOOM)
    found = low + (high - low) * np.clip((masses - less) / np.maximum(more - less, 1e-300), 0, 1)
    stride = frame.basis.measure.stride
    return np.asarray(stride * np.round(found / stride) if stride else found)
