"""A run's solution on its mesh: how its errors are weighed, and how it moves to another mesh."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triwave import limits
from triwave.cases.sections import Method
from triwave.model.problem import Problem
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin import adaptation
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.indicator import Weigher, felt
from triwave.schemes.galerkin.influence import Influence
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import CONVERGING, Cells, Settings, degree_for
from triwave.solution.records import Facts
from triwave.solvers.adapter import Adapter, Sample
from triwave.solvers.base import Run
from triwave.solvers.tangent import Tangent

_NEGLIGIBLE = 1e-14  # of the energy that enters: round-off
_LEFT_BEHIND = 0.01  # the same over the tolerance, for the noise in a domain that has emptied
_DUST = 1e-25  # how much further down the number is followed, if a term sends it there
_JUMPY = 30.0  # the share of the number that jumps sweep, over the tolerance, from which they bind
_SHARP_STEPS = 150  # a step moves a jump by less than its cell, so later ones must let it widen
_BLURRED = (
    "Growth moves a jump of the initial data, and the spectrum is blurred around it; the moments "
    "feel little of that. Smooth data, which fades before a boundary that it leaves, avoids it."
)
_COARSE = (
    "The spectrum has more detail than the default budget of cells can hold, so it is "
    "resolved more coarsely than the tolerance asks. Set method.max_cells to spend more. "
    "If it is a comb of harmonics, state it on whole sizes, with domain.discrete."
)


class MeshedRun(Run):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        influence: Influence | None,
        donor: "MeshedRun | None",
    ) -> None:
        """A finished `donor` of the same problem hands over what it has assembled."""
        super().__init__(problem, method.max_steps or limits.GALERKIN_STEPS)
        self.settings, self._method = settings, method
        dusty = any(term.dusty for term in problem.terms)
        empties = any(term.empties for term in problem.terms)
        self.adapter, self.regrids = Adapter(method, settings, dusty), 0
        self._negligible = max(_NEGLIGIBLE, _LEFT_BEHIND * settings.tolerance * empties)
        self._floor = problem.negligible_energy
        lowest = problem.smallest_mode * (_DUST if dusty else 1)
        self.weigher = Weigher(settings, lowest, problem.ledger.power, influence)
        self.tangent = Tangent(problem) if problem.variations else None
        self._equation: Equation | None = None
        plain = method.edges is not None and problem.initial.knots is None
        plain &= not (self.tangent or settings.stationary)
        self._scheme: Scheme = Scheme(problem, settings.size, plain)
        alike = donor and donor._method is method and donor.settings.size == settings.size
        if donor and alike and donor.done:
            self._scheme, donor._equation = donor._scheme, None

    def facts(self, error: float | None = None) -> Facts:
        facts = replace(super().facts(error), degree=self.settings.degree, regrids=self.regrids)
        missed = error is None or error > self._method.tolerance
        return replace(facts, warnings=facts.warnings + self.concessions * missed)

    @property
    def concessions(self) -> list[str]:
        """Why accuracy was given up, which a tighter tolerance would not bring back."""
        return [_COARSE] * self.economised + [_BLURRED] * self.blurred

    @property
    def equation(self) -> Equation:
        """The equation on the present mesh, assembled when first needed."""
        if not self._equation:
            tolerance = self.achieved.tolerance * self.settings.pace
            self._equation = self._scheme.equation(self.mesh.edges, tolerance)
        return self._equation

    @property
    def economised(self) -> bool:
        """Whether the budget of cells, rather than the tolerance, sets the accuracy."""
        return bool(self.adapter.loosened > 1)

    @property
    def outgrown(self) -> bool:
        """Whether cells are so short that the series may no longer converge."""
        return self.economised and self.achieved.tolerance > CONVERGING

    @property
    def blurred(self) -> bool:
        """Whether a moving jump is given wider cells than the tolerance asks."""
        return self.steps > _SHARP_STEPS and self.problem.swept > _JUMPY * self._method.tolerance

    @property
    def achieved(self) -> Settings:
        """The settings with the tolerance that the budget of cells allowed."""
        settings, loosened = self.settings, self.adapter.loosened
        return (
            replace(settings, tolerance=settings.tolerance * loosened) if loosened > 1 else settings
        )

    @property
    def series(self) -> Array:
        return self.space.series(self.y)

    @property
    def amounts(self) -> Array:
        """The ledger."""
        return self.y[-len(self.problem.ledger) :]

    def sizes(self) -> Array:
        """The natural size of each unknown."""
        sizes = (1 / self._weights).repeat(self.settings.size)
        return np.append(sizes, np.full(len(self.problem.ledger), sizes.max()))

    def weigh(self, series: Array, ahead: float = 0.0) -> Array:
        weights = self.weigher(self.time + ahead, self.mesh.edges, series, self._floor)
        if self.blurred:
            weights *= felt(self.mesh.edges, (_SHARP_STEPS / self.steps) ** 6)
        return weights

    def norm(self, change: Array, weights: Array) -> float:
        """The weighted size of a change of state."""
        by_cell = self.space.series(change) * weights[:, None]
        return float(np.sqrt(np.vdot(by_cell, by_cell)))

    def refine(self) -> bool:
        """Split and extend as the present solution asks. Returns whether it did."""
        now = Sample(self.time, self.mesh, self.series, self._weights)
        return self._regrid(self.adapter.refined(now))

    def place(self, mesh: Mesh, series: Array, amounts: Array | None = None) -> None:
        """Continue from `series` on `mesh`."""
        self.mesh, self.space = mesh, self._scheme.space(mesh.edges)
        self.y = self.space.state(series, amounts)
        if self._equation and self._equation.space.edges is not mesh.edges:
            self._equation = None  # its memory is needed for the next
        self._weights = self.weigh(self.series)
        self.most_cells = max(self.most_cells, mesh.cells)

    def adopt(self, other: "MeshedRun") -> None:
        """Continue from the solution of a run with other settings, on the edges of both."""
        lattice, known = self.mesh.lattice, other.mesh.edges
        inside = lattice[(lattice > known[1]) & (lattice < known[-1])]
        edges = distinct(np.concatenate([self.mesh.edges, known, inside]))
        series = np.zeros((other.mesh.cells, max(self.settings.size, other.settings.size)))
        series[:, : other.settings.size] = other.series
        series = self.problem.measure.transfer(known, series, edges)
        moments = self.problem.measure.moments(edges, series)[:, : self.settings.size]
        series = self.problem.measure.series(edges, moments)
        self.place(replace(self.mesh, edges=edges, ranks=np.zeros(len(edges), int)), series)

    def _first_mesh(self) -> Mesh:
        problem, given = self.problem, self._method.edges
        fixed = None if given is None else np.array([problem.low, *given[1:-1], problem.high])
        return adaptation.first_mesh(problem, self.settings, fixed, self.adapter.most, self.weigher)

    def _project(self, mesh: Mesh) -> None:
        initial, size = self.problem.initial, self.settings.size
        moments = adaptation.expand(
            initial, initial.panels.edges, 0, mesh.edges, size, self.weigher.power
        )
        self._floor = max(self._floor, self._negligible * moments[:, 0].sum())
        self.place(mesh, self.problem.measure.series(mesh.edges, moments))

    def _regrid(self, mesh: Mesh | None) -> bool:
        if mesh is None:
            return False
        self._move_to(mesh)
        rough = self.economised and self._method.degree is None and not mesh.stride
        if rough and degree_for(self.achieved.tolerance, Cells.SHORT) < self.settings.degree:
            # At a loosened threshold, more cells of a lower degree serve better.
            self.settings = replace(self.settings, degree=self.settings.degree - 1)
            self._scheme = Scheme(self.problem, self.settings.size)
            self.adapter.most = max(self.adapter.most, self.settings.budget)
            self._change(mesh, lambda series: series[:, :-1])
        return True

    def _move_to(self, mesh: Mesh) -> None:
        old, new = self.mesh.edges, mesh.edges

        def moved(series: Array) -> Array:
            if self.problem.ledger.power and new[0] == 0 and new[1] < old[1]:
                series = adaptation.through_zero(series, self.adapter.dusty)
            return self.problem.measure.transfer(old, series, new)

        self._change(mesh, moved)
        self.regrids += 1

    def _change(self, mesh: Mesh, change: Callable[[Array], Array]) -> None:
        if self.tangent:
            self.tangent.move(change)
        self.place(mesh, change(self.series), self.amounts)
