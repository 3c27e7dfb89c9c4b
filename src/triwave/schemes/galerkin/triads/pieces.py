"""The geometry of the collision integral.

A piece (j, k, m) is the part of the half plane a ≤ b with a in cell j, b in cell k and c = a + b
in cell m; m = cells stands for c beyond an open boundary. Each piece is cut along a into
trapezoids, which carry a product Gauss rule. Positions are offsets from the cells' lower edges, so
that a ≪ b loses no digits.
"""

from collections.abc import Sequence

import numpy as np

from triwave.numerics.jit import helper, jit
from triwave.numerics.numbering import STIR
from triwave.numerics.types import Array, Indices

_GRADING = 5.0  # widest ratio of a within one trapezoid; matters in a cell that touches 0


def find_pieces(edges: Array, open_: bool, scale_free: bool) -> tuple[Indices, Indices]:
    """The pieces as rows (j, k, m), and a key for each that tells its shape.

    Equal keys mean equal pieces, on this grid or another; if `scale_free`, equal up to a scale.
    """
    most = 2 * len(edges) ** 2
    pieces, keys = np.empty((most, 3), np.int16), np.empty(most, np.int64)
    count = _find(edges, np.log(edges[1:]), np.log(np.diff(edges)), open_, scale_free, pieces, keys)
    return pieces[:count], keys[:count]


def through_spectra(pieces: Indices, cells: int, members: Sequence[int]) -> Indices:
    """The pieces' cells, numbered through several spectra. `members` has those of a, b and c.

    The outflow comes after them all.
    """
    if not any(members):
        return pieces
    numbered = np.where(
        pieces < cells, pieces + cells * np.array(members), cells * (max(members) + 1)
    )
    return np.asarray(numbered, pieces.dtype)


def trapezoids(edges: Array, pieces: Indices, depth: int) -> tuple[Indices, Array]:
    """The piece of each trapezoid, and its range of a − edges[j]. `depth` bounds the grading."""
    most = len(pieces) * (4 + depth)
    owners, ranges = np.empty(most, np.int64), np.empty((most, 2))
    count = _cut(edges, pieces, depth, owners, ranges)
    return owners[:count], ranges[:count]


@helper
def _mix(key: int, value: float) -> int:
    key = (key ^ int(np.rint(value * 2.0**36))) * STIR
    return key ^ (key >> 29)


@jit
def _find(
    edges: Array,
    log_top: Array,
    log_width: Array,
    open_: bool,
    scale_free: bool,
    pieces: Indices,
    keys: Indices,
) -> int:
    cells, count = len(edges) - 1, 0
    for k in range(cells):
        first, width_b = k, edges[k + 1] - edges[k]
        for j in range(k + 1):
            width_a = edges[j + 1] - edges[j]
            sliver = 1e-9 * min(width_a, width_b)
            while first < cells and edges[first + 1] - edges[k] - edges[j] <= sliver:
                first += 1
            pair = _mix(12345 + (j == k), 0.0 if scale_free else log_width[k])
            pair = _mix(pair, log_width[j] - log_width[k])
            pair = _mix(_mix(pair, log_top[j] - log_width[k]), log_top[k] - log_width[k])
            for m in range(first, cells + open_):
                if edges[j + 1] - (edges[m] - edges[k + 1]) <= sliver:
                    break
                key = _mix(pair, float(min(m - k, 2)))
                key = _mix(key, log_width[m] - log_width[k] if m < cells else 1e4)
                if m > k + 1:
                    key = _mix(key, (edges[m] - edges[k] - edges[j]) / (width_a + width_b))
                pieces[count, 0], pieces[count, 1], pieces[count, 2] = j, k, m
                keys[count] = key
                count += 1
    return count


@helper
def bounds(edges: Array, j: int, k: int, m: int) -> tuple[float, float, float]:
    """The offsets of a at which the piece meets c's lower edge with b at its top, c's lower edge
    with b at its bottom, and c's upper edge with b at its bottom."""
    top = edges[m + 1] if m + 1 < len(edges) else np.inf
    low_a, low_b = edges[j], edges[k]
    return (edges[m] - edges[k + 1]) - low_a, (edges[m] - low_b) - low_a, (top - low_b) - low_a


@helper
def span(edges: Array, j: int, k: int, m: int, offset: float) -> tuple[float, float]:
    """The lowest offset of b, and the length of b's range, for this offset of a."""
    enter, full, leave = bounds(edges, j, k, m)
    width_b = edges[k + 1] - edges[k]
    width_c = edges[m + 1] - edges[m] if m + 1 < len(edges) else np.inf
    start = max(0.0, full - offset)
    length = min(min(width_b, width_c), min(offset - enter, leave - offset))
    if j == k:
        start, length = max(start, offset), min(length, min(width_b - offset, leave - 2 * offset))
    return start, max(length, 0.0)


@jit
def _cut(edges: Array, pieces: Indices, depth: int, owners: Indices, ranges: Array) -> int:
    count = 0
    for p in range(len(pieces)):
        j, k, m = int(pieces[p, 0]), int(pieces[p, 1]), int(pieces[p, 2])
        enter, full, leave = bounds(edges, j, k, m)
        low, high = max(0.0, enter), min(edges[j + 1] - edges[j], leave / 2 if j == k else leave)
        corner = (edges[m + 1] - edges[k + 1]) - edges[j] if m + 1 < len(edges) else np.inf
        sliver, graded = 1e-12 * (high - low), 0
        while high > low:
            cut = low
            for kink in (full / 2 if j == k else full, corner):
                if cut + sliver < kink < high - sliver:
                    cut = kink
            if graded < depth and edges[j] + cut < (edges[j] + high) / (1.2 * _GRADING):
                cut = (edges[j] + high) / _GRADING - edges[j]
                graded += 1
            owners[count], ranges[count, 0], ranges[count, 1] = p, cut, high
            count += 1
            high = cut
    return count
