"""Where kernels jump or kink: from the structure of a formula, or by probing a callable."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from triwave.model.evaluation import as_function
from triwave.model.expression import Node
from triwave.model.function import UserFunction
from triwave.model.landmarks import switches
from triwave.model.system import Kernel
from triwave.numerics.breaks import Breaks, rough_points, sign_changes
from triwave.numerics.types import Array, Indices

_PAIR = ("a", "b")
_DIAGONAL = {Node("-", tuple(Node("variable", value=x) for x in xs)) for xs in ("ab", "ba")}
_SAME = 1e-6  # a kink is found to about the root of the round-off
_MOST_SIZES = 100


@dataclass(frozen=True)
class Seams:
    kernels: tuple[UserFunction, ...]
    """K1 first. The others count only where a + b is in the domain."""
    low: float
    high: float

    def __bool__(self) -> bool:
        """Whether there is any, apart from a = b, where the quadrature is cut anyway."""
        return bool(self._switches or (self._callables and len(self.points[0])))

    def across(self, start: Array, end: Array) -> Breaks:
        """The places at which seams cross the lines between these rows of (a, b), as shares of
        the way."""

        def along(function: Kernel, which: Indices, shares: Array) -> Array:
            a, b = (start[which, i, None] + (end - start)[which, i, None] * shares for i in (0, 1))
            with np.errstate(all="ignore"):
                values = np.broadcast_to(np.real(function(a, b)), a.shape)
            return np.where(np.isfinite(values), values, 0.0)

        found = [(np.empty(0, int), np.empty(0))]
        found += [sign_changes(partial(along, switch), len(start)) for switch in self._switches]
        if self._callables:
            found.append(rough_points(partial(along, self._probe), len(start)))
        return np.concatenate([x[0] for x in found]), np.concatenate([x[1] for x in found])

    @cached_property
    def sizes(self) -> Array:
        """The sizes of the seams at a fixed a, b or a + b. N jumps there too, so they need a
        cell's edge."""
        a, b = self.points
        found = []
        for place in (b, a + b):
            order = place.argsort()
            x, partner = place[order], a[order]
            shared = (np.diff(x) < _SAME * x[1:]) & (np.diff(partner) != 0)
            found.append(x[1:][shared])
        sizes = np.sort(np.concatenate(found))
        groups = np.split(sizes, np.flatnonzero(np.diff(sizes) > 1e-4 * sizes[1:]) + 1)
        sizes = np.array([group[len(group) // 2] for group in groups if len(group)])
        sizes = sizes[(sizes > self.low * (1 + _SAME)) & (sizes < self.high * (1 - _SAME))]
        return sizes if len(sizes) <= _MOST_SIZES else sizes[:0]

    @cached_property
    def _switches(self) -> list[Kernel]:
        formulas = [each.given for each in self.kernels if isinstance(each.given, Node)]
        nodes = dict.fromkeys(x for each in formulas for x in switches(each) if x not in _DIAGONAL)
        return [as_function(node, names) for node in nodes for names in (_PAIR, _PAIR[::-1])]

    @cached_property
    def _callables(self) -> list[UserFunction]:
        return [each for each in self.kernels if callable(each.given)]

    def _probe(self, a: Array, b: Array) -> Array:
        total = np.zeros(a.shape)
        for kernel in self._callables:
            used = (a + b <= self.high) | (kernel is self.kernels[0])
            if used.any():
                total[used] += np.real(kernel(a[used], b[used]) + 0.7 * kernel(b[used], a[used]))
        return total

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """Points (a, b) on seams, from lines of fixed a across the domain."""
        octaves = np.log2(self.high / self.low)
        edges = np.geomspace(self.low, self.high, int(octaves) + 3)
        edges[1:-1] *= 1 - 0.0137 * min(octaves, 1)  # thresholds are often round numbers
        fixed = self.high * 2 ** (
            -octaves * np.array([0.003, 0.011, 0.03, 0.1, 0.3, 0.6, 0.9, 0.99])
        )
        a = fixed.repeat(len(edges) - 1)
        start, end = (np.tile(part, len(fixed)) for part in (edges[:-1], edges[1:]))
        which, shares = self.across(np.stack([a, start], 1), np.stack([a, end], 1))
        a, b = a[which], start[which] + shares * (end - start)[which]
        real = (np.abs(b - a) > _SAME * b) & (np.abs(a + b - self.high) > _SAME * self.high)
        return a[real], b[real]
