"""When the mesh changes and to what, within the budget of cells."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin import adaptation
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import Settings

# These trade the cost of a new operator against that of idle cells, or of a step taken twice, on
# the cases of `benchmarks/accuracy.py`.
_REDO = 8.0  # a step that exceeds the threshold in space by this factor is taken again
_REDO_AT_TOP = 80.0  # the same for what has reached the top of the mesh
_TIDY_EVERY = 8  # steps between searches for cells to merge
_WORTH_MERGING = 0.1  # the share of the cells that must go, if nothing else changes
_COARSEST = 0.5  # the loosest threshold to which the default budget of cells may lead
_LOOSENING = (1.5, 4.0)  # the least and the most by which one shortage of cells loosens it
_CROWDED = 0.4  # of the budget: a run with a tenfold tighter tolerance would exceed it
_AT_ZERO = 40.0  # checked on fragments that diverge as 1/√ω, and on the way to shattering
_OF_A_SPLIT, _MOST_LEVELS = 4.0, 2  # what a split gains at 0, and the further splits made at once
_FIXED_OVERFLOW = 1e-12  # a fixed grid takes its next cells into use at the first trace


class Sample(NamedTuple):
    """A solution to judge the mesh by."""

    time: float
    mesh: Mesh
    series: Array
    weights: Array
    slopes: Sequence[Array] = ()
    """Its derivatives by parameters, scaled so that the same weights serve."""


class Adapter:
    def __init__(self, method: Method, settings: Settings, dusty: bool) -> None:
        self.dusty = dusty
        self.most = method.max_cells or settings.budget
        self.threshold = self._asked = settings.in_space
        self._adaptive, self._strict = method.edges is None, method.max_cells is not None
        self.strain = 0.0
        """On fixed edges, the largest error of a cell so far, over the threshold."""

    @property
    def loosened(self) -> float:
        """The factor by which the budget of cells has loosened the tolerance."""
        return self.threshold / self._asked

    def crowded(self, cells: int) -> bool:
        return cells > _CROWDED * self.most

    def before_retry(self, end: Sample) -> Mesh | None:
        """A finer mesh for the start of a step, if the present one cannot hold its `end`."""
        excess, overflow = self._excess(end)
        far_over = excess.max() > _REDO or overflow > _REDO_AT_TOP
        mesh = self._change(end, excess, overflow) if far_over else None
        layers = np.flatnonzero(excess > _REDO)
        return mesh and adaptation.closed_in(mesh, end.mesh.edges, end.series, layers, self.most)

    def refined(self, now: Sample) -> Mesh | None:
        excess, overflow = self._excess(now)
        return self._change(now, excess, overflow) if max(excess.max(), overflow) > 1 else None

    def after_step(self, now: Sample, steps: int) -> Mesh | None:
        """The mesh split, merged and extended as the solution asks; None if it may stay."""
        excess, overflow = self._excess(now)
        needed = max(excess.max(), overflow) > 1
        if not needed and steps % _TIDY_EVERY:
            return None
        remove = adaptation.mergeable(
            now.mesh, [now.series, *now.slopes], now.weights, self.threshold
        )
        if not needed and len(remove) < _WORTH_MERGING * now.mesh.cells:
            return None
        return self._change(now, excess, overflow, remove)

    def _excess(self, sample: Sample) -> tuple[Array, float]:
        """Each cell's error, and what has reached the top of the mesh, over the threshold."""
        _, mesh, series, weights, slopes = sample
        errors = tails(series)
        if self.dusty and mesh.edges[0] == 0:  # g(0) stands for the number that the cell misses
            errors[0] += _AT_ZERO * abs(series[0, ::2].sum() - series[0, 1::2].sum())
        for slope in slopes:
            np.maximum(errors, tails(slope), out=errors)
        excess = errors * weights * mesh.splittable() / self.threshold
        if not self._adaptive:
            self.strain, excess = max(self.strain, float(excess.max())), np.zeros(mesh.cells)
        threshold = self._asked if self._adaptive else _FIXED_OVERFLOW
        if len(slopes):  # they may lead the front
            series = series + np.abs(slopes).max(axis=0)
        return excess, adaptation.overflow(mesh, series, weights, threshold)

    def _change(
        self, sample: Sample, excess: Array, overflow: float, remove: Indices | None = None
    ) -> Mesh | None:
        mesh = sample.mesh
        extend = mesh.octave() * (overflow > adaptation.SPLIT)
        remove = np.empty(0, int) if remove is None else remove
        remove = remove[np.maximum(excess[remove - 1], excess[remove]) <= adaptation.SPLIT]
        room = self.most - mesh.cells + len(remove) - min(extend, len(mesh.lattice) - 1)
        room = room if self._adaptive else 0
        if np.count_nonzero(excess > 1) > room:
            excess = excess / self._loosen(excess, room, sample.time)
        count = min(int(np.count_nonzero(excess > adaptation.SPLIT)), max(room, 0))
        if not (count or extend or len(remove)):
            return None
        mesh = mesh.changed(np.argsort(-excess)[:count], remove, extend)
        if count and excess[0] > 1 and mesh.edges[0] == 0:  # a power of ω yields slowly to splits
            levels = round(math.log(excess[0] / adaptation.SPLIT, _OF_A_SPLIT)) - 1
            for _ in range(min(levels, _MOST_LEVELS, room - count)):
                mesh = mesh.changed(np.zeros(1, int))
        if extend and self._adaptive and mesh.edges[-1] > 3 * mesh.edges[-2]:
            mesh = mesh.changed(np.array([mesh.cells - 1]))  # a front needs more than one wide cell
        return mesh

    def _loosen(self, excess: Array, room: int, time: float) -> float:
        """Out of cells: loosen the threshold, which lets other cells merge, or else give up."""
        factor = float(np.clip(np.sort(excess)[::-1][max(room, 0)], *_LOOSENING))
        if self._strict or self.threshold * factor > max(_COARSEST, self._asked):
            raise SolverError(
                f"The solution cannot be resolved within the limit of {self.most} cells at "
                f"t = {time:.6g}. Raise method.max_cells, or loosen method.tolerance."
            )
        self.threshold *= factor
        return factor
