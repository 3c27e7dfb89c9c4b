"""Gauss rules for the sums over a piece, on whole sizes.

For each a, b runs between the largest of three lower bounds and the least of three upper ones: from
b's cell, from c's cell, and from a band of b − a. The bands set a = b apart, which counts half, and
widen away from it, where a kernel may be large. The range of a is cut wherever the bounds change
places, and where rows grow short enough to be summed term by term.
"""

from itertools import combinations, product

import numpy as np

from triwave.numerics.measure import sum_rule
from triwave.numerics.types import Array, Indices

_SLOPES = np.array([0, -1, 1])  # of the three bounds against a
_WIDENING = 3.0  # of the bands; a Gauss rule for 1/(b − a) then gains a digit with each point


def rules(
    edges: Array, stride: int, pieces: Indices, count: int
) -> tuple[Indices, Array, Array, Array]:
    """For each part of a piece: the piece, the offsets of a and of b, and the weights."""
    scaled = np.append(edges / stride, np.inf)
    owners, near, far = _bands(scaled, pieces, count)
    j, k, m = pieces[owners].T
    # Sizes are numbered from 0 within a's cell and within b's.
    to_c, to_a = scaled[j] + scaled[k] + 1, scaled[j] - scaled[k]
    lower = np.stack([0 * to_a, scaled[m] + 0.5 - to_c, to_a + near], 1)
    upper = np.stack([scaled[k + 1] - scaled[k] - 1, scaled[m + 1] - 0.5 - to_c, to_a + far], 1)
    last = (scaled[j + 1] - scaled[j] - 1)[:, None]
    turns = [
        (side[:, x] - side[:, y]) / (_SLOPES[y] - _SLOPES[x])
        for side in (lower, upper)
        for x, y in combinations(range(3), 2)
    ]
    for (x, y), length in product(product(range(3), repeat=2), (0.25, count + 0.25)):
        if x != y:
            turns.append((upper[:, x] - lower[:, y] + 1 - length) / (_SLOPES[y] - _SLOPES[x]))
    inner = np.floor(np.nan_to_num(np.stack(turns, 1))).clip(-1, last)
    ends = np.sort(np.hstack([0 * last - 1, inner, last]))
    part, at = np.nonzero(np.diff(ends) > 0)
    first, rows = ends[part, at] + 1, np.diff(ends)[part, at]

    def span(a: Array) -> tuple[Array, Array]:
        start = (lower[part, None] + a[..., None] * _SLOPES).max(axis=2)
        slopes = (_SLOPES[:, None] - _SLOPES) * a[..., None, None]
        lengths = (upper[part, :, None] - lower[part, None] + 1)[:, None] + slopes
        return start, lengths.min(axis=(2, 3))

    filled = span(first[:, None])[1][:, 0] > 0
    part, first, rows = part[filled], first[filled], rows[filled]
    a, along_a = sum_rule(rows, count)
    a += first[:, None]
    start, lengths = span(a - 0.5)
    b, along_b = sum_rule(lengths, count)
    weights = (along_a * np.where(far[part] == 0, 0.5, 1)[:, None])[..., None] * along_b
    return owners[part], stride * a, stride * (start[..., None] + b), weights


def _bands(edges: Array, pieces: Indices, count: int) -> tuple[Indices, Array, Array]:
    """For each band that meets a piece: the piece, and the least and the most b − a."""
    steps = np.arange(2 + int(np.log(edges[-2]) / np.log(_WIDENING)))
    fars = np.append(0, count * _WIDENING**steps)
    nears = np.append(0, fars[:-1] + 1)
    j, k = pieces[:, 0], pieces[:, 1]
    least, most = edges[k] - edges[j + 1] + 1, edges[k + 1] - edges[j] - 1
    apart = most < 1.5 * _WIDENING * least
    owners, band = np.nonzero((fars >= least[:, None]) & (nears <= most[:, None]) & ~apart[:, None])
    whole = np.flatnonzero(apart)
    return (
        np.append(owners, whole),
        np.append(nears[band], least[whole] - 1),
        np.append(fars[band], most[whole] + 1),
    )
