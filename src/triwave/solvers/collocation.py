"""Collocation steps of the Galerkin scheme, on cells that follow the growth."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError, Unresolved
from triwave.model.budget import ENERGY
from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.switches import Course, Crossing, interpolated
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.growth import GROWN
from triwave.model.terms.nucleation import BLOCKED
from triwave.model.terms.variables import Variable
from triwave.numerics import legendre
from triwave.numerics.radau import radau
from triwave.numerics.tails import tails
from triwave.numerics.types import EPS, TINY, Array
from triwave.schemes.collocation.fronts import edge_weights, settled_size, sharp_edges
from triwave.schemes.collocation.motion import Start
from triwave.schemes.collocation.step import Point, Scales, Step
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.refinement import Sample
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.weights import Forecast, contents
from triwave.solution.solution import Solution
from triwave.solvers.meshed import sample_of
from triwave.solvers.neighbours import FAILED, Neighbours
from triwave.solvers.stages import Stages
from triwave.solvers.timed import MOST_TRIES, SHORTEST, TimedRun
from triwave.stepping.control import fit_step

_FIRST_STEP = 0.03  # of the time to the first stop
_FEWEST_NODES = 4
_OF_SWEEPS = 0.2  # the change in the last sweep, over the error that a step may make
_SLOW = 14  # sweeps from which the next step is no longer
_REDO = 1.5  # × the threshold: the error of a cell at which a step is taken again
_NOTHING = 1e-3  # × the tolerance: a weighted content that counts as nothing
_FAR_BELOW = 1e-17  # of the least moments that count
_LEAK = 10.0  # × the tolerance: the sum of the steps' defects, over the mass, that stops a run


class _Trial(NamedTuple):
    """A step that has converged."""

    step: Step
    scales: Scales


class CollocationRun(TimedRun):
    tangent: Neighbours | None

    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        forecast: Forecast | None = None,
        past: Solution | None = None,
    ) -> None:
        super().__init__(problem, method, settings)
        self.weights.forecast, self._rule = forecast, radau(max(settings.degree, _FEWEST_NODES))
        self._pinned = np.unique([problem.low, *problem.fixed_jumps, problem.high])
        layout = self._space_of(self._mesh_on(self._pinned))
        self._stages = Stages(problem.terms, layout, self._rule)
        self.tangent = Neighbours(problem, layout, self._rule) if problem.variations else None
        self._last: Step | None = None
        """The latest step that converged, accepted or not. It gives the next its first guess."""
        self._sudden = 0.0, math.inf
        """The range of x in which an inflow may jump now."""
        self._settled, self._leaked = 0.0, 0.0
        self._begin(past)

    def check_regular(self) -> None:
        for place, term in enumerate(self.problem.terms):
            reason = None
            if isinstance(term, Variable) and term.is_large(
                self.y[self.space.scalar(term.unknown.name)]
            ):
                reason = term.divergence(self._instant(self.time, self.space, self.y))
            if isinstance(term, Breakage):
                now = self._instant(self.time, self.space, self.y)
                reason = self.equation.operator(place).singularity(now, self.y)
            if reason:
                raise SolverError(reason)

    @np.errstate(all="ignore")  # an overflow fails the step
    def _advance(self) -> None:
        stop, control, fault = self._window()[1], self.control, None
        remaining = (stop - self.time) - self._carry
        values = self._stages.values_at(Point(self._inside()[0], self.space.elements.x, self.y))
        for _ in range(MOST_TRIES):
            self._check_steps("loosen method.tolerance")
            wanted = fit_step(control.wanted or _FIRST_STEP * remaining, remaining)
            try:
                h, trial = self._attempt(values, min(wanted, self.approach.longest()))
            except InputError as failure:  # it may be one of the guess, or of too long a step
                h, trial, fault = min(wanted, self.approach.longest()), None, failure
                if not len(values) or h < SHORTEST * self.time:
                    raise
            error, overshoots = self._judge(trial) if trial else (FAILED, False)
            if not (trial and error <= 1):
                control.reject(h, error)
            elif overshoots or self.regrid(self._finer_for(trial)):
                control.wanted = wanted
            else:
                if h == wanted:
                    slow = min(trial.step.sweeps / _SLOW, 1) ** 6
                    control.accept(h, max(error, slow), h == remaining)
                self._accept(trial, stop if h == remaining else None)
                return
            self.rejected += 1
            if control.wanted < 1e-60 * self.time:
                break
        raise fault or self._collapsed()

    def _inside(self) -> tuple[float, float]:
        """The times at which a step may evaluate the equation, which may jump at its stops."""
        early, late = self._window()
        return max(self.time, early * (1 + 8 * EPS) + 1e-200), late * (1 - 8 * EPS)

    def _attempt(self, values: Array, h: float) -> tuple[float, _Trial | None]:
        """Plan a step and solve it. It is shortened if a jump would reach an edge that stays.

        The plan rests on a guess of the quantities, and is made again if the sweeps belie it.
        """
        step, converged, solves = None, False, 0
        guess = self._guess(values, h)
        while solves < 2:
            times = (self.time + h * self._rule.nodes).clip(*self._inside())
            now = self._stages.quantities.instant(times, guess[1:])
            plan = self._stages.motion.plan(self._start(values, now, h), now, h)
            if plan and plan.reach < 1 and h > SHORTEST * self.time:
                guess = self._rule.at(plan.reach * self._rule.shares, guess)
                h, step, converged = h * plan.reach, None, False
                continue
            if plan is None or (step and plan.moves_as(step.plan)):
                break
            states = np.tile(plan.padded(self.y, self.space.size), (len(guess), 1))
            x, tolerance = np.vstack([plan.x, plan.guess]), _OF_SWEEPS * self.settings.in_time
            first = Step(self.time, h, self._rule, plan, x, states, guess, 0 * states[1:])
            step, converged = self._stages.solve(first, times, self._weigh, tolerance)
            may_open = (self.problem.nucleation or self._sudden[1]) and not self._settled
            if not len(values) or (converged and (plan.opened.any() or not may_open)):
                break
            guess, solves = step.values, solves + 1
        if not (step and converged):
            return h, None
        self._last = step
        return h, _Trial(step, self._weigh(step))

    def _guess(self, values: Array, h: float) -> Array:
        if self._last is None:
            return np.tile(values, (len(self._rule.shares), 1))
        return self._last.values_ahead(self.time, h, values, len(self.space.names))

    def _start(self, values: Array, now: Instant, h: float) -> Start:
        """The mesh as a plan sees it."""
        nucleus = self._nucleus(values, now, h)
        x, weights = self.space.elements.x, self.w[self.space.spectrum][:: self.space.size]
        return Start(
            x,
            self.mesh.ranks == 0,
            sharp_edges(x, self.series, weights, self.refinement.threshold),
            weights * np.abs(self.series).max(axis=1) > _NOTHING * self.settings.tolerance,
            nucleus,
            (self._sudden[0] <= x) & (x < self._sudden[1]),
            (x <= self._settled) & bool(self._settled),
        )

    def _nucleus(self, values: Array, now: Instant, h: float) -> int | None:
        """The edge at which nuclei appear in a step, if enough do. The mesh gains it if need be."""
        term, x, tolerance = self.problem.nucleation, self.space.elements.x, self.settings.tolerance
        number = max(np.abs(self.series[:, 0]).sum(), self.weights.least[0])
        if not (term and h * term.rate.along(now).max() > (_NOTHING * tolerance) ** 2 * number):
            return None
        if not term.size:
            return 0
        size = term.coordinate(
            self._stages.quantities.instant(np.array(self._inside()[:1]), values[None])
        )[0]
        if np.abs(x - size).min() > tolerance * np.diff(x)[legendre.cell_of(x, size)]:
            self.regrid(self._mesh_on(np.union1d(self.mesh.edges, size**self.space.basis.root)))
        return int(np.abs(self.space.elements.x - size).argmin())

    def _weigh(self, step: Step) -> Scales:
        """The weights at the end of a step."""
        space = self._space_at(step.x[-1])
        sizes = ((step.x[-2:, 1:] + step.x[-2:, :-1]) / 2) ** space.basis.root
        numbers = np.abs(step.states[-2:, space.spectrum][:, :: space.size])
        moments = np.vecdot(sizes[:, None] ** np.arange(4)[:, None], numbers[:, None])
        before, after = np.hstack([moments, np.abs(step.states[-2:, space.scalars])])
        rises = (1 - before / (after + TINY)) / (1 - self._rule.nodes[-2])
        self.weights.foresee(rises, space, step.states[-1], self.time, step.length)
        return self._scales(space, step.end)

    def _scales(self, space: Space, point: Point) -> Scales:
        weights = self.weights.of_state(point.time, space, point.state)
        of_cells = weights[space.spectrum][:: space.size]
        return Scales(space, weights, edge_weights(point.x, space.series(point.state), of_cells))

    def _judge(self, trial: _Trial) -> tuple[float, bool]:
        """A step's error over its tolerance, and whether it has passed a switch."""
        step, approach = trial.step, self.approach
        error, overshoots = self._error(step, trial.scales), False
        aimed = approach.place if step.length == approach.longest() else None
        if self.switches and error < approach.rough:
            crossing = self.switches.first(self._course(step)) or Crossing(np.inf, None)
            overshoots = approach.overshoots(self.time, step.length, *crossing)
        if self.tangent and error <= 1 and not overshoots:
            lead, (early, late) = (step.plan.ahead, aimed), self._window()
            inside = early * (1 + 8 * EPS) + 1e-200, late * (1 - 8 * EPS)
            error = max(
                error, self.tangent.attempt(step, trial.scales, lead, inside, self.settings)
            )
        return error, overshoots

    def _error(self, step: Step, scales: Scales) -> float:
        """Over the tolerance: that of the polynomials in time, of the mass, and of new cells.

        A saved time within the step may have far fewer particles than its end.
        """
        space, error = scales.space, step.error(scales)
        for due in self._due(step.time + 0.99 * step.length)[:1]:
            point = step.at((due - step.time) / step.length)
            if not (np.diff(point.x) > 0).all():
                return FAILED
            error = max(error, step.error(self._scales(self._space_at(point.x), point)))
        error = max(error, abs(step.defect) * scales.state[space.line(GROWN)])
        of_cells = tails(space.series(step.states[-1])) * scales.cells / self.refinement.threshold
        return float(of_cells[step.plan.opened].max(initial=error / self.settings.in_time))

    def _course(self, step: Step) -> Course:
        values = dict(zip(self._stages.quantities.names, step.values.T, strict=True))
        times = step.time + step.length * self._rule.shares
        return interpolated(self._rule.shares, values | {"t": times})

    def _finer_for(self, trial: _Trial) -> Mesh | None:
        """A mesh on which to take the step again, if its cells cannot hold its end."""
        (step, scales), old = trial, ~trial.step.plan.opened
        slopes = self.tangent.scaled_end(step, scales) if self.tangent else []
        end = sample_of(self.time, scales.space, [step.states[-1], *slopes], scales.state)
        sample = Sample(end.time, self.space.elements.x, end.series[:, old], end.weights[old])
        return self._finer(sample, _REDO)

    def _accept(self, trial: _Trial, stop: float | None) -> None:
        step, space = trial.step, trial.scales.space
        time, due = self._end_of(step.length, stop)
        for saved, share in due:
            point = step.at(share)
            self._save(saved, own := self._space_at(point.x), self._closed(step, own, point.state))
        state = self._closed(step, space, step.states[-1])
        if self.series.any() or space.series(state).any():
            self._check_budget(step, space)
        if step.blocked > 1e-9 * contents(space, state)[0] and BLOCKED not in self.warnings:
            self.warnings.append(BLOCKED)
        if self.tangent:
            self.tangent.accept()
        if self.switches:
            self.switches.accept(self._course(step))
        self._sudden = 0.0, math.inf if stop or self.approach.straddles(step.length) else 0.0
        if (ahead := step.plan.ahead) is not None and not self._sudden[1]:
            self._sudden = step.x[-1, ahead] * (1 - 4 * EPS), step.x[-1, ahead + 1] * (1 + 4 * EPS)
        self.approach.accept(step.length)
        self._settled = self._settled_size(step, space)
        self.time, self.steps = time, self.steps + 1
        self.place(self._mesh_on(space.edges), state, space)
        self._record()
        if not self.done:
            self._adapt()

    def _check_budget(self, step: Step, space: Space) -> None:
        """The defects that are booked as growth must stay errors of the steps, and no leak."""
        self._leaked, held = self._leaked + step.defect, contents(space, step.states[-1])
        passed = max(held[1] + np.abs(step.states[-1, space.budget]).sum(), self.weights.least[1])
        if abs(self._leaked) > _LEAK * self.settings.tolerance * passed + TINY:
            raise Unresolved(
                f"A budget does not close at t = {self.time:.6g}: the terms lose or make "
                f"{abs(self._leaked) / passed:.1e} of the mass."
            )

    def _settled_size(self, step: Step, space: Space) -> float:
        assert self.problem.growth is not None
        now = self._stages.quantities.instant(
            np.array([step.end.time - 1e-9 * step.length]), step.values[-1:]
        )
        travel = step.length * np.abs(self.problem.growth.beside(self.mesh.edges, now)[0, 0])
        noise = self.refinement.threshold / self.w[self.space.spectrum][:: self.space.size]
        later = step.x[-1], space.series(step.states[-1])
        return settled_size(self.space.elements.x, self.series, noise, *later, travel)

    def _closed(self, step: Step, space: Space, state: Array) -> Array:
        """A state within a step, with the mass that its budget implies.

        The interpolant misses that by its error, which is spread over the cells. Noise is dropped:
        the last of a cell that a jump crushes, contents far below round-off, the first trace in an
        empty vessel from a step across a switch, and all that is left of a spectrum that has
        dissolved, once a moment is negative. Its mass goes to the uptake.
        """
        state, integrals = state.copy(), space.elements.integrals
        series, weights = space.series(state), self.weights
        mass = np.vdot(self.space.elements.integrals[1], self.series)
        mass += (self.y[self.space.budget] - state[space.budget]) @ space.ledger.signs(ENERGY)
        by_cell = integrals[:, :, 0] * np.abs(series).max(axis=1)
        series[(by_cell < _FAR_BELOW * weights.least[:, None]).all(axis=0)] = 0
        if step.plan.ahead is not None and weights.is_nothing(by_cell[:, step.plan.ahead]):
            series[step.plan.ahead] = 0
        if self.approach.straddles(step.length) and not self.series.any():
            series[~step.plan.opened] = 0
        masses = np.vecdot(integrals[1], series)
        if abs(mass - masses.sum()) < np.abs(masses).sum():
            series *= 1 + ((mass - masses.sum()) * np.sign(masses) / np.abs(masses).sum())[:, None]
        moments = integrals.reshape(4, -1) @ series.ravel()
        if moments.min() < 0 and weights.is_nothing(contents(space, state)[:4]):
            series[...], moments[1] = 0, 0
        state[space.line(GROWN)] += moments[1] - mass
        state[space.scalars] += step.by_uptake * (moments[1] - mass)
        return state

    def _adapt(self) -> None:
        """Merge what can be merged, and split what the next step would find too coarse."""
        for parity in (0, 1):
            mesh, sample = self.mesh, self.sample()
            remove = self.refinement.mergeable(sample, mesh.removable(parity))
            if len(remove) or (parity and self.refinement.needed(mesh, sample)):
                self.regrid(self.refinement.changed(mesh, sample, remove))

    def _first_mesh(self) -> Mesh:
        """It reaches the top, and only the edges at which a term jumps are permanent."""
        mesh = super()._first_mesh()
        edges = np.union1d(mesh.edges, mesh.lattice[mesh.lattice > mesh.edges[-1]])
        return replace(self._mesh_on(edges), kinks=mesh.kinks)

    def _mesh_on(self, edges: Array) -> Mesh:
        ranks = 1 - np.isin(edges, self._pinned)
        return Mesh(edges, ranks, self._pinned[[0, -1]], root=self.problem.basis.root)

    def _space_at(self, x: Array) -> Space:
        """On these edges in x. Those that are pinned get their very sizes."""
        edges, pinned = x**self.space.basis.root, self.space.basis.coordinate(self._pinned)
        edges[x.searchsorted(pinned)] = self._pinned
        return replace(self.space, edges=edges)

    def _instant(self, time: float, space: Space, state: Array) -> Instant:
        with np.errstate(all="ignore"):
            values = self._stages.values_at(Point(time, space.elements.x, state)).tolist()
        return Instant(time, dict(zip(self._stages.quantities.names, values, strict=True)))

    def _collisions(self, time: float, space: Space, state: Array) -> Array:
        if not self._stages.distant:
            return 0 * state
        return self._stages.distant.at(space, self._instant(time, space, state), state)

    def _save_start(self) -> None:
        self._save(self.time, self.space, self.y)

    def _save(self, time: float, space: Space, state: Array) -> None:
        self._keep(frame := self._frame(time, space, state))
        if self.tangent:
            self.tangent.save(frame, space, state, partial(self._frame, time, flux=False))
