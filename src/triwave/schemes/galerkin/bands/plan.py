"""The lattice that stands in for a fine grid, and the panels of a for each of its bands.

A band is a range of b with even cells. Its step is that of the band above, or a half of it, so its
cells can go on upward for c. The panels of a are one step wide, and all shift b by the same
fractions of a cell. Below one step there are a few wide panels in ln a, which bands share.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.types import Array, Mask

_BAND, _FEWEST = 1.5, 4  # its top over its bottom, at most; its cells, at least
_MOST = 3  # the lattice's cells over the grid's, beyond which blocks are cheaper
_COARSEST = 1 / 16  # a step over the sizes in its band, for the kernels' sake
_WIDE = 8.0  # the ratio of a panel in ln a
_BAND_DEPTH, _PANEL_DEPTH = 2.0**-3, 2.0**-12  # of a first cell that touches 0: grading ends there
_NEAR, _FAR = 3, 16  # steps from 0 beyond which the kernels vary less, and need fewer nodes
_SLIVER = 1e-9  # of a step


class Panel(NamedTuple):
    nodes: int
    logarithmic: bool
    low: float
    high: float


class Run(NamedTuple):
    """Panels a step apart."""

    first: int
    """The whole steps below the first."""
    panels: list[Panel]


class Band(NamedTuple):
    low: float
    step: float
    cells: int

    @property
    def high(self) -> float:
        return self.low + self.cells * self.step

    @property
    def reach(self) -> int:
        """The cells that c can be in."""
        return self.cells + math.ceil(self.high / self.step) + 1

    def edges(self, cells: int) -> Array:
        return self.low + self.step * np.arange(cells + 1.0)

    def runs(self, grid: Array, size: int) -> Iterator[Run]:
        """From the bottom of the grid to the top of the band, with a cut at its bottom."""
        step, floor = self.step, grid[0] or _PANEL_DEPTH * grid[1]
        wide = floor * _WIDE ** np.arange(math.log(step / floor / 1.5, _WIDE))
        whole = step * np.arange(math.ceil(grid[0] / step), self.high / step)
        inner, ends = np.append(wide, whole), np.array([grid[0], self.low, self.high])
        apart = np.abs(inner[:, None] - ends).min(axis=1) > _SLIVER * np.minimum(inner, step)

        def kind(ends: tuple[float, float]) -> tuple[int, bool, float | None]:
            (low, high), first = ends, int(ends[0] / step + _SLIVER)
            nodes = size * (1 + (first < _FAR) + (first < _NEAR))
            regular = first > 0 and high - low > (1 - 2 * _SLIVER) * step
            return nodes, first == 0 and low > 0, None if regular else low

        cuts = np.union1d(inner[apart], ends).tolist()
        for (nodes, logarithmic, _), group in groupby(pairwise(cuts), kind):
            panels = [Panel(nodes, logarithmic, *each) for each in group]
            yield Run(int(panels[0].low / step + _SLIVER), panels)


def bands_of(grid: Array, jumps: Sequence[float] = ()) -> list[Band]:
    """From the bottom up, with no cell wider than the `grid`'s.

    There are none if the grid is too uneven, or has an edge at one of the `jumps` that they lack.
    """
    bottom, span, room = float(grid[0]), float(grid[-1] - grid[0]), _MOST * (len(grid) - 1)
    floor = bottom or _BAND_DEPTH * float(grid[1])
    widest = np.minimum.accumulate(np.diff(grid)[::-1])[::-1] * (1 + _SLIVER)

    def allowed(sizes: Array) -> Array:
        of_grid = widest[legendre.cell_of(grid, sizes)]
        return np.asarray(np.minimum(of_grid, _COARSEST * sizes.clip(floor)))

    stop = math.ceil(span / allowed(grid[-1:] / 2)[0])
    bands, step = [], span / stop
    while 0 < stop <= room:
        lows = bottom + step * np.arange(stop)
        fit = (step <= allowed(lows)) & (bottom + stop * step < _BAND * lows.clip(floor))
        if (cells := int(np.count_nonzero(fit))) >= min(_FEWEST, stop):
            stop, room = stop - cells, room - cells
            bands.append(Band(bottom + stop * step, step, cells))
        else:
            stop, step = 2 * stop, step / 2
    if stop or (_has(grid, jumps) & ~_has(edges_of(bands[::-1], grid[-1]), jumps)).any():
        return []
    return bands[::-1]


def edges_of(bands: Sequence[Band], top: float) -> Array:
    return np.concatenate([*(band.edges(band.cells - 1) for band in bands), [top]])


def _has(edges: Array, sizes: Sequence[float]) -> Mask:
    return np.asarray(np.isclose(edges[:, None], sizes, rtol=_SLIVER, atol=0).any(axis=0))
