"""Finite-volume cells, and the cell that holds the sum or the difference of two midpoints.

On a tie, sums go to the upper cell and differences to the lower: the limit of a grid that starts
just above 0. On a uniform grid from 0 every pair is a tie, so there integers decide.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from triwave.errors import InputError
from triwave.model.profile import Profile
from triwave.numerics.types import EPS, Array, Indices

DEFAULT_CELLS = 200
_CHUNK = 2**15


@dataclass(frozen=True)
class Grid:
    edges: Array

    @property
    def cells(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def width(self) -> float | None:
        """The width of every cell, if the grid is uniform."""
        even = np.linspace(self.edges[0], self.edges[-1], len(self.edges))
        uniform = np.abs(self.edges - even).max() < 1e-9 * (even[1] - even[0]) + 4 * EPS * even[-1]
        return float(even[-1] - even[0]) / self.cells if uniform else None

    @cached_property
    def shift(self) -> int:
        """The whole cells that would fit below a uniform grid."""
        return int(self.edges[0] / self.width + 1e-9) if self.width else 0

    def sum_cell(self, j: Indices, k: Indices) -> Indices:
        """The cell of x_j + x_k; `cells` if it is beyond the grid."""
        if self.width:
            return np.asarray(np.minimum(j + k + 1 + self.shift, self.cells))
        total = (self.centres[j] + self.centres[k]) * (1 + 8 * EPS)
        return np.asarray(self.edges[1:].searchsorted(total, side="right"))

    def difference_cell(self, j: Indices, k: Indices) -> Indices:
        """The cell of x_j − x_k; the first if it is below the grid."""
        if self.width:
            return np.asarray(np.maximum(j - k - 1 - self.shift, 0))
        difference = self.centres[j] * (1 - 8 * EPS) - self.centres[k]
        return np.asarray(self.edges[1:].searchsorted(difference, side="left"))

    def integrals(self, profile: Profile, panels: Array, time: float = 0.0) -> Array:
        """∫ profile over each cell, however narrow its features."""
        parts = []
        for start in range(0, self.cells, _CHUNK):
            edges = self.edges[start : start + _CHUNK + 1]
            cuts, _, masses = profile.masses(edges, panels, time)
            parts.append(np.add.reduceat(masses.sum(axis=1), cuts.searchsorted(edges[:-1])))
        return np.concatenate(parts)

    def amounts(self, profile: Profile, panels: Array, time: float = 0.0) -> tuple[Array, bool]:
        """The action in each cell, and whether it diverges at ω = 0.

        If it does, as for e^(−ω)/ω, the first cell gets the action that carries its energy.
        """
        amounts = self.integrals(profile, panels, time)
        if self.edges[0] > 0:
            return amounts, False
        _, nodes, masses = profile.masses(self.edges[:2], panels, time)
        diverges = bool(masses[0].sum() > 1e-3 * amounts[0] and nodes[0, -1] < 1e-9 * self.edges[1])
        if diverges:
            amounts[0] = np.vdot(nodes, masses) / self.centres[0]
        return amounts, diverges


def build_grid(
    low: float, high: float, given: list[float] | None, cells: int | None, geometric: bool
) -> Grid:
    if given is not None:
        edges = np.array([low, *given[1:-1], high])
    else:
        spacing = np.geomspace if geometric else np.linspace
        edges = spacing(low, high, (cells or DEFAULT_CELLS) + 1)
    if not (np.diff(edges) > 0).all():
        raise InputError(
            f"The domain from {low!r} to {high!r} is too narrow for {len(edges) - 1} cells. "
            "Use fewer cells, or widen it."
        )
    return Grid(edges)
