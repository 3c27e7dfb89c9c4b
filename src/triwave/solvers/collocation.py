"""Collocation steps of the Galerkin scheme, on cells that follow the growth."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError
from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.switches import Course, Crossing, interpolated
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.nucleation import BLOCKED
from triwave.model.terms.variables import Variable
from triwave.numerics.radau import radau
from triwave.numerics.tails import tails
from triwave.numerics.types import EPS, Array
from triwave.schemes.collocation.motion import Plan
from triwave.schemes.collocation.step import Scales, Step, points_of
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.refinement import Sample
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.weights import Forecast, contents
from triwave.solution.solution import Solution
from triwave.solvers.carried import Carried
from triwave.solvers.neighbours import FAILED, Neighbours
from triwave.solvers.stages import Stages
from triwave.solvers.timed import MOST_TRIES, SHORTEST, TimedRun
from triwave.stepping.control import fit_step

_FIRST_STEP = 0.03  # of the time to the first stop
_FEWEST_NODES = 4
_OF_SWEEPS = 0.2  # the change in the last sweep, over the error that a step may make
_SLOW = 14  # sweeps from which the next step is no longer
_REDO = 1.5  # × the threshold: the error of a cell at which a step is taken again


class _Trial(NamedTuple):
    """A step that has converged, by population."""

    steps: list[Step]
    scales: list[Scales]


class CollocationRun(TimedRun):
    shares_mesh = False
    tangent: Neighbours | None

    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        forecasts: Sequence[Forecast] = (),
        past: Solution | None = None,
    ) -> None:
        super().__init__(problem, method, settings)
        self._rule = radau(max(settings.degree, _FEWEST_NODES))
        for weights, forecast in zip(self.weights, forecasts, strict=False):
            weights.forecast = forecast
        self._carried = [
            Carried(problem, population, weights, settings.tolerance)
            for population, weights in zip(problem.populations, self.weights, strict=True)
        ]
        layout = self._spaces_of([each.mesh_on() for each in self._carried])
        self._stages = Stages(problem.terms, layout, self._rule)
        self.tangent = (
            Neighbours(problem, layout, self._rule, self._frames) if problem.variations else None
        )
        self._last: Step | None = None
        """The latest step that converged, accepted or not. It gives the next its first guess."""
        self._begin(past)

    def place(self, meshes: list[Mesh], state: Array, spaces: Spaces) -> None:
        super().place(meshes, state, spaces)
        parts = zip(meshes, spaces.parts, spaces.split(state), spaces.split(self.w), strict=True)
        for each, part in zip(self._carried, parts, strict=True):
            each.mesh, each.space, each.y, each.w = part

    def check_regular(self) -> None:
        scalars = dict(zip(self.spaces.names, self.y[self.spaces.scalars], strict=True))
        for place, term in enumerate(self.problem.terms):
            reason = None
            if isinstance(term, Variable) and term.is_large(scalars[term.unknown.name]):
                reason = term.divergence(self._instant(self.time, self.spaces, self.y))
            if isinstance(term, Breakage):
                now = self._instant(self.time, self.spaces, self.y)
                reason = self.equation.operator(place).singularity(now, self.y)
            if reason:
                raise SolverError(reason)

    @np.errstate(all="ignore")  # an overflow fails the step
    def _advance(self) -> None:
        stop, control, fault = self._window()[1], self.control, None
        remaining = (stop - self.time) - self._carry
        values = self._stages.values_at(points_of(self._inside()[0], self.spaces, self.y))
        for _ in range(MOST_TRIES):
            self._check_steps("loosen method.tolerance")
            wanted = fit_step(control.wanted or _FIRST_STEP * remaining, remaining)
            h = min(wanted, self.approach.longest())
            try:
                h, trial = self._attempt(values, h)
            except InputError as failure:  # it may be one of the guess, or of too long a step
                trial, fault = None, failure
                if not len(values) or h < SHORTEST * self.time:
                    raise
            error, overshoots = self._judge(trial) if trial else (FAILED, False)
            if not (trial and error <= 1):
                control.reject(h, error)
            elif overshoots or self.regrid(self._finer_for(trial)):
                control.wanted = wanted
            else:
                if h == wanted:
                    slow = min(trial.steps[0].sweeps / _SLOW, 1) ** 6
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
        That edge stays in the shorter step too, or the jump would chase it in ever shorter ones.

        The plan rests on a guess of the quantities, and is made again if the sweeps belie it.
        """
        steps, converged, solves = list[Step](), False, 0
        guess, tolerance = self._guess(values, h), _OF_SWEEPS * self.settings.in_time
        held = np.empty(0)
        while solves < 2:
            times = (self.time + h * self._rule.nodes).clip(*self._inside())
            plans = self._plans(values, self._stages.quantities.instant(times, guess[1:]), h, held)
            reach = min((plan.reach for plan in plans), default=1.0)
            if reach < 1 and h > SHORTEST * self.time:
                guess = self._rule.at(reach * self._rule.shares, guess)
                h, steps, converged = h * reach, [], False
                held = np.concatenate([held, *(plan.obstacle for plan in plans)])
                continue
            if not plans or (steps and all(map(Plan.moves_as, plans, (x.plan for x in steps)))):
                break
            first = []
            for plan, each in zip(plans, self._carried, strict=True):
                states = np.tile(plan.padded(each.y, each.space.size), (len(guess), 1))
                x = np.vstack([plan.x, plan.guess])
                first.append(Step(self.time, h, self._rule, plan, x, states, guess, 0 * states[1:]))
            steps, converged = self._stages.solve(first, times, self._weigh, tolerance)
            pairs = zip(plans, self._carried, strict=True)
            opened = all(plan.opened.any() or not each.may_open for plan, each in pairs)
            if not len(values) or (converged and opened):
                break
            guess, solves = steps[0].values, solves + 1
        if not (steps and converged):
            return h, None
        self._last = steps[0]
        return h, _Trial(steps, self._weigh(steps))

    def _guess(self, values: Array, h: float) -> Array:
        if self._last is None:
            return np.tile(values, (len(self._rule.shares), 1))
        return self._last.values_ahead(self.time, h, values, len(self.spaces.names))

    def _plans(self, values: Array, now: Instant, h: float, held: Array) -> list[Plan]:
        """One for each population; none if a jump cannot be followed so far."""
        first = self._stages.quantities.instant(np.array(self._inside()[:1]), values[None])
        nuclei = [each.nucleus(first, now, h) for each in self._carried]
        pairs, threshold = list(zip(self._carried, nuclei, strict=True)), self.refinement.threshold
        self.regrid([each.prepared(x, self._carried, now, h, threshold) for each, x in pairs])
        plans = [
            motion.plan(each.start(nucleus, self._carried, threshold), now, h, held)
            for motion, (each, nucleus) in zip(self._stages.motions, pairs, strict=True)
        ]
        return list(filter(None, plans)) if all(plans) else []

    def _weigh(self, steps: list[Step]) -> list[Scales]:
        return list(map(Carried.weigh, self._carried, steps))

    def _judge(self, trial: _Trial) -> tuple[float, bool]:
        """A step's error over its tolerance, and whether it has passed a switch."""
        step, approach = trial.steps[0], self.approach
        error, overshoots = max(map(self._error, self._carried, *trial)), False
        aimed = approach.place if step.length == approach.longest() else None
        if self.switches and error < approach.rough:
            crossing = self.switches.first(self._course(step)) or Crossing(np.inf, None)
            overshoots = approach.overshoots(self.time, step.length, *crossing)
        if self.tangent and error <= 1 and not overshoots:
            early, late = self._window()
            inside = early * (1 + 8 * EPS) + 1e-200, late * (1 - 8 * EPS)
            error = max(error, self.tangent.attempt(*trial, aimed, inside, self.settings))
        return error, overshoots

    def _error(self, carried: Carried, step: Step, scales: Scales) -> float:
        """A population's error over its tolerance: that in time, and that of its new cells."""
        error = carried.error(step, scales, self._due(step.time + 0.99 * step.length)[:1])
        if error == math.inf:
            return FAILED
        of_cells = (
            tails(scales.space.series(step.states[-1])) * scales.cells / self.refinement.threshold
        )
        return float(of_cells[step.plan.fresh].max(initial=error / self.settings.in_time))

    def _course(self, step: Step) -> Course:
        values = dict(zip(self._stages.quantities.names, step.values.T, strict=True))
        times = step.time + step.length * self._rule.shares
        return interpolated(self._rule.shares, values | {"t": times})

    def _finer_for(self, trial: _Trial) -> list[Mesh | None]:
        """Meshes on which to take the step again, where the cells cannot hold its end."""
        state = np.concatenate([step.states[-1] for step in trial.steps])
        weights = np.concatenate([each.state for each in trial.scales])
        slopes = self.tangent.scaled_end(state, weights) if self.tangent else []
        spaces = Spaces(each.space for each in trial.scales)
        ends, samples = self.samples_of(self.time, spaces, [state, *slopes], weights), []
        for end, step, space in zip(ends, trial.steps, self.spaces.parts, strict=True):
            old = ~step.plan.opened
            samples.append(
                Sample(end.time, space.elements.x, end.series[:, old], end.weights[:, old])
            )
        return self.finer(samples, _REDO)

    def _accept(self, trial: _Trial, stop: float | None) -> None:
        first, switched = trial.steps[0], self.approach.straddles(trial.steps[0].length)
        time, due = self._end_of(first.length, stop)
        for saved, share in due:
            self._save(saved, *self._closed(trial.steps, share, switched))
        spaces, state = self._closed(trial.steps, 1.0, switched)
        late = np.array([first.end.time - 1e-9 * first.length])
        end = self._stages.quantities.instant(late, first.values[-1:])
        for each, step, (space, y) in zip(
            self._carried, trial.steps, spaces.each(state), strict=True
        ):
            if each.series.any() or space.series(y).any():
                each.check_budget(step, space)
            if step.blocked > 1e-9 * contents(space, y)[0] and BLOCKED not in self.warnings:
                self.warnings.append(BLOCKED)
            each.accept(step, space, end, bool(stop or switched), self.refinement.threshold)
        if self.tangent:
            self.tangent.accept()
        if self.switches:
            self.switches.accept(self._course(first))
        self.approach.accept(first.length)
        self.time, self.steps = time, self.steps + 1
        meshes = [
            each.mesh_after(step.plan, space)
            for each, space, step in zip(self._carried, spaces.parts, trial.steps, strict=True)
        ]
        self.place(meshes, state, spaces)
        self._record()
        if not self.done:
            self._adapt()

    def _closed(self, steps: list[Step], share: float, switched: bool) -> tuple[Spaces, Array]:
        """The state after a share of a step, with each population's budget closed."""
        pairs = zip(self._carried, steps, strict=True)
        parts, states, gains = zip(
            *(each.closed(step, step.at(share), switched) for each, step in pairs), strict=True
        )
        spaces, state = Spaces(parts), np.concatenate(states)
        state[spaces.scalars] += sum(
            x.by_uptake * gain for x, gain in zip(steps, gains, strict=True)
        )
        return spaces, state

    def _adapt(self) -> None:
        """Merge what can be merged, and split what the next step would find too coarse."""
        refinement = self.refinement
        for second in (0, 1):
            changed = []
            alone = self.samples_of(self.time, self.spaces, [self.y], self.w)
            for mesh, sample, own in zip(self.meshes, self.samples(), alone, strict=True):
                free = mesh.removable(self.steps + second)
                remove = refinement.mergeable(sample, free)
                if self.tangent:  # derivatives hold the motion of a jump, which no sliver resolves
                    remove = np.union1d(remove, refinement.slivers(own, free))
                needed = len(remove) or (second and refinement.needed(mesh, sample))
                changed.append(refinement.changed(mesh, sample, remove) if needed else None)
            self.regrid(changed)

    def _first_meshes(self) -> list[Mesh]:
        """The first meshes, which reach the top of the domain."""
        return [
            replace(
                each.mesh_on(np.union1d(mesh.edges, mesh.lattice[mesh.lattice > mesh.edges[-1]])),
                kinks=mesh.kinks,
            )
            for each, mesh in zip(self._carried, super()._first_meshes(), strict=True)
        ]

    def _instant(self, time: float, spaces: Spaces, state: Array) -> Instant:
        with np.errstate(all="ignore"):
            values = self._stages.values_at(points_of(time, spaces, state)).tolist()
        return Instant(time, dict(zip(self._stages.quantities.names, values, strict=True)))

    def _collisions(self, time: float, spaces: Spaces, state: Array) -> Array:
        if not self._stages.distant:
            return 0 * state
        return self._stages.distant.at(spaces, self._instant(time, spaces, state), state)

    def _save_start(self) -> None:
        self._save(self.time, self.spaces, self.y)

    def _save(self, time: float, spaces: Spaces, state: Array) -> None:
        self._keep(frame := self._frame(time, spaces, state))
        if self.tangent:
            self.tangent.save(frame, spaces, state)
