"""The adaptive grid: a geometric lattice whose cells split and merge again.

Each edge has a rank: 0 if it is permanent, and more if it may be removed. On moving cells, an edge
of rank 2 + p follows the growth of population p. The first cell reaches from ω_min up to some
lattice point, and the last ends as far up as the solution has come.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from triwave.numerics.panels import distinct
from triwave.numerics.types import Array, Indices, Mask

_NARROWEST = 1e-11  # relative width below which doubles cannot tell a cell's points apart


@dataclass(frozen=True)
class Mesh:
    edges: Array
    ranks: Indices
    lattice: Array
    """Every permanent edge that the mesh may come to have."""
    kinks: tuple[Array, ...] = ()
    """Preferred places to split, the likeliest first."""
    stride: int = 0
    """Between whole sizes; 0 on the continuum."""
    exact: int = 0
    """The number of whole sizes that a cell holds without error."""
    root: int = 1
    """That of the basis. A cell that touches 0 is halved in its coordinate."""

    @property
    def cells(self) -> int:
        return len(self.edges) - 1

    @property
    def complete(self) -> bool:
        return bool(self.edges[-1] == self.lattice[-1])

    def splittable(self) -> Mask:
        least = np.maximum(_NARROWEST * self.edges[1:], self.exact * self.stride)
        return np.asarray(np.diff(self.edges) > least)

    def octave(self) -> int:
        """How many more cells take the top of the mesh to twice its frequency."""
        here, there = self.lattice.searchsorted([self.edges[-1], 1.999 * self.edges[-1]])
        return int(there - here)

    def removable(self, parity: int) -> Indices:
        """Edges that are not permanent; of two neighbours, the one of this `parity`."""
        ranks = 2 * (self.ranks != 0) + (np.arange(self.cells + 1) + parity) % 2
        first = (ranks[1:-1] > ranks[:-2]) & (ranks[1:-1] > ranks[2:])
        return np.flatnonzero(first & (self.ranks[1:-1] != 0)) + 1

    def changed(self, split: Indices, remove: Indices | None = None, extend: int = 0) -> Self:
        """This mesh with the cells `split`, the edges `remove` gone, and `extend` more cells on
        top."""
        ranks = dict(zip(self.edges.tolist(), self.ranks.tolist(), strict=True))
        for low, high in zip(
            self.edges[split].tolist(), self.edges[split + 1].tolist(), strict=True
        ):
            below = self.lattice[self.lattice.searchsorted(high) - 1]
            if low == self.edges[0] < below:
                ranks[below] = 0
            else:
                ranks[self._middle(low, high)] = 1
        for edge in [] if remove is None else self.edges[remove].tolist():
            del ranks[edge]
        above = self.lattice.searchsorted(self.edges[-1], side="right")
        ranks |= dict.fromkeys(self.lattice[above : above + extend].tolist(), 0)
        edges = sorted(ranks)
        return replace(self, edges=np.array(edges), ranks=np.array([ranks[e] for e in edges]))

    def _middle(self, low: float, high: float) -> float:
        if self.stride:
            count = max(((low * high) ** 0.5 - low) // (self.stride * self.exact), 1)
            return low + count * self.stride * self.exact
        middle = max((low * high) ** 0.5, high / 8) if low else high / 2**self.root
        margin = 0.002 * (high - low)
        for points in self.kinks:
            inside = points[points.searchsorted(low + margin) : points.searchsorted(high - margin)]
            if len(inside):
                return float(inside[np.abs(inside - middle).argmin()])
        return float(middle)


def lattice_between(low: float, lowest: float, high: float, ratio: float, jumps: Array) -> Array:
    """Points high/ratio^i and the `jumps`, without the former where they would leave slivers."""
    count = np.log(high / max(low, lowest)) / np.log(ratio)
    points = high * ratio ** -np.arange(np.ceil(count) - 1, 0, -1)
    fixed = distinct(np.concatenate([[low], jumps, [high]]))
    after = fixed.searchsorted(points).clip(1)
    clear = (points > 1.2 * fixed[after - 1]) & (points < fixed[after] / 1.2)
    return np.union1d(points[clear], fixed)


def subdivided(lattice: Array, start: float, ratio: float) -> Array:
    """The lattice with no cell wider than `ratio` above `start`."""
    part = lattice[max(1, int(lattice.searchsorted(start)) - 1) :]
    counts = np.ceil(np.diff(np.log(part)) / np.log(ratio) - 0.01).astype(int)
    inner = [np.geomspace(part[i], part[i + 1], n + 1)[1:-1] for i, n in enumerate(counts)]
    return np.sort(np.concatenate([lattice, *inner]))


def kinks_from(jumps: Array, low: float, high: float) -> tuple[Array, ...]:
    """Collisions carry a jump to the sums and differences of the jumps, smoother each time."""
    if not 0 < len(jumps) <= 8:
        return ()
    seeds = points = np.append(jumps, [low, high])
    kinks: list[Array] = []
    while len(kinks) < 4 and len(points) < 100:
        points = np.abs(np.add.outer(points, np.append(seeds, -seeds))).ravel()
        points = distinct(points[(points > max(low, 1e-9 * jumps[0])) & (points < high)])
        kinks.append(points)
    return tuple(kinks)
