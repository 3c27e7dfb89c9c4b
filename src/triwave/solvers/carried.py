"""One population of a run on moving cells: the start, the error and the end of its steps."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from triwave.errors import Unresolved
from triwave.model.budget import ENERGY
from triwave.model.feedback import Instant
from triwave.model.population import Population
from triwave.model.problem import Problem
from triwave.model.terms.growth import GROWN
from triwave.model.terms.transfer import Arrival
from triwave.numerics import legendre
from triwave.numerics.panels import distinct
from triwave.numerics.types import EPS, TINY, Array, Indices
from triwave.schemes.collocation.fronts import edge_weights, settled_size, sharp_edges
from triwave.schemes.collocation.inflow import needed_edges
from triwave.schemes.collocation.motion import Plan, Start
from triwave.schemes.collocation.step import Point, Scales, Step
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.weights import Weights, contents

_NOTHING = 1e-3  # × the tolerance: a weighted content that counts as nothing
_FAR_BELOW = 1e-17  # of the least moments that count
_LEAK = 10.0  # × the tolerance: the sum of the steps' defects, over the mass, that stops a run


class Carried:
    mesh: Mesh
    space: Space
    y: Array
    w: Array
    """These four are the population's parts of the run's, which keeps them up to date."""

    def __init__(
        self, problem: Problem, population: Population, weights: Weights, tolerance: float
    ) -> None:
        self.population, self.weights, self._tolerance = population, weights, tolerance
        self._pinned = np.unique([problem.low, *population.fixed_jumps, problem.high])
        self._basis = problem.basis
        self._sudden = 0.0, math.inf
        """The range of x in which an inflow may jump now."""
        self._settled, self._leaked = 0.0, 0.0

    @property
    def series(self) -> Array:
        return self.space.series(self.y)

    @property
    def may_open(self) -> bool:
        """Whether a step could need a new cell."""
        return bool((self.population.nucleation or self._sudden[1]) and not self._settled)

    @property
    def leaders(self) -> Indices:
        return np.where(self.mesh.ranks > 1, self.mesh.ranks - 2, self.population.place)

    def mesh_on(self, edges: Array | None = None, ranks: Indices | int = 1) -> Mesh:
        """A mesh on these edges. Only those at which a term jumps are permanent, and by default
        it has no others."""
        edges = self._pinned if edges is None else edges
        ranks = np.where(np.isin(edges, self._pinned), 0, np.maximum(ranks, 1))
        return Mesh(edges, ranks, self._pinned[[0, -1]], root=self._basis.root)

    def space_at(self, x: Array) -> Space:
        """The space on these edges in x. A pinned edge gets its exact size."""
        edges = x**self._basis.root
        edges[x.searchsorted(self._basis.coordinate(self._pinned))] = self._pinned
        return replace(self.space, edges=edges)

    def nucleus(self, first: Instant, now: Instant, h: float) -> float | None:
        """The x at which nuclei appear at the `first` instant of a step, if enough do in it."""
        term, number = self.population.nucleation, np.abs(self.series[:, 0]).sum()
        least = (_NOTHING * self._tolerance) ** 2 * max(number, self.weights.least[0])
        if not (term and h * term.rate.along(now).max() > least):
            return None
        return float(term.coordinate(first)[0, 0] if term.size else self.space.elements.x[0])

    def prepared(
        self,
        nucleus: float | None,
        others: Sequence["Carried"],
        now: Instant,
        h: float,
        threshold: float,
    ) -> Mesh | None:
        """A mesh for a step of length `h`, if this one lacks an edge at the size of the nuclei, or
        some that the streams from the `others` need."""
        x, new = self.space.elements.x, dict[float, int]()
        weights = self.space.series(self.w)[:, 0] / threshold
        for term in (each.departure for each in self.population.of_kind(Arrival)):
            origin = others[term.population]
            edges, own = origin.mesh.edges, origin.space.elements.x
            rates = term.schedule.profile((edges[1:] + edges[:-1]) / 2, *now).max(axis=0)
            some = needed_edges(np.minimum(h * rates, 1)[:, None] * origin.series, own, x, weights)
            ranks = np.where(origin.leaders == self.population.place, 1, origin.leaders + 2)
            new |= zip(edges[some].tolist(), ranks[some].tolist(), strict=True)
        if nucleus is not None:
            width = np.diff(x)[legendre.cell_of(x, np.array(nucleus))]
            if np.abs(x - nucleus).min() > self._tolerance * width:
                new[nucleus**self._basis.root] = 1
        if not new:
            return None
        known = new | dict(zip(self.mesh.edges.tolist(), self.mesh.ranks.tolist(), strict=True))
        edges = np.union1d(self.mesh.edges, distinct(np.array(list(new)), 1e-9))
        return self.mesh_on(edges, np.array([known[edge] for edge in edges.tolist()]))

    def start(self, nucleus: float | None, others: Sequence["Carried"], threshold: float) -> Start:
        """The mesh as a plan sees it. It rests only where those of the `others` do that feed it."""
        origins = [others[x.departure.population] for x in self.population.of_kind(Arrival)]
        settled = min(each._settled for each in (self, *origins))
        x, weights = self.space.elements.x, self.space.series(self.w)[:, 0]
        filled = weights * np.abs(self.series).max(axis=1) > _NOTHING * self._tolerance
        return Start(
            x,
            self.mesh.ranks == 0,
            self.leaders,
            sharp_edges(x, self.series, weights, threshold),
            filled,
            None if nucleus is None else int(np.abs(x - nucleus).argmin()),
            (self._sudden[0] <= x) & (x < self._sudden[1]),
            (x <= settled) & bool(settled),
            [each.place for each in self.population.upstream],
        )

    def mesh_after(self, plan: Plan, space: Space) -> Mesh:
        """An edge keeps the leader that it was made with."""
        riding = (
            np.append(False, plan.opened) & plan.follows & (plan.leaders != self.population.place)
        )
        return self.mesh_on(
            space.edges, np.where(riding, plan.leaders + 2, self.mesh.ranks[plan.origins])
        )

    def weigh(self, step: Step) -> Scales:
        """The weights at the end of a step."""
        space = self.space_at(step.x[-1])
        sizes = ((step.x[-2:, 1:] + step.x[-2:, :-1]) / 2) ** space.basis.root
        numbers = np.abs(step.states[-2:, space.spectrum][:, :: space.size])
        moments = np.vecdot(sizes[:, None] ** np.arange(4)[:, None], numbers[:, None])
        before, after = np.hstack([moments, np.abs(step.states[-2:, space.scalars])])
        self.weights.set_expected(before, after, 1 - step.rule.nodes[-2], step.time, step.length)
        return self._scales(space, step.end)

    def error(self, step: Step, scales: Scales, saved: Sequence[float]) -> float:
        """The weighted error of the polynomials in time, and of the mass. Infinite if edges cross.

        A `saved` time within the step may have far fewer particles than its end.
        """
        error = step.error(scales)
        for time in saved:
            point = step.at((time - step.time) / step.length)
            if not (np.diff(point.x) > 0).all():
                return math.inf
            error = max(error, step.error(self._scales(self.space_at(point.x), point)))
        return float(max(error, abs(step.defect) * scales.state[scales.space.line(GROWN)]))

    def closed(self, step: Step, point: Point, switched: bool) -> tuple[Space, Array, float]:
        """A point of a step with the mass that its budget implies, and what the uptake gains.

        The interpolant misses that mass by its error, which is spread over the cells. Noise is
        dropped: the last of a cell that a jump crushes, contents far below round-off, the first
        trace in an empty vessel from a step that has `switched`, and all that is left of a
        spectrum that has dissolved, once a moment is negative. Its mass goes to the uptake.
        """
        space, state, weights = self.space_at(point.x), point.state.copy(), self.weights
        series, integrals = space.series(state), space.elements.integrals
        mass = np.vdot(self.space.elements.integrals[1], self.series)
        mass += (self.y[self.space.budget] - state[space.budget]) @ space.ledger.signs(ENERGY)
        by_cell = integrals[:, :, 0] * np.abs(series).max(axis=1)
        series[(by_cell < _FAR_BELOW * weights.least[:, None]).all(axis=0)] = 0
        if step.plan.ahead is not None and weights.is_nothing(by_cell[:, step.plan.ahead]):
            series[step.plan.ahead] = 0
        if switched and not self.series.any():
            series[~step.plan.opened] = 0
        masses = np.vecdot(integrals[1], series)
        if abs(mass - masses.sum()) < np.abs(masses).sum():
            series *= 1 + ((mass - masses.sum()) * np.sign(masses) / np.abs(masses).sum())[:, None]
        moments = integrals.reshape(4, -1) @ series.ravel()
        if moments.min() < 0 and weights.is_nothing(contents(space, state)[:4]):
            series[...], moments[1] = 0, 0
        state[space.line(GROWN)] += moments[1] - mass
        return space, state, float(moments[1] - mass)

    def check_budget(self, step: Step, space: Space) -> None:
        """The defects that are booked as growth must stay errors of the steps, and no leak."""
        self._leaked, held = self._leaked + step.defect, contents(space, step.states[-1])
        passed = max(held[1] + np.abs(step.states[-1, space.budget]).sum(), self.weights.least[1])
        if abs(self._leaked) > _LEAK * self._tolerance * passed + TINY:
            raise Unresolved(
                f"A budget does not close at t = {step.time:.6g}: the terms lose or make "
                f"{abs(self._leaked) / passed:.1e} of the mass."
            )

    def accept(self, step: Step, space: Space, end: Instant, jumps: bool, threshold: float) -> None:
        """Take note of where the next step may start a front, and where the spectrum is at rest.

        `jumps` says whether the equation may jump at the `end` of this step.
        """
        self._sudden = 0.0, math.inf if jumps else 0.0
        if (ahead := step.plan.ahead) is not None and not jumps:
            self._sudden = step.x[-1, ahead] * (1 - 4 * EPS), step.x[-1, ahead + 1] * (1 + 4 * EPS)
        assert self.population.growth is not None
        travel = step.length * np.abs(self.population.growth.beside(self.mesh.edges, end)[0, 0])
        noise, later = threshold / self.space.series(self.w)[:, 0], space.series(step.states[-1])
        x = self.space.elements.x
        self._settled = settled_size(x, self.series, noise, step.x[-1], later, travel)

    def _scales(self, space: Space, point: Point) -> Scales:
        weights = self.weights.of_state(point.time, space, point.state)
        of_cells = space.series(weights)[:, 0]
        return Scales(space, weights, edge_weights(point.x, space.series(point.state), of_cells))
