"""Jumps, kinks and narrow peaks that growth carries. While there are any, the edges move with it.

An edge of rank FRONT marks one. Those of the initial data are marked at the start. Others are born
where growth leads away from a fixed edge, so an edge of rank RISING or FALLING waits just beside
that, and can move only away from it. A mark goes when its cells can merge, like any other edge.
"""

from dataclasses import replace

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.terms.growth import WALL, Growth
from triwave.numerics.legendre import at_bottom
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Indices, Mask
from triwave.schemes.galerkin.mesh import FALLING, FRONT, RISING, Mesh
from triwave.schemes.galerkin.refinement import Sample

_NARROW = 3.0  # the share of the number per unit of ln x, above which a peak is narrow
_GAP = 1e-3  # between a fixed edge and a waiting one, over the tolerance and a typical x
_JUMP = 30.0  # the value at ω_min over the error of the first cell, from which it is a jump
_STRETCHING = 10.0
_SHRINKING = 3.2  # the most of its width that a cell loses in a step, times the degree


class Fronts:
    def __init__(self, problem: Problem, growth: Growth, tolerance: float) -> None:
        self._problem, self._growth, self._gap = problem, growth, max(_GAP * tolerance, 1e-10)
        typical = problem.smallest_mode ** (1 / problem.basis.root)  # nuclei may be far smaller
        self._gap_at_zero = _GAP**2 * tolerance * typical
        # Other terms are assembled anew when edges move, which only an actual front repays.
        self._local = all(term.local for term in problem.terms)
        self._turns = bool(growth.varies or growth.needs) and self._local

    def marked(self, mesh: Mesh, sample: Sample, threshold: float) -> Mesh:
        """With marks on the fronts of the initial data."""
        felt = sample.weights * np.abs(sample.series[:, :, 0]).max(axis=0) > threshold
        number = sample.series[0, :, 0]
        narrow = number * sample.x[:-1] > _NARROW * number.sum() * np.diff(sample.x)
        fronts = np.append(narrow, False) | np.isin(mesh.edges, self._problem.jumps)
        fronts &= (np.append(felt, False) | np.append(False, felt)) & ~self._fixed(mesh)
        return replace(mesh, ranks=np.where(fronts, FRONT, mesh.ranks))

    def with_waiting(
        self, mesh: Mesh, sample: Sample, now: Instant, threshold: float, born: Array
    ) -> Mesh | None:
        """With waiting edges beside those at which a front is now `born`, or is if G turns."""
        if not (len(born) or self._turns):
            return None
        x, ranks = sample.x, dict(zip(mesh.edges.tolist(), mesh.ranks.tolist(), strict=True))
        speeds = self._growth.beside(mesh.edges, now)
        felt = sample.weights * np.abs(sample.series).sum(axis=2).max(axis=0) > threshold
        first = sample.series[0, :1]
        felt[0] &= self._local or abs(first[0] @ at_bottom(first.size)) > _JUMP * tails(first)[0]
        for edge in np.flatnonzero(self._fixed(mesh)).tolist():
            sudden = mesh.edges[edge] in born
            for side, cell in ((1, edge), (-1, edge - 1)):
                leads_away = side * speeds[int(side < 0), edge] > 0
                if not (0 <= cell < mesh.cells and (sudden if leads_away else self._turns)):
                    continue
                gap = self._gap * x[edge] or self._gap_at_zero
                rank = RISING if side > 0 else FALLING
                roomy = x[cell + 1] - x[cell] > 4 * gap and mesh.ranks[edge + side] != rank
                if roomy and self._makes_fronts(mesh, edge, felt[cell], now):
                    ranks[(x[edge] + side * gap) ** self._problem.basis.root] = rank
        if len(ranks) == len(mesh.edges):
            return None
        edges = sorted(ranks)
        return replace(mesh, edges=np.array(edges), ranks=np.array([ranks[e] for e in edges]))

    def speed_limits(self, mesh: Mesh) -> Array | None:
        if mesh.ranks.min() >= 0:
            return None
        free = ~self._fixed(mesh) & (mesh.ranks >= FRONT) & (FRONT in mesh.ranks)
        above_a_mark = np.logical_or.accumulate(mesh.ranks == FRONT)
        falls = (free & above_a_mark) | (mesh.ranks == FALLING)
        rises = free | (mesh.ranks == RISING)
        return np.where([falls, rises], [[-np.inf], [np.inf]], 0)

    def moved(self, mesh: Mesh, edges: Array) -> Mesh:
        """On these new `edges`, which are no longer those of the lattice."""
        shifted = np.where(mesh.ranks < 0, FRONT, 1)
        ranks = np.where(edges == mesh.edges, mesh.ranks, shifted)
        lattice = np.append(edges[0], mesh.lattice[mesh.lattice >= edges[-1]])
        return replace(mesh, edges=edges, ranks=ranks, lattice=lattice, kinks=())

    def meeting(self, mesh: Mesh, shifts: Array) -> Indices:
        """The edges that close in on a fixed or waiting one, and those that others overtake."""
        firm = self._fixed(mesh) | (mesh.ranks < FRONT)
        arriving = (np.roll(firm, 1) & (shifts < 0)) | (np.roll(firm, -1) & (shifts > 0))
        overtaken = ~firm & (mesh.ranks >= 0) & (shifts == 0) & (np.roll(shifts, -1) < 0)
        found = np.flatnonzero(arriving | overtaken)
        return np.asarray(found[np.diff(found, prepend=-1) > 1])

    def passed_on(self, mesh: Mesh, arrived: Indices) -> Array:
        """The fixed edges that fronts have reached, and beyond which they are born again."""
        fixed, marks = mesh.edges[self._fixed(mesh)], arrived[mesh.ranks[arrived] == FRONT]
        return np.asarray(fixed[np.abs(mesh.edges[marks, None] - fixed).argmin(axis=1)])

    def removable(self, mesh: Mesh, arrived: Indices, merging: Indices) -> Indices:
        """Those that have `arrived`, and those of `merging` that may go with them.

        A mark stays while it is beside a fixed edge. With derivatives by parameters all stay, since
        on fixed edges that of a front is sharper than the front itself.
        """
        fixed = self._fixed(mesh)
        stays = np.roll(fixed, 1) | np.roll(fixed, -1) | bool(self._problem.variations)
        marks = np.flatnonzero(stays & (mesh.ranks < 0))
        return np.union1d(arrived, np.setdiff1d(merging, [*marks, *arrived - 1, *arrived + 1]))

    def _fixed(self, mesh: Mesh) -> Mask:
        return np.isin(mesh.edges, [*mesh.edges[[0, -1]], *self._problem.fixed_jumps])

    def _makes_fronts(self, mesh: Mesh, edge: int, felt: bool, now: Instant) -> bool:
        """An end of the domain does if there are particles beside it, and they can leave it."""
        if edge > 0:
            inner = mesh.edges[edge] < (1 - 2 * WALL) * self._problem.high
            return bool(inner if edge < mesh.cells else felt and mesh.complete)
        if self._problem.nucleates:
            return True
        nearer, near = np.abs(
            self._growth.speed(mesh.edges[0] + mesh.edges[1] * np.array([1e-12, 1e-6]), now)
        )
        change = 1e6 ** (0.9 / self._problem.basis.root)  # less than if the speed were x or 1/x
        return bool(felt and near / change <= nearer <= near * change)


def stretched(before: Array, after: Array) -> Mask:
    """The cells that a step has widened so much that its Jacobian says nothing of their error."""
    return after > _STRETCHING * before


def longest_step(widths: Array, velocities: Array, degree: int) -> float:
    """That in which no edges come too close.

    It falls with the degree, so that two runs which are compared do not share their error.
    """
    closing = float((-np.diff(velocities) / widths).max()) if len(velocities) else 0.0
    return min(_SHRINKING / degree, 0.8) / closing if closing > 0 else np.inf
