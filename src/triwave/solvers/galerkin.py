"""Rosenbrock steps of the Galerkin scheme, on cells that stay where they are within a step."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError
from triwave.model.feedback import Scalar
from triwave.model.problem import Problem
from triwave.model.switches import Course, Crossing, interpolated
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.refinement import REDO, Sample
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.weights import Emphasis, Forecast, contents
from triwave.solution.records import Facts
from triwave.solution.solution import Solution
from triwave.solvers.adjoint import Tape
from triwave.solvers.tangent import Tangent
from triwave.solvers.timed import MOST_TRIES, SHORTEST, TimedRun
from triwave.stepping.control import fit_step
from triwave.stepping.rosenbrock import Rosenbrock, Step

_FIRST_STEP = 0.3  # of the step that the first rate suggests; low enough that it is seldom rejected
_UNGUIDED_STEP = 1e-3  # of the time to the next stop, if the rate says nothing of what is to come
_INTO_NOTHING = 1e-8  # the same for the first nuclei, whose step has no scale and so no accuracy
_MERGE_EVERY = 8  # steps between searches for cells to merge
_COURSE = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2  # shares of a step that fix its interpolant


class GalerkinRun(TimedRun):
    tangent: Tangent | None

    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        emphasis: Sequence[Emphasis] | None = None,
        past: Solution | None = None,
        forecasts: Sequence[Forecast] = (),
    ) -> None:
        super().__init__(problem, method, settings, emphasis)
        for weights, forecast in zip(self.weights, forecasts, strict=False):
            weights.forecast = forecast if weights.fills else None
        self.tangent = Tangent(problem, self._frames) if problem.variations else None
        self.tape: Tape | None = None
        self._kappa, self._onset = 0.0, past.facts.onset if past else None
        self._begin(past)

    def facts(self, error: float | None = None) -> Facts:
        return replace(super().facts(error), onset=self._onset)

    def check_regular(self) -> None:
        if reason := self.equation.singularity(self.time, self.y):
            raise SolverError(reason)
        caveats = self.equation.caveats(self.time, self.y)
        self.warnings += [each for each in caveats if each not in self.warnings]

    def _advance(self) -> None:
        window, stepper, control = self._window(), None, self.control
        remaining = (window[1] - self.time) - self._carry
        for _ in range(MOST_TRIES):
            self._check_steps("loosen method.tolerance")
            stepper = stepper or Rosenbrock(self.equation, self.time, self.y, window)
            wanted = fit_step(
                control.wanted or self._first_step(stepper.rate, remaining), remaining
            )
            step = self._attempt(stepper, h := min(wanted, self.approach.longest()))
            error, end, weights = self._judge(stepper, step) if step else (np.inf, None, self.w)
            course = self._course(stepper, step) if step and error < self.approach.rough else None
            crossing = (course and self.switches.first(course)) or Crossing(np.inf, None)
            overshoots = bool(course) and self.approach.overshoots(self.time, h, *crossing)
            saves = end and self._due(end.time * (1 + 1e-12))
            if step is None or end is None:
                control.reject(h, error)
            elif overshoots:
                control.wanted = control.wanted or h
            elif self.regrid(self.finer([end], 1.0 if saves else REDO)):
                control.wanted, stepper = wanted, None
            else:
                if h == wanted:
                    control.accept(h, error, h == remaining, stretch=1 + step.clock.kappa)
                if course:
                    self.switches.accept(course)
                self._kappa = stepper.next_kappa(step, weights * self.spaces.in_cells)
                self._accept(step, window[1] if h == remaining else None, weights)
                return
            self.rejected += 1
            if control.wanted < 1e-60 * self.time:
                break
        raise self._collapsed()

    def _attempt(self, stepper: Rosenbrock, h: float) -> Step | None:
        """The step; None if it leads to a state in which a formula fails, and a shorter may not."""
        coupled = self.equation.scheme.coupled
        try:
            step = stepper.step(h, 1 / self.w, self._kappa)
            if coupled:
                self.equation.rate(self.time + h * (1 - 1e-12), step.end, coupled)
        except InputError:
            if not coupled or h < SHORTEST * self.time:
                raise
            return None
        return step

    def _course(self, stepper: Rosenbrock, step: Step) -> Course | None:
        """The time and the quantities along a step, if there are switches to look for."""
        if not self.switches:
            return None
        try:
            found = [
                self.equation.instant(stepper.after(share * step.length), step.at(share)).values
                for share in _COURSE.tolist()
            ]
        except InputError:  # the step is too long, which its error or its end will show
            return None
        values = {name: np.array([each[name] for each in found]) for name in found[0]}
        return interpolated(_COURSE, values | {"t": self.time + step.length * _COURSE})

    def _first_step(self, rate: Array, remaining: float) -> float:
        equation, spaces = self.equation, self.spaces
        now = equation.instant(np.nextafter(self.time, np.inf), self.y)

        def held(state: Array, terms: Iterable[int] = equation.scheme.every) -> Array:
            return equation.to_series(equation.held_rate(now, state, terms))

        source = held(0 * self.y)
        source[spaces.scalars] = 0
        # An empty population has no scale yet, and takes that of its first step.
        filled = np.concatenate(
            [
                np.full(len(y), len(spaces.parts) == 1 or x.series(y).any())
                for x, y in spaces.each(self.y)
            ]
        )
        speed, in_cells = (
            float(np.linalg.norm((rate - source) * filled * self.w)),
            spaces.in_cells,
        )
        if self.problem.nucleates and self.is_empty and not self.problem.endless:
            return _INTO_NOTHING * remaining
        if (source := source * in_cells).any():
            # It piles up steadily, until its collisions or its losses balance it.
            fed = np.concatenate([np.full(len(own), own.any()) for own in spaces.split(source)])
            weights = self.weigh(self.time, spaces, source) * fed
            moved, rates = held(source, equation.transporting), held(source)
            lost = (rates - moved - source) * in_cells
            collisions, losses = np.linalg.norm([moved * weights, lost * weights], axis=1).tolist()
            speed = max(speed, collisions**0.5, losses)
        step = _FIRST_STEP * self.settings.in_time**0.2 / speed if speed else np.inf
        return min(step, remaining if speed and equation.autonomous else _UNGUIDED_STEP * remaining)

    def _judge(self, stepper: Rosenbrock, step: Step) -> tuple[float, Sample | None, Array]:
        """The step's error over its tolerance; its end, if that is at most 1; and its weights."""
        if not np.abs(step.end).max() < 1e150:
            return np.inf, None, self.w
        spaces, time, tolerance = self.spaces, self.time + step.length, self.settings.in_time
        for own, (space, start), end in zip(
            self.weights, spaces.each(self.y), spaces.split(step.end), strict=True
        ):
            own.set_expected(
                contents(space, start), contents(space, end), 1, self.time, step.length
            )
        weights = self.weigh(time, spaces, step.end)
        error = max(
            *(float(np.linalg.norm(each)) for each in spaces.split(step.error * weights)),
            *(self._error_of_third(step, place) for place in range(len(self.weights))),
        )
        slopes: list[Array] = []
        if self.tangent and error <= tolerance:
            of_slopes, slopes = self.tangent.attempt(self.equation, stepper, step, weights)
            error = float(np.maximum(error, of_slopes))
        if not error <= tolerance:
            return error / tolerance, None, weights
        (sample,) = self.samples_of(time, spaces, [step.end, *slopes], weights)
        return error / tolerance, sample, weights

    def _error_of_third(self, step: Step, place: int) -> float:
        """The relative error of a population's M3, which a few stiff cells at the top can make."""
        space, own, weights = self.spaces[place], self.weights[place], np.zeros(len(step.end))
        space.series(weights[self.spaces.slices[place]])[...] = space.elements.integrals[3]
        floor = own.floor * float(space.edges[-1]) ** 2
        third = max(float(weights @ np.abs(step.end)), own.least[3])
        return 2 * step.error_of(weights) / (third + floor + TINY)

    def _accept(self, step: Step, stop: float | None, weights: Array) -> None:
        time, due = self._end_of(step.length, stop)
        for saved, share in due:
            self._save(saved, step.at(share), share)
        if self.tangent:
            self.tangent.accept()
            if self.approach.straddles(step.length):
                ends = (self.time, self.y), (time, step.end)
                self.tangent.cross(self.equation, self.approach, self.w, *ends)
        self.approach.accept(step.length)
        self._note_onset(step)
        if self.tape:
            self.tape.record(time, self.spaces, step)
        self.time, self.steps, self.y, self.w = time, self.steps + 1, step.end, weights
        self.observe()
        self._record()
        if not self.done:
            self._adapt()

    def _note_onset(self, step: Step) -> None:
        """The time at which a scalar first has its onset."""
        space, shares = self.spaces[0], np.linspace(0, 1, 17)  # it is the only population
        for place, scalar in enumerate(self.problem.scalars if self._onset is None else ()):

            def excess(state: Array, place: int = place, scalar: Scalar = scalar) -> float:
                number = float(np.vdot(space.elements.integrals[0], space.series(state)))
                return scalar.onset(state[space.scalars][place], number)

            if scalar.has_onset and excess(step.end) > 0:
                rise = np.maximum.accumulate([excess(step.at(share)) for share in shares])
                self._onset = self.time + step.length * float(np.interp(0, rise, shares))

    def _adapt(self) -> None:
        (mesh,), (sample,), refinement = self.meshes, self.samples(), self.refinement
        needed, remove = refinement.needed(mesh, sample), np.empty(0, int)
        if needed or self.steps % _MERGE_EVERY == 0:
            remove = refinement.mergeable(
                sample, mesh.removable(self.regrids + self.steps // _MERGE_EVERY)
            )
            remove = remove if needed or len(remove) > mesh.cells / 10 else remove[:0]
        if needed or len(remove):
            self.regrid([refinement.changed(mesh, sample, remove)])

    def _collisions(self, time: float, spaces: Spaces, state: Array) -> Array:
        return self.equation.transport(time, state)

    def _save_start(self) -> None:
        self._save(self.time, self.y, 0.0)

    def _save(self, time: float, state: Array, share: float) -> None:
        self._keep(frame := self._frame(time, self.spaces, state))
        if self.tangent:
            self.tangent.save(frame, share, self.spaces, state, self.w)
