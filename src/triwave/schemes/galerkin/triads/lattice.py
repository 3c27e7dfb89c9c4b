"""Gauss rules for the sums over a piece, on whole sizes.

For each a, b runs between the largest of three lower bounds and the least of three upper ones: from
b's cell, from c's cell, and from a band of b − a. The bands set a = b apart, which counts half, and
widen away from it if a kernel is large there. The range of a is cut wherever the bounds change
places, and where rows grow short enough to be summed term by term.
"""

from collections.abc import Callable
from itertools import combinations, product

import numpy as np

from triwave.numerics.measure import sum_rule
from triwave.numerics.types import Array, Indices

_SLOPES = np.array([0, -1, 1])  # of the three bounds against a
_WIDENING = 3.0  # of the bands; a Gauss rule for 1/(b − a) then gains a digit with each point
_SMOOTH = 1e-11  # what the bands change in a sum, under which they are not needed


def rules(
    edges: Array, stride: int, pieces: Indices, count: int, graded: bool
) -> tuple[Indices, Array, Array, Array]:
    """The rule of each part of a piece: the piece, the offsets of a and of b, and the weights."""
    scaled = np.append(edges / stride, np.inf)
    owners, near, far = _bands(scaled, pieces, _fars(scaled[-2], count, graded))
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

    middle = (first + (rows - 1) / 2)[:, None] * _SLOPES
    below, above = (lower[part] + middle).argmax(axis=1), (upper[part] + middle).argmin(axis=1)
    gap, widening = upper[part, above] - lower[part, below] + 1, _SLOPES[above] - _SLOPES[below]
    filled = gap + widening * first > 0
    part, first, rows, below, gap, widening = (
        each[filled] for each in (part, first, rows, below, gap, widening)
    )
    a, along_a = sum_rule(rows, count)
    a += first[:, None]
    start = lower[part, below, None] + _SLOPES[below, None] * (a - 0.5)
    lengths = gap[:, None] + widening[:, None] * (a - 0.5)
    b, along_b = sum_rule(lengths, count)
    weights = (along_a * np.where(far[part] == 0, 0.5, 1)[:, None])[..., None] * along_b
    return owners[part], stride * a, stride * (start[..., None] + b), weights


def is_rough(kernels: Callable[[Array, Array], Array], top: float, stride: int, count: int) -> bool:
    """Whether sums over b, from each of some a upward, need the bands.

    The `kernels` take and give arrays whose rows have one a each, and add a first axis.
    """
    sizes = np.floor(top / stride / 1.5 ** np.arange(1, 90))
    if not len(sizes := sizes[sizes > 2 * count, None]):
        return False
    sums = []
    for graded in (False, True):
        cuts = np.minimum(_fars(top / stride, count, graded), sizes // 2)
        offsets, weights = sum_rule(np.maximum(np.diff(cuts), 1), count)
        a, weights = sizes[..., None], weights * (np.diff(cuts) > 0)[..., None]
        b = a + np.minimum(cuts[:, :-1], sizes // 2 - 1)[..., None] + 0.5 + offsets
        sums.append((kernels(stride * a, stride * b) * weights).sum(axis=(2, 3)))
    return not np.allclose(sums[0], sums[1], rtol=_SMOOTH, atol=0)


def _fars(top: float, count: int, graded: bool) -> Array:
    """The most b − a of each band."""
    steps = np.arange(2 + int(np.log(top) / np.log(_WIDENING)))
    return np.append(0, count * _WIDENING**steps if graded else np.ceil(top))


def _bands(edges: Array, pieces: Indices, fars: Array) -> tuple[Indices, Array, Array]:
    """The bands that meet each piece: the piece, and the least and the most b − a."""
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
