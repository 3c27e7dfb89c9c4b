"""Where the mesh must change: for the data at the start, and for the solution after a step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from triwave.errors import SolverError
from triwave.model.problem import Problem
from triwave.model.profile import Profile
from triwave.numerics import legendre
from triwave.numerics.panels import distinct
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin import indicator
from triwave.schemes.galerkin.indicator import Weigher
from triwave.schemes.galerkin.mesh import Mesh, kinks_from, lattice_between, subdivided
from triwave.schemes.galerkin.settings import Settings

# These trade changes of the mesh against idle cells, on the cases of `benchmarks/accuracy.py`.
SPLIT = 0.35  # once one cell must split, so do all within this share of the threshold
_MERGE = 0.005  # of the threshold, that a merged cell may err: a steep edge may be on its way there
_CROWDED, _MERGE_CROWDED = 60, 0.04  # cells from which they merge more readily, and then that share
_GUARD = 30.0  # how much fainter than the threshold the top of an incomplete mesh must be
_SIGNAL = 3.0  # how far above the threshold a cell must be to count as part of the front
_LEAD = 3.0  # the top of the mesh over the front, at most
_FELT_ENERGY, _FELT_THIRD = 1e-17, 1e-14  # shares of M1 and M3 that are lost in round-off
_IN_FIRST_CELL = 0.01  # of the data's energy, before the first cell is refined
_CAREFUL_RATIO = 2**0.5  # the widest cells at which the front of `cloud` sheds no noise ahead
_CAREFUL_SPAN = 2.0**36  # 72 such cells, a third of the budget
_LAYER, _THINNEST = 6.0, 5e-4  # a cell's width over a layer's; the least that a series can tell
_ERROR_AT_ZERO = 0.5  # g(0) over the mean of the first cell, beyond which it is real
_OF_TAIL = 8.0  # the same over the cell's error, where no fragments pile up
_EXTRA = 3  # coefficients beyond the degree that measure how well data is resolved


def expand(
    profile: Profile, panels: Array, time: float, edges: Array, size: int, power: int
) -> Array:
    """The moments of ω^power·profile."""
    cuts, nodes, masses = profile.masses(edges, panels, time)
    return profile.measure.project(edges, cuts, nodes, masses * nodes if power else masses, size)


def blank_mesh(problem: Problem, settings: Settings, fixed: Array | None) -> Mesh:
    """The mesh before it has seen any data."""
    if fixed is not None:
        return Mesh(fixed, np.zeros(len(fixed), int), fixed)
    lowest = min(1e-60 * problem.high, 1e-20 * problem.smallest_mode)
    lattice = lattice_between(problem.low, lowest, problem.high, settings.ratio, problem.jumps)
    if settings.careful:
        start = problem.smallest_mode
        lattice = subdivided(lattice, start, start * _CAREFUL_SPAN, _CAREFUL_RATIO)
    if stride := problem.measure.stride:
        run = stride * settings.size
        exact = problem.low + run * np.arange(
            1 + min(problem.jagged // run + 1, settings.budget // 2)
        )
        inner = np.append(
            stride * (lattice[lattice > 1.5 * exact[-1]] // stride + 0.5), problem.jumps
        )
        lattice = np.unique(np.concatenate([exact, inner, [problem.high]]).clip(None, problem.high))
        return Mesh(lattice, np.zeros(len(lattice), int), lattice, (), stride, settings.size)
    kinks = kinks_from(problem.jumps, problem.low, problem.high)
    if (knots := problem.initial.knots) is not None:  # a table is smooth between them
        kinks = (knots, *kinks)
        nearest = knots[(knots[1:] / 2 + knots[:-1] / 2).searchsorted(lattice)]
        movable = (np.abs(nearest - lattice) < 0.15 * lattice) & ~np.isin(lattice, problem.jumps)
        movable &= (nearest > problem.low) & (nearest < problem.high)
        movable[[0, -1]] = False
        lattice = distinct(np.where(movable, nearest, lattice))
    return Mesh(lattice, np.zeros(len(lattice), int), lattice, kinks)


def first_mesh(
    problem: Problem, settings: Settings, fixed: Array | None, most: int, weigher: Weigher
) -> Mesh:
    """A mesh that covers the initial data and the source, and resolves them if it may adapt."""
    data, source = problem.data, problem.source
    every = data + [datum for other in problem.hidden for datum in other.data]
    mesh = _cover(blank_mesh(problem, settings, fixed), problem, every, fixed is None)
    if fixed is not None:
        return mesh
    if settings.careful:
        above = mesh.lattice[mesh.lattice > mesh.edges[-1]]
        count = np.count_nonzero(above <= problem.smallest_mode * _CAREFUL_SPAN)
        mesh = mesh.changed(np.empty(0, int), extend=int(count))
    if source and not source.moving:
        mesh = _resolve(mesh, data[1:], settings, most, weigher)
        mesh = replace(mesh, ranks=0 * mesh.ranks, lattice=np.union1d(mesh.lattice, mesh.edges))
    return _resolve(mesh, data[:1], settings, most, weigher)


def _cover(
    mesh: Mesh, problem: Problem, data: list[tuple[Profile, Array, float]], adaptive: bool
) -> Mesh:
    """Cut the lattice down to where the data is; below that, one cell will do for a start."""
    edges = mesh.edges
    bottom, top = edges[-1], edges[-1] if problem.source and problem.source.moving else edges[1]
    for profile, panels, time in data:
        _, nodes, masses = profile.masses(edges[[0, -1]], panels, time)
        where, energy = nodes[:, -1], (masses * nodes).sum(axis=1)
        if energy.any():
            third = energy * (where / edges[-1]) ** 2
            felt = (energy > _FELT_ENERGY * energy.sum()) | (third > _FELT_THIRD * third.sum())
            top = max(top, where[felt][-1])
            bottom = min(bottom, where[(energy.cumsum() > _IN_FIRST_CELL * energy.sum()).argmax()])
    bottom = (
        min([bottom, problem.smallest_mode, *problem.jumps])
        if adaptive and not mesh.stride
        else edges[1]
    )
    last = min(int(edges.searchsorted(top)), len(edges) - 1)
    first = min(max(1, int(edges.searchsorted(bottom, side="right")) - 1), last)
    edges = np.append(edges[0], edges[first : last + 1])
    return replace(mesh, edges=edges, ranks=np.zeros(len(edges), int))


def _resolve(
    mesh: Mesh,
    data: list[tuple[Profile, Array, float]],
    settings: Settings,
    most: int,
    weigher: Weigher,
) -> Mesh:
    while True:
        excess = np.zeros(mesh.cells)
        for datum in data:
            series = expand(*datum, mesh.edges, settings.size + _EXTRA, weigher.power)
            series = datum[0].measure.series(mesh.edges, series)
            weights = weigher(datum[2], mesh.edges, series, 1e-200)
            error = weights * np.abs(series[:, -_EXTRA:]).sum(axis=1)
            excess = np.maximum(excess, error / settings.in_space)
        excess *= mesh.splittable()
        split = np.argsort(-excess)[: min(np.count_nonzero(excess > 0.5), most - mesh.cells)]
        if mesh.cells > most:
            raise SolverError(
                f"The domain and the data's breakpoints alone need {mesh.cells} cells, more than "
                f"the limit of {most}. Raise method.max_cells."
            )
        if not len(split):
            return mesh
        mesh = mesh.changed(split)


def closed_in(mesh: Mesh, edges: Array, series: Array, cells: Indices, most: int) -> Mesh:
    """Graded toward the thin layers at the lower ends of these `cells` of an earlier grid.

    The first two coefficients tell a layer's width, however badly it is resolved.
    """
    cells = cells[(series[cells, 0] > 0) & (cells > 0)]
    centres = (1 + series[cells, 1] / series[cells, 0] / 3) / 2
    widths = _LAYER * np.maximum(centres, _THINNEST) * np.diff(edges)[cells]
    while True:
        first = mesh.edges.searchsorted(edges[cells])
        wide = first[(np.diff(mesh.edges)[first] > widths) & mesh.splittable()[first]]
        if not 0 < len(wide) <= most - mesh.cells:
            return mesh
        mesh = mesh.changed(wide)


def through_zero(series: Array, dusty: bool) -> Array:
    """Without an error of the first cell at 0, which its halves would take for a number ∝ 1/ω."""
    signs, series = (-1.0) ** np.arange(series.shape[1]), series.copy()
    most = _ERROR_AT_ZERO * abs(series[0, 0]) if dusty else _OF_TAIL * tails(series)[0]
    if abs(at_zero := series[0] @ signs) < most:
        series[0, -1] -= at_zero * signs[-1]
    return series


def overflow(mesh: Mesh, series: Array, weights: Array, threshold: float) -> float:
    """How much has reached the upper half of an incomplete mesh, over the `threshold`.

    Collisions that would leave the mesh are left out, and each has a wave in that half. Far ahead
    of the front there is only the scheme's noise, which would lead the mesh on for ever.
    """
    if mesh.complete:
        return 0.0
    felt = weights * series[:, 0]
    front = (felt >= min(_SIGNAL * threshold, felt.max())).nonzero()[0][-1]
    if mesh.edges[-1] > _LEAD * mesh.edges[front + 1]:
        return 0.0
    first = max(0, int(mesh.edges.searchsorted(mesh.edges[-1] / 2, side="right")) - 1)
    return _GUARD * float(weights[first:] @ indicator.contents(series[first:])) / threshold


def mergeable(mesh: Mesh, every: Sequence[Array], weights: Array, threshold: float) -> Indices:
    """The edges whose removal would leave `every` series well resolved.

    A crowded mesh also gives up the edges that closed in on a narrow feature from afar.
    """
    crowded = mesh.cells > _CROWDED
    most = threshold * (_MERGE_CROWDED if crowded else _MERGE)

    def smooth(candidates: Indices) -> Indices:
        for series in every:
            candidates = _smooth(mesh, candidates, series, weights, most)
        return candidates

    found = smooth(mesh.removable())
    for parity in range(2 * crowded):
        more = smooth(mesh.every_other(parity))
        found = np.union1d(found, np.setdiff1d(more, np.append(found - 1, found + 1)))
    return found


def _smooth(mesh: Mesh, candidates: Indices, series: Array, weights: Array, most: float) -> Indices:
    if not len(candidates):
        return candidates
    coarse = np.delete(mesh.edges, candidates)
    merged = legendre.transfer(mesh.edges, series, coarse)
    lost = np.abs(legendre.transfer(coarse, merged, mesh.edges) - series).sum(axis=1) / 4
    missing = tails(merged)[candidates - 1 - np.arange(len(candidates))]
    error = np.maximum(missing, lost[candidates - 1] + lost[candidates])
    weight = np.maximum(weights[candidates - 1], weights[candidates])
    return np.asarray(candidates[error * weight < most])
