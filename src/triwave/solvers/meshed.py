"""A run's state on its mesh, and how it moves to another mesh."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from triwave import limits
from triwave.cases.sections import Method
from triwave.model.problem import Problem
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.first_mesh import expand, first_mesh
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.refinement import Refinement, Sample
from triwave.schemes.galerkin.settings import CARRIED, MIXED, SMOOTHED, Settings
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.weights import Emphasis, Weights
from triwave.solution.records import Facts
from triwave.solution.slopes import Slopes
from triwave.solvers.base import Run


class Derivatives(Protocol):
    """Of a run by its problem's parameters. They share its mesh."""

    slopes: list[Slopes]
    """Those of each saved frame."""

    def start(self, space: Space) -> None: ...

    def move(self, old: Space, new: Space) -> None: ...

    def scaled(self, state: Array, weights: Array) -> list[Array]:
        """The derivatives, at the sizes at which the solution's weights serve them too."""


class MeshedRun(Run):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        emphasis: Emphasis | None = None,
    ) -> None:
        super().__init__(problem, method.max_steps or limits.GALERKIN_STEPS)
        local = problem.growth and all(term.local for term in problem.terms)
        settings = replace(
            settings, shares=CARRIED if local else MIXED if problem.carried else SMOOTHED
        )
        self.settings, self._given_edges, self.regrids = settings, method.edges, 0
        adaptive = method.edges is None
        vanishes = problem.basis.power == 1 and problem.low == 0 and not problem.number_diverges
        self.refinement = Refinement(settings, method.max_cells, adaptive, vanishes)
        self.weights = Weights(
            problem, method.tolerance, emphasis, method.tolerance / settings.tolerance
        )
        self.tangent: Derivatives | None = None
        self._scheme = Scheme(problem.terms)

    def facts(self, error: float | None = None) -> Facts:
        return replace(super().facts(error), degree=self.settings.degree, regrids=self.regrids)

    @property
    def loosened(self) -> float:
        """The factor by which the budget of cells has loosened the tolerance."""
        return self.refinement.threshold / self.settings.in_space

    @property
    def series(self) -> Array:
        return self.space.series(self.y)

    def sample(self) -> Sample:
        """The present solution, and its derivatives."""
        slopes = self.tangent.scaled(self.y, self.w) if self.tangent else []
        return sample_of(self.time, self.space, [self.y, *slopes], self.w)

    def refine(self) -> bool:
        """Split and extend as the present solution needs. Returns whether it did."""
        sample, refinement = self.sample(), self.refinement
        needed = refinement.needed(self.mesh, sample)
        return needed and self.regrid(refinement.changed(self.mesh, sample))

    def regrid(self, mesh: Mesh | None) -> bool:
        """Returns whether there was a `mesh` to move to."""
        if mesh is None:
            return False
        space = self._space_of(mesh)
        if self.tangent:
            self.tangent.move(self.space, space)
        self.place(mesh, self.space.remeshed(self.y, space), space)
        self.regrids += 1
        return True

    def place(self, mesh: Mesh, state: Array, space: Space) -> None:
        self.mesh, self.space, self.y = mesh, space, state
        self.equation = Equation(self._scheme, space)
        self.weights.observe(space, state)
        self.w = self.weights.of_state(self.time, space, state)
        """The weight of each unknown."""
        self.most_cells = max(self.most_cells, mesh.cells)

    def adopt(self, other: "MeshedRun", state: Array | None = None) -> None:
        """Continue from a `state` of a run with other settings, on the edges of both."""
        edges, first = other.mesh.edges, self._first_mesh()
        lattice = first.lattice[(first.lattice > edges[1]) & (first.lattice < edges[-1])]
        both = distinct(np.concatenate([edges, lattice, first.edges[first.ranks == 0]]))
        mesh = replace(first, edges=both, ranks=1 - np.isin(both, first.lattice))
        space = self._space_of(mesh)
        self.place(mesh, other.space.converted(other.y if state is None else state, space), space)

    def _space_of(self, mesh: Mesh) -> Space:
        problem = self.problem
        return Space(
            problem.basis,
            mesh.edges,
            self.settings.size,
            problem.ledger,
            tuple(scalar.name for scalar in problem.scalars),
            mesh.complete,
            tuple(problem.jumps),
        )

    def _first_mesh(self) -> Mesh:
        problem, given = self.problem, self._given_edges
        fixed = None if given is None else np.array([problem.low, *given[1:-1], problem.high])
        return first_mesh(
            problem, self.settings, fixed, self.refinement.most, self.weights.of_cells
        )

    def _project(self, mesh: Mesh) -> None:
        """Start from the initial data."""
        space, initial = self._space_of(mesh), self.problem.initial
        series = expand(space.elements, initial, initial.panels.edges, 0.0)
        scalars = np.array([scalar.initial for scalar in self.problem.scalars])
        self.place(mesh, space.state(series, scalars=scalars), space)
        if self.tangent:
            self.tangent.start(space)


def sample_of(time: float, space: Space, states: list[Array], weights: Array) -> Sample:
    series = np.array([space.series(state) for state in states])
    return Sample(time, space.elements.x, series, weights[space.spectrum][:: space.size])
