"""Which cells split and merge, and when the mesh grows, within the budget of cells."""

from typing import NamedTuple

import numpy as np

from triwave.errors import SolverError
from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import Settings

# Of the threshold. The gaps between them keep changes of the mesh rare.
REDO = 4.0  # a step that ends above this is taken again on a finer mesh
_SPLIT = 0.5  # once one cell is above 1, all above this split
_MERGE = 0.1  # two cells merge if the error stays under this
_SLIVER = 1e-4  # of the cell below, which a front has left: it may join that, however coarse
_THIN = 1.3  # the ratio of a cell that may join one of any width
_LOOSENING = 1.5  # the factor by which each shortage of cells raises the threshold
_COARSEST = 0.5  # the threshold at which that ends
_AT_ZERO = 4.0  # the weight of a value at ω = 0 that should vanish, beside the first cell's tail


class Sample(NamedTuple):
    """A solution to judge the mesh by."""

    time: float
    x: Array
    """The edges, in the coordinate of the series."""
    series: Array
    """Shaped (count, cells, size): the populations, and what else the mesh must resolve."""
    weights: Array
    """Shaped (count, cells)."""


class Refinement:
    def __init__(
        self, settings: Settings, max_cells: int | None, adaptive: bool, vanishes: bool
    ) -> None:
        """If the series `vanishes` at ω = 0, its value there is an error."""
        self._vanishes = vanishes
        self.most, self.threshold = max_cells or settings.budget, settings.in_space
        self._adaptive, self._strict, self._ratio = adaptive, bool(max_cells), settings.ratio

    def needed(self, mesh: Mesh, sample: Sample, limit: float = 1.0) -> bool:
        return bool(max(self._excess(mesh, sample).max(), self._overflow(mesh, sample)) > limit)

    def changed(self, mesh: Mesh, sample: Sample, remove: Indices | None = None) -> Mesh | None:
        """Split and extended for the `sample`, and without the edges `remove`; None if it stays."""
        excess = self._excess(mesh, sample)
        extend = mesh.octave() * (self._overflow(mesh, sample) > _SPLIT)
        remove = np.empty(0, int) if remove is None else remove
        excess[remove - 1] = excess[remove] = 0
        room = max(self.most - mesh.cells + len(remove) - extend, 0)
        if np.count_nonzero(excess > 1) > room:
            self._loosen(sample.time)
        split = np.argsort(-excess)[: min(np.count_nonzero(excess > _SPLIT), room)]
        return mesh.changed(split, remove, extend) if len(split) or len(remove) or extend else None

    def mergeable(self, sample: Sample, candidates: Indices) -> Indices:
        """The edges whose removal would leave the cells well resolved, and not too wide."""
        lost, left = _merging_errors(sample, candidates := self._narrow(sample.x, candidates))
        below, above = np.diff(sample.x)[[candidates - 1, candidates]]
        left[above < _SLIVER * below] = 0
        return np.asarray(candidates[np.maximum(lost, left) < _MERGE * self.threshold])

    def slivers(self, sample: Sample, candidates: Indices) -> Indices:
        """The upper edges of cells that a jump has crushed, if the sample can do without them."""
        below, above = np.diff(sample.x)[[candidates - 1, candidates]]
        return self.mergeable(sample, candidates[below < _SLIVER * above])

    def _narrow(self, x: Array, edges: Indices) -> Indices:
        """The edges between two cells that are narrow together, or of which one is thin."""
        low, middle, high = x[edges - 1], x[edges], x[edges + 1]
        thin = (high < _THIN * middle) | (middle < _THIN * low)
        return np.asarray(edges[thin | (high < _THIN * self._ratio * low) | (edges == 1)])

    def _excess(self, mesh: Mesh, sample: Sample) -> Array:
        """Each cell's weighted error over the threshold."""
        count, cells, size = sample.series.shape
        errors = tails(sample.series.reshape(-1, size)).reshape(count, cells)
        if self._vanishes:
            at_zero = sample.series[:, 0] @ legendre.at_bottom(size)
            errors[:, 0] = np.maximum(errors[:, 0], _AT_ZERO * np.abs(at_zero))
        weighted = (errors * sample.weights).max(axis=0)
        return np.asarray(weighted * mesh.splittable() * self._adaptive / self.threshold)

    def _overflow(self, mesh: Mesh, sample: Sample) -> float:
        """The weighted content of the top two octaves of an incomplete mesh, over the threshold.

        Collisions that would leave the mesh are cut short, and each has a wave in the last octave.
        """
        if mesh.complete:
            return 0.0
        upper = mesh.edges[1:] > mesh.edges[-1] / 3.9
        contents = np.abs(sample.series[:, upper, 0]) * sample.weights[:, upper]
        return float(contents.max(axis=0).sum()) / self.threshold

    def _loosen(self, time: float) -> None:
        """Out of cells: a higher threshold lets other cells merge."""
        if self._strict or self.threshold > _COARSEST:
            raise SolverError(
                f"The solution cannot be resolved within the limit of {self.most} cells at "
                f"t = {time:.6g}. Raise method.max_cells, or loosen method.tolerance."
            )
        self.threshold *= _LOOSENING


def _merging_errors(sample: Sample, edges: Indices) -> tuple[Array, Array]:
    """The weighted change of the series, and the error left, if each of these edges is removed."""
    x, lost, left = sample.x, np.zeros(len(edges)), np.zeros(len(edges))
    coarse = np.delete(x, edges)
    beside = np.maximum(sample.weights[:, edges - 1], sample.weights[:, edges])
    for series, weights in zip(sample.series, beside, strict=True) if len(edges) else ():
        merged = legendre.transfer(x, series, coarse)
        change = np.abs(legendre.transfer(coarse, merged, x) - series).mean(axis=1)
        lost = np.maximum(lost, weights * (change[edges - 1] + change[edges]))
        left = np.maximum(left, weights * tails(merged)[edges - 1 - np.arange(len(edges))])
    return lost, left
