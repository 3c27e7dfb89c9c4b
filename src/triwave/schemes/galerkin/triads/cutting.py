"""Quadrature over trapezoids that a seam of the kernel crosses.

The rule keeps its points, and the kernel's values there are replaced by those of its projection
onto the rule's polynomials, which is integrated piece by piece between the seams. The rule is then
exact for the kernel times any such polynomial, and the budget holds as under any quadrature.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial.legendre import legvander

from triwave.model.seams import Seams
from triwave.numerics import legendre
from triwave.numerics.breaks import segments
from triwave.numerics.types import Array, Indices, Mask

Kernels = Callable[[Indices, Array, Array], Sequence[Array]]
"""The folded kernels at points (a, b), which lie in the trapezoids with the given numbers."""

_INSET = 1e-7  # a seam along a side does not cross the trapezoid


def _at(corners: Array, u: Array | float, v: float) -> Array:
    """Rows (a, b). `corners` is shaped (trapezoids, ends of a, ends of b, 2)."""
    ends = corners[:, :, 0] + v * (corners[:, :, 1] - corners[:, :, 0])
    return np.asarray(ends[:, 0] + np.reshape(u, (-1, 1)) * (ends[:, 1] - ends[:, 0]))


def crossed(seams: Seams, corners: Array) -> Mask:
    u, v = _INSET, np.e * _INSET  # unlike, or a seam from corner to corner would slip between sides
    ring = [_at(corners, *each) for each in ((u, v), (1 - u, v), (1 - u, 1 - v), (u, 1 - v))]
    found = seams.across(np.concatenate(ring), np.concatenate(ring[1:] + ring[:1]))[0]
    return np.bincount(found % len(corners), minlength=len(corners)) > 0


def projected(seams: Seams, corners: Array, kernels: Kernels, count: int) -> Array:
    """The kernels' projections at `count`² Gauss points of each trapezoid."""
    nodes, weights = legendre.gauss(count)

    def rule(starts: Array, lengths: Array) -> tuple[Array, Array]:
        """Points of each part, and their weights in the projection's value at each node."""
        points = starts[:, None] + lengths[:, None] * nodes
        basis = legvander(2 * points - 1, count - 1) * (2 * np.arange(count) + 1)
        sizes = (lengths[:, None] * weights)[..., None]
        return points, sizes * basis @ legendre.at_gauss(count, count)

    sides = [seams.across(_at(corners, 0, v), _at(corners, 1, v)) for v in (_INSET, 1 - _INSET)]
    owners, *strips = segments(len(corners), *sides)
    u, along_a = rule(*strips)
    of_line = owners.repeat(count)
    start, end = (_at(corners[of_line], u.ravel(), v) for v in (0, 1))
    lines, *parts = segments(len(start), seams.across(start, end))
    v, along_b = rule(*parts)
    b = start[lines, 1:] + v * (end - start)[lines, 1:]
    values = np.array(kernels(of_line[lines], start[lines, :1], b))
    by_part = np.einsum("kpq,pqr->kpr", values, along_b)
    by_line = np.add.reduceat(by_part, lines.searchsorted(np.arange(len(start))), axis=1)
    by_strip = along_a.transpose(0, 2, 1) @ by_line.reshape(len(values), -1, count, count)
    firsts = owners.searchsorted(np.arange(len(corners)))
    return np.ascontiguousarray(np.add.reduceat(by_strip, firsts, axis=1))
