"""Where functions of s in [0, 1] change sign, jump or kink, for many of them at once."""

from collections.abc import Callable

import numpy as np

from triwave.numerics.types import Array, Indices

Lines = Callable[[Indices, Array], Array]
"""The values of the functions with these numbers, each at a row of points."""
Breaks = tuple[Indices, Array]
"""The number of a function, and a place, for each break."""

_INSET = 1e-9  # a break this close to an end belongs to the end
_STEPS = np.linspace(0, 1, 17)
_FOURTH = np.diff(np.eye(len(_STEPS)), 4)
_ROUGH = 1 / 50  # under a fourfold zoom, fourth differences fall to 1/256 if smooth, 1/4 at a kink
_NOISE = 1e-9  # of the values


def sign_changes(lines: Lines, count: int) -> Breaks:
    points = np.tile(_STEPS.clip(_INSET, 1 - _INSET), (count, 1))
    positive = lines(np.arange(count), points) > 0
    which, after = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high, rows = points[which, after], points[which, after + 1], np.arange(len(which))
    if not len(which):
        return which, low
    for _ in range(5):
        points = low[:, None] + (high - low)[:, None] * _STEPS
        values = lines(which, points)
        after = ((values[:, 1:] > 0) != (values[:, :1] > 0)).argmax(axis=1)
        low, high = points[rows, after], points[rows, after + 1]
    below, above = np.abs(values[rows, after]), np.abs(values[rows, after + 1])
    with np.errstate(all="ignore"):
        return which, low + (high - low) * np.fmin(below / (below + above), 1)


def rough_points(lines: Lines, count: int) -> Breaks:
    """Zoom in on the peaks of the fourth differences, and keep those that fall too slowly."""
    points = np.tile(_INSET + (1 - 2 * _INSET) * _STEPS, (count, 1))
    values = lines(np.arange(count), points)
    bends = np.abs(values @ _FOURTH)
    beside = np.pad(bends, ((0, 0), (1, 1)))
    peak = (bends > beside[:, :-2]) & (bends >= beside[:, 2:])
    which, at = np.nonzero(peak & (bends > _NOISE * np.abs(values).max(axis=1, keepdims=True)))
    low, high, bend = points[which, at], points[which, at + 4], bends[which, at]
    for level in range(18):
        if not len(which):
            break
        points = low[:, None] + (high - low)[:, None] * _STEPS
        bends = np.abs(lines(which, points) @ _FOURTH)
        rough = np.flatnonzero((bends.max(axis=1) > _ROUGH * bend) | (level > 3))
        which, at = which[rough], bends[rough].argmax(axis=1)
        low, high, bend = points[rough, at], points[rough, at + 4], bends[rough, at]
    inside = (low > 1e-6) & (high < 1 - 1e-6)  # a singular end is no break
    return which[inside], (low + high)[inside] / 2


def segments(count: int, *found: Breaks) -> tuple[Indices, Array, Array]:
    """The parts between the breaks, in order: the function's number, the start and the length."""
    which = np.concatenate([np.arange(count), *(each[0] for each in found)])
    starts = np.concatenate([np.zeros(count), *(each[1] for each in found)])
    order = np.lexsort((starts, which))
    which, starts = which[order], starts[order]
    stops = np.where(np.diff(which, append=-1) == 0, np.roll(starts, -1), 1.0)
    return which, starts, stops - starts
