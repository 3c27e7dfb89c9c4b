"""The quadrilaterals that four wave vectors can close, a + d = b + c, and means over them.

The diagonal q = |a + d| lies between d − a and the lesser of a + d and b + c. It is shared by the
triangles (a, d) and (b, c), whose planes meet at an angle χ. In 3D the mean is uniform in q and χ.
In 2D, cos χ = ±1, and q² has the weight 1/√|Π(q² − r)| over r = (d ± a)², (c ± b)².

Where d exceeds a + b + c nothing closes. The formulas go on smoothly there, with cosines beyond ±1,
so that a table of the mean needs no boundary.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.types import TINY, Array

COUNTS = {2: (8, 14, 26, 46, 86, 166, 322, 634, 1258), 3: (6, 12, 24, 48, 96)}
"""The diagonals of each rule, by the dimension. In 2D the weights are equal, so two rules would
often agree by chance on a jump if one count were a multiple of the other."""
_BATCH = 30_000  # quadrilaterals that stay in cache together


class Sides(NamedTuple):
    """Wavenumbers a ≤ b ≤ c ≤ d."""

    a: Array
    b: Array
    c: Array
    d: Array
    above: Array
    """d − c, which a caller may know better than their difference gives it."""

    @property
    def below(self) -> Array:
        return self.b - self.a

    @property
    def room(self) -> Array:
        """The length of the range of q."""
        return np.asarray(2 * self.a + np.minimum(self.below - self.above, 0))

    @property
    def gaps(self) -> tuple[Array, Array]:
        """(d − a)² − (c − b)² and (d + a)² − (c + b)², without cancellation."""
        a, b, c, d, above = self
        return (above + self.below) * (d - a + c - b), (above - self.below) * (a + b + c + d)


@dataclass(frozen=True)
class Quadrilaterals:
    sides: Sides
    from_least: Array
    """q² less its least value."""
    to_most: Array
    """The largest value of q² less q²."""
    twist: Array
    """cos χ."""

    @cached_property
    def q(self) -> Array:
        return np.asarray(np.sqrt((self.sides.d - self.sides.a) ** 2 + self.from_least))

    @cached_property
    def q2(self) -> Array:
        """|a − b|."""
        along_a, along_b, heights, across = self._corners
        square = (along_a - along_b) ** 2 + heights - 2 * across
        return np.asarray(np.sqrt(np.maximum(square, self.sides.below**2)))

    @cached_property
    def q3(self) -> Array:
        """|a − c|."""
        along_a, along_b, heights, across = self._corners
        square = (along_a + along_b - self.q) ** 2 + heights + 2 * across
        return np.asarray(np.sqrt(np.maximum(square, (self.sides.c - self.sides.a) ** 2)))

    @property
    def cosines(self) -> tuple[Array, Array, Array]:
        """The cosines between the vectors a and d, b and c, and a and b."""
        (a, b, c, d, _), (along_a, along_b, _, across) = self.sides, self._corners
        return (
            self.from_least / (2 * a * d) - 1,
            (self.from_least + self.sides.gaps[0]) / (2 * b * c) - 1,
            (along_a * along_b + across) / (a * b),
        )

    @cached_property
    def _corners(self) -> tuple[Array, Array, Array, Array]:
        """The parts of a and of b along q; the squares of their heights over it, summed; and the
        scalar product of those heights. The heights are by Heron's formula."""
        (a, b, c, d, _), (lower, upper), twice = self.sides, self.sides.gaps, 2 * self.q + TINY
        of_a = self.from_least / twice * (self.to_most + np.maximum(upper, 0)) / twice
        of_b = (self.from_least + lower) / twice * (self.to_most - np.minimum(upper, 0)) / twice
        return (
            (self.from_least - 2 * a * (d - a)) / twice,
            (self.from_least + lower - 2 * b * (c - b)) / twice,
            of_a + of_b,
            np.sqrt(np.abs(of_a * of_b)) * self.twist,
        )


def rule(sides: Sides, dimension: int, count: int) -> tuple[Quadrilaterals, Array]:
    """Quadrilaterals on two new first axes, with `count` diagonals; and their weights."""
    least, room = sides.d - sides.a, sides.room
    if dimension == 2:
        ends = _in_a_plane(sides, room * (2 * least + room), count)
        twist = np.array([1.0, -1.0])[:, None, None]
        return Quadrilaterals(sides, *ends, twist), np.full((2, count), 0.5 / count)
    nodes, weights = legendre.gauss(count)
    rise, twist = room * nodes[:, None], np.cos(np.pi * nodes)[:, None, None]
    ends = rise * (2 * least + rise), (room - rise) * (2 * least + room + rise)
    return Quadrilaterals(sides, *ends, twist), np.outer(weights, weights)


def _in_a_plane(sides: Sides, span: Array, count: int) -> tuple[Array, Array]:
    """q² from both ends of its `span`, at midpoints of the u in which its weight is uniform.

    With the gaps g and h to the outer roots, 1 − m = gh/((g + span)(h + span)), and t = sc²(u|m),

        q² − least = g·span·t/(g(1 + t) + span),   0 < u < K(m),   t(K − u) = 1/((1 − m) t(u)).
    """
    from scipy.special import ellipj, ellipkm1

    (g, h), beyond = (np.abs(gap) + np.minimum(span, 0) for gap in sides.gaps), span < 0
    span = np.abs(span) + TINY
    rest = (g / (g + span) * h / (h + span)).clip(1e-30, 1)
    sn, cn, *_ = ellipj(ellipkm1(rest) * (np.arange(count // 2)[:, None] + 0.5) / count, 1 - rest)
    t = np.concatenate([(sn / cn) ** 2, (cn / sn) ** 2 / rest])
    low, high = (span * x / (g * (1 + t) + span) for x in (g * t, g + span))
    return np.where(beyond, -high, low), np.where(beyond, -low, high)


Function = Callable[[Quadrilaterals], Any]


def mean_by(function: Function, sides: Sides, dimension: int, count: int) -> Array:
    """The mean by one rule."""
    found, size = np.empty(len(sides.a)), 1 + _BATCH // (count * (2 if dimension == 2 else count))
    for start in range(0, len(found), size):
        some = slice(start, start + size)
        with np.errstate(all="ignore"):
            shapes, weights = rule(Sides(*(x[some] for x in sides)), dimension, count)
            values = np.broadcast_to(function(shapes), (*weights.shape, len(found[some])))
            found[some] = np.tensordot(weights, values)
    return found


def mean(function: Function, sides: Sides, dimension: int, accuracy: float) -> Array:
    """The mean by ever finer rules, until two agree.

    Where nothing closes there may be poles, and it does not go far.
    """
    first, *others = COUNTS[dimension]
    found, change = mean_by(function, sides, dimension, first), np.full(len(sides.a), np.inf)
    for count in others:
        unsure = (change > accuracy) & ((sides.room >= 0) | (count <= 4 * first))
        finer = mean_by(function, Sides(*(x[unsure] for x in sides)), dimension, count)
        with np.errstate(all="ignore"):
            change[unsure], found[unsure] = np.abs(finer - found[unsure]) / (finer + TINY), finer
    return found
