"""A run's state on its meshes, and how it moves to other meshes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from triwave import limits
from triwave.cases.sections import Method
from triwave.model.population import Population
from triwave.model.problem import Problem
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.first_mesh import expand, first_mesh
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.refinement import Refinement, Sample
from triwave.schemes.galerkin.settings import CARRIED, MIXED, SMOOTHED, Settings
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.schemes.galerkin.weights import Emphasis, Weights
from triwave.solution.records import Facts
from triwave.solution.slopes import Slopes
from triwave.solvers.base import Run
from triwave.solvers.frames import Frames


class Derivatives(Protocol):
    """Of a run by its problem's parameters. They share its mesh."""

    slopes: list[Slopes]
    """Those of each saved frame."""

    def start(self, spaces: Spaces) -> None: ...

    def move(self, old: Spaces, new: Spaces) -> None: ...

    def scaled(self, state: Array, weights: Array) -> list[Array]:
        """The derivatives, at the sizes at which the solution's weights serve them too."""


class Group(NamedTuple):
    """The populations on one mesh."""

    places: list[int]
    holds: Population
    """Its data and its jumps are those that the mesh must hold."""


class MeshedRun(Run):
    shares_mesh = True
    """Whether all populations lie on one mesh. Otherwise each has its own."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        emphasis: Sequence[Emphasis] | None = None,
    ) -> None:
        """An `emphasis` has one entry for each population."""
        super().__init__(problem, method.max_steps or limits.GALERKIN_STEPS)
        populations = problem.populations
        local = populations[0].growth and all(term.local for term in problem.terms)
        settings = replace(
            settings, shares=CARRIED if local else MIXED if problem.carried else SMOOTHED
        )
        self.settings, self._given_edges, self.regrids = settings, method.edges, 0
        self._groups = (
            [Group([each.place for each in populations], problem.together)]
            if self.shares_mesh
            else [Group([each.place], each) for each in populations]
        )
        diverges = problem.together.number_diverges
        vanishes = problem.basis.power == 1 and problem.low == 0 and not diverges
        self.refinement = Refinement(settings, method.max_cells, method.edges is None, vanishes)
        tighter = method.tolerance / settings.tolerance
        self.weights = [
            Weights(problem, x, method.tolerance, emphasis[x.place] if emphasis else None, tighter)
            for x in populations
        ]
        for weights, population in zip(self.weights, populations, strict=True):
            weights.upstream = [self.weights[each.place] for each in population.upstream]
        self.tangent: Derivatives | None = None
        self._scheme, self._frames = Scheme(problem.terms), Frames(problem)

    def facts(self, error: float | None = None) -> Facts:
        return replace(super().facts(error), degree=self.settings.degree, regrids=self.regrids)

    @property
    def loosened(self) -> float:
        """The factor by which the budget of cells has loosened the tolerance."""
        return self.refinement.threshold / self.settings.in_space

    @property
    def is_empty(self) -> bool:
        return not any(each.any() for each in self.spaces.series(self.y))

    def weigh(self, time: float, spaces: Spaces, state: Array) -> Array:
        """The weight of each unknown."""
        pairs = zip(self.weights, spaces.each(state), strict=True)
        return np.concatenate([weights.of_state(time, *own) for weights, own in pairs])

    def observe(self) -> None:
        """Raise each population's floors to what the run has now reached."""
        for weights, own in zip(self.weights, self.spaces.each(self.y), strict=True):
            weights.observe(*own)

    def samples(self, *more: Array) -> list[Sample]:
        """The present solution, its derivatives and `more` states, for each mesh."""
        slopes = self.tangent.scaled(self.y, self.w) if self.tangent else []
        return self.samples_of(self.time, self.spaces, [self.y, *slopes, *more], self.w)

    def samples_of(
        self, time: float, spaces: Spaces, states: list[Array], weights: Array
    ) -> list[Sample]:
        series, by_cell = [spaces.series(state) for state in states], spaces.series(weights)
        return [
            Sample(
                time,
                spaces[places[0]].elements.x,
                np.array([each[place] for place in places for each in series]),
                np.array([by_cell[place][:, 0] for place in places for _ in series]),
            )
            for places, _ in self._groups
        ]

    def finer(self, samples: list[Sample], limit: float = 1.0) -> list[Mesh | None]:
        """A finer mesh for each whose sample has errors above the `limit`; None for the others."""
        refinement = self.refinement
        return [
            refinement.changed(mesh, sample) if refinement.needed(mesh, sample, limit) else None
            for mesh, sample in zip(self.meshes, samples, strict=True)
        ]

    def refine(self) -> bool:
        """Split and extend as the present solution needs. Returns whether it did."""
        return self.regrid(self.finer(self.samples()))

    def regrid(self, changed: Sequence[Mesh | None]) -> bool:
        """Move to the meshes that have `changed`. Returns whether there were any."""
        if not any(changed):
            return False
        meshes, parts = list(self.meshes), list(self.spaces.parts)
        for group, mesh in enumerate(changed):
            if mesh:
                meshes[group] = mesh
                for place in self._groups[group].places:
                    parts[place] = self._space_of(place, mesh)
        spaces = Spaces(parts)
        if self.tangent:
            self.tangent.move(self.spaces, spaces)
        self.place(meshes, self.spaces.remeshed(self.y, spaces), spaces)
        self.regrids += 1
        return True

    def place(self, meshes: list[Mesh], state: Array, spaces: Spaces) -> None:
        self.meshes, self.spaces, self.y = meshes, spaces, state
        self.equation = Equation(self._scheme, spaces)
        self.observe()
        self.w = self.weigh(self.time, spaces, state)
        """The weight of each unknown."""
        self.most_cells = max(self.most_cells, *(mesh.cells for mesh in meshes))

    def adopt(self, other: "MeshedRun", state: Array | None = None) -> None:
        """Continue from a `state` of a run with other settings, on the edges of both."""
        meshes = []
        for theirs, first in zip(other.meshes, self._first_meshes(), strict=True):
            edges = theirs.edges
            lattice = first.lattice[(first.lattice > edges[1]) & (first.lattice < edges[-1])]
            both = distinct(np.concatenate([edges, lattice, first.edges[first.ranks == 0]]))
            meshes.append(replace(first, edges=both, ranks=1 - np.isin(both, first.lattice)))
        spaces = self._spaces_of(meshes)
        self.place(
            meshes, other.spaces.converted(other.y if state is None else state, spaces), spaces
        )

    def _spaces_of(self, meshes: list[Mesh]) -> Spaces:
        pairs = zip(self._groups, meshes, strict=True)
        return Spaces(
            self._space_of(place, mesh) for group, mesh in pairs for place in group.places
        )

    def _space_of(self, place: int, mesh: Mesh) -> Space:
        population = self.problem.populations[place]
        return Space(
            self.problem.basis,
            mesh.edges,
            self.settings.size,
            population.ledger,
            tuple(scalar.name for scalar in population.scalars),
            mesh.complete,
            tuple(population.jumps),
        )

    def _first_meshes(self) -> list[Mesh]:
        problem, given, most = self.problem, self._given_edges, self.refinement.most
        fixed = None if given is None else np.array([problem.low, *given[1:-1], problem.high])
        return [
            first_mesh(problem, holds, self.settings, fixed, most, self.weights[places[0]].of_cells)
            for places, holds in self._groups
        ]

    def _project(self, meshes: list[Mesh]) -> None:
        """Start from the initial data."""
        spaces = self._spaces_of(meshes)
        state = np.zeros(spaces.unknowns)
        for space, series, start in zip(
            spaces.parts, spaces.series(state), self.problem.starts, strict=True
        ):
            series[...] = expand(space.elements, start.initial, start.initial.panels.edges, 0.0)
        state[spaces.scalars] = [scalar.initial for scalar in self.problem.scalars]
        self.place(meshes, state, spaces)
        if self.tangent:
            self.tangent.start(spaces)
