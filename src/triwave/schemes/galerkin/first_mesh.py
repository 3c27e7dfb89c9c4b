"""The mesh at the start: a lattice, cut down to the data and split until it resolves them."""

from dataclasses import replace

import numpy as np

from triwave.errors import SolverError
from triwave.model.population import Datum, Population
from triwave.model.problem import Problem
from triwave.model.profile import Profile
from triwave.model.terms.diffusion import Diffusion
from triwave.model.terms.nucleation import Nucleation
from triwave.numerics.basis import Elements, elements
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.mesh import Mesh, kinks_from, lattice_between, subdivided
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.weights import Emphasis

_ROUND_OFF = 1e-16  # the share of M1 and of M3 above the first mesh
_NARROW = 2**0.5  # the ratio of cells in which a steep front sheds no noise
_SLIVER = 0.02  # a term's cut that is this near to an edge adds none
_FIRST_NUCLEI = 4.0**-6  # of the domain's coordinate: the cell into which they go
_EXTRA = 3  # coefficients beyond the degree that measure how well data is resolved


def expand(cells: Elements, profile: Profile, panels: Array, time: float) -> Array:
    """The series of a profile."""
    nodes = cells.nodes(panels)
    return cells.to_series(nodes.moments(profile.within(nodes.omega, time)))


def blank_mesh(
    problem: Problem, population: Population, settings: Settings, fixed: Array | None
) -> Mesh:
    """The mesh before it has seen any data."""
    if fixed is not None:
        return Mesh(fixed, np.zeros(len(fixed), int), fixed)
    lowest, jumps = min(1e-60 * problem.high, 1e-20 * population.smallest_mode), population.jumps
    # Diffusion reaches far into a cell, where M3 weighs its error by the ninth power of a diameter.
    spreads = problem.basis.root > 1 and any(isinstance(x, Diffusion) for x in problem.terms)
    ratio = (2.0 if spreads else settings.ratio) ** problem.basis.root
    lattice = lattice_between(problem.low, lowest, problem.high, ratio, jumps)
    cuts = np.concatenate([np.empty(0), *(term.cuts for term in population.shaping)])
    lattice = np.union1d(lattice, cuts[~np.isclose(cuts[:, None], lattice, _SLIVER, 0).any(axis=1)])
    if settings.narrow:
        lattice = subdivided(lattice, population.smallest_mode, _NARROW**problem.basis.root)
    if stride := problem.measure.stride:
        run = stride * settings.size
        exact = problem.low + run * np.arange(
            1 + min(problem.jagged // run + 1, settings.budget // 2)
        )
        inner = np.append(stride * (lattice[lattice > 1.5 * exact[-1]] // stride + 0.5), jumps)
        lattice = np.unique(np.concatenate([exact, inner, [problem.high]]).clip(None, problem.high))
        return Mesh(lattice, np.zeros(len(lattice), int), lattice, (), stride, settings.size)
    kinks = kinks_from(jumps, problem.low, problem.high)
    tables = [x.profile.knots for x in population.data if x.source is None]
    if known := [each for each in tables if each is not None]:  # a table is smooth between them
        knots = np.unique(np.concatenate(known))
        kinks = (knots, *kinks)
        nearest = knots[(knots[1:] / 2 + knots[:-1] / 2).searchsorted(lattice)]
        movable = (np.abs(nearest - lattice) < 0.15 * lattice) & ~np.isin(lattice, jumps)
        movable &= (nearest > problem.low) & (nearest < problem.high)
        movable[[0, -1]] = False
        lattice = distinct(np.where(movable, nearest, lattice))
    return Mesh(lattice, np.zeros(len(lattice), int), lattice, kinks, root=problem.basis.root)


def first_mesh(
    problem: Problem,
    population: Population,
    settings: Settings,
    fixed: Array | None,
    most: int,
    weigh: Emphasis,
) -> Mesh:
    """A mesh that covers the initial data and the source, and resolves them if it may adapt."""
    mesh = _cover(
        blank_mesh(problem, population, settings, fixed), problem, population, fixed is None
    )
    if fixed is not None:
        return mesh
    if mesh.cells > most:
        raise SolverError(
            f"The domain and the data's breakpoints alone need {mesh.cells} cells, more than "
            f"the limit of {most}. Raise method.max_cells."
        )

    def resolved(mesh: Mesh, data: list[Datum]) -> Mesh:
        while True:
            cells, errors = elements(problem.basis, mesh.edges, settings.size + _EXTRA), []
            for profile, panels, time, _ in data:
                series = expand(cells, profile, panels, time)
                errors.append(weigh(time, cells, series) * abs(series[:, -_EXTRA:]).sum(axis=1))
            excess = np.max(errors, axis=0) * mesh.splittable() / settings.in_space
            split = np.argsort(-excess)[: min(np.count_nonzero(excess > 0.5), most - mesh.cells)]
            if not len(split):
                return mesh
            mesh = mesh.changed(split)

    if sources := [each for each in population.data if each.source and not each.source.moving]:
        mesh = resolved(mesh, sources)
        mesh = replace(mesh, ranks=0 * mesh.ranks, lattice=np.union1d(mesh.lattice, mesh.edges))
    return resolved(mesh, [each for each in population.data if each.source is None])


def _cover(mesh: Mesh, problem: Problem, population: Population, adaptive: bool) -> Mesh:
    """Cut the lattice down to where the data is. Below its lowest peak, one cell will do."""
    edges, alike = mesh.edges, (population, *population.hidden)
    reaches, lowest = [], [each.smallest_mode for each in alike]
    for term in population.shaping:
        # On fixed cells, nuclei start in a small one, since a wide one would spread them. A steady
        # state forgets that.
        if isinstance(term, Nucleation) and not (term.size or problem.carried or problem.endless):
            lowest.append(start := problem.high * _FIRST_NUCLEI**problem.basis.root)
            reaches.append(start if adaptive else term.reach)
        else:
            reaches.append(term.reach)
    top = max([edges[1], *reaches])
    for profile, panels, time, _ in (datum for each in alike for datum in each.data):
        _, nodes, masses = profile.masses(edges[[0, -1]], panels, time)
        where, energy = nodes[:, -1], (masses * nodes).sum(axis=1)
        third = energy * (where / edges[-1]) ** 2
        significant = (energy > _ROUND_OFF * energy.sum()) | (third > _ROUND_OFF * third.sum())
        top = where[significant].max(initial=top)
    bottom = min([*lowest, *population.jumps]) if adaptive and not mesh.stride else edges[1]
    last = min(int(edges.searchsorted(top)), len(edges) - 1)
    first = min(max(1, int(edges.searchsorted(bottom, side="right")) - 1), last)
    edges = np.append(edges[0], edges[first : last + 1])
    return replace(mesh, edges=edges, ranks=np.zeros(len(edges), int))
