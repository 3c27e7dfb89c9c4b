"""The Galerkin scheme in time: its steps, their control, and the frames that they save."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError, Unresolved
from triwave.model.budget import CONDENSATE, OUTFLOW
from triwave.model.problem import Problem
from triwave.model.switches import Course, Crossing, Switches, interpolated
from triwave.numerics.basis import restored, stored
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.fronts import longest_step, stretched
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.moving import equation_on
from triwave.schemes.galerkin.refinement import REDO, Sample
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.weights import Emphasis
from triwave.solution.distance import WEAK
from triwave.solution.records import Facts, GalerkinState
from triwave.solution.solution import Solution
from triwave.solution.spectra import Series, Spectrum
from triwave.solvers.adjoint import Tape
from triwave.solvers.meshed import MeshedRun, sample_of
from triwave.stepping.control import StepControl, fit_step
from triwave.stepping.events import Approach
from triwave.stepping.rosenbrock import Rosenbrock, Step

_FIRST_STEP = 0.3  # of the step that the first rate suggests; low enough that it is seldom rejected
_BLIND_STEP = 1e-3  # of the time to the next stop, if the rate says nothing of what is to come
_MERGE_EVERY = 8  # steps between searches for cells to merge
_ONSET = 1e-3  # the share of the action from which a condensate counts as formed
_MOST_TRIES = 200  # of one step; at a tenth each, that spans the range of doubles
_SHORTEST = 1e-9  # of the time: a formula that fails within so short a step fails in the solution
_COURSE = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2  # shares of a step that fix its interpolant
_NOWHERE = np.empty(0)
_LARGEST = 1e120  # the operator squares the energy, which must not overflow


class GalerkinRun(MeshedRun):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        emphasis: Emphasis | None = None,
        past: Solution | None = None,
        moving: bool = True,
    ) -> None:
        super().__init__(problem, method, settings, emphasis, moving)
        self.control = StepControl()
        self.switches = Switches(problem.terms, settings.tolerance)
        self.approach = Approach(settings.tolerance)
        self.tape: Tape | None = None
        self._carry = self._kappa = 0.0
        self.onset = past.facts.onset if past else None
        if past and isinstance(past.state, GalerkinState):
            self._resume(past, past.state)
        else:
            self._start()

    def advance(self) -> None:
        """A formula that fails in a state which the run has reached ends the run."""
        try:
            self._advance()
        except InputError as fault:
            if not self.equation.scheme.quantities:
                raise
            raise SolverError(f"The run stops at t = {self.time:.6g}: {fault}") from None

    def _advance(self) -> None:
        window, stepper, control = self._window(), None, self.control
        remaining = (window[1] - self.time) - self._carry
        for _ in range(_MOST_TRIES):
            self._check_steps("loosen method.tolerance")
            stepper = stepper or Rosenbrock(self.equation, self.time, self.y, window)
            h = fit_step(control.wanted or self._first_step(stepper.rate, remaining), remaining)
            speeds = stepper.rate[self.space.shifts]
            h = min(h, longest_step(self.space.elements.widths, speeds, self.settings.degree))
            aimed, h = self.approach.longest() < h, min(h, self.approach.longest())
            step = self._attempt(stepper, h)
            error, end = self._judge(stepper, step) if step else (np.inf, None)
            course = self._course(stepper, step) if step and error < self.approach.rough else None
            crossing = (course and self.switches.first(course)) or Crossing(np.inf, None)
            overshoots = bool(course) and self.approach.overshoots(self.time, h, *crossing)
            if step is None or end is None:
                control.reject(h, error)
            elif overshoots:
                control.wanted = control.wanted or h
            elif self.regrid(self._finer(end, saves=bool(self._due(end.time * (1 + 1e-12))))):
                control.wanted, stepper = h, None
            else:
                if not aimed:
                    control.accept(h, error, h == remaining, stretch=1 + step.clock.kappa)
                if course:
                    self.switches.accept(course)
                weights = self.space.state(end.weights.repeat(self.space.size))
                self._kappa = stepper.next_kappa(step, weights)
                self._accept(step, window[1] if h == remaining else None)
                return
            self.rejected += 1
            if control.wanted < 1e-60 * self.time:
                break
        raise Unresolved(
            f"The time step collapsed at t = {self.time:.6g}: the solution is singular there. "
            "Check the kernels and the forcing."
        )

    def _course(self, stepper: Rosenbrock, step: Step) -> Course | None:
        """The time and the quantities along a step, if there are switches to look for."""
        if not self.switches:
            return None
        shares, times = _COURSE, [stepper.after(x * step.length) for x in _COURSE]
        try:
            found = [
                equation_on(self._scheme, self.space.shifted(state)).instant(time, state).values
                for time, state in zip(times, map(step.at, shares), strict=True)
            ]
        except InputError:  # the step is too long, which its error or its end will show
            return None
        values = {name: np.array([each[name] for each in found]) for name in found[0]}
        return interpolated(shares, values | {"t": self.time + step.length * shares})

    def _attempt(self, stepper: Rosenbrock, h: float) -> Step | None:
        """None if it leads to a state in which a formula fails, and a shorter one may not."""
        coupled = self.equation.scheme.coupled
        try:
            step = stepper.step(h, 1 / self.w, self._kappa)
            if coupled:
                self.equation.rate(self.time + h * (1 - 1e-12), step.end, coupled)
        except InputError:
            if not coupled or h < _SHORTEST * self.time:
                raise
            return None
        return step

    def facts(self, error: float | None = None) -> Facts:
        return replace(super().facts(error), onset=self.onset)

    def check_regular(self) -> None:
        """Stop short of a singularity."""
        if reason := self.equation.singularity(self.time, self.y):
            raise SolverError(reason)
        caveats = self.equation.caveats(self.time, self.y)
        self.warnings += [each for each in caveats if each not in self.warnings]

    def current(self) -> Spectrum:
        return self._frame(self.time, self.y)

    def state(self) -> GalerkinState:
        space = self.space
        series = stored(space.basis, space.edges, self.series)
        return GalerkinState(
            time=self.time,
            steps=self.steps,
            rejected=self.rejected,
            y=np.concatenate([series.ravel(), self.y[space.budget], self.y[space.scalars]]),
            h=self.control.wanted,
            frames=len(self.frames),
            edges=self.mesh.edges,
            ranks=self.mesh.ranks,
            carry=self._carry,
            tolerance=self.settings.tolerance,
            degree=self.settings.degree,
            threshold=self.refinement.threshold,
        )

    def _start(self) -> None:
        """The first mesh must also hold the derivatives, and the flux of the first frame."""
        mesh = self._first_mesh()
        self._project(mesh.changed(np.empty(0, int), extend=mesh.octave()))
        while finer := self._finer(self._with_flux(self.sample()), saves=True):
            self._project(finer)
        if self.fronts:
            self.regrid(self.fronts.marked(self.mesh, self.sample(), self.refinement.threshold))
        self._save(self.time, self.y, 0.0)
        self._record()
        self._await_fronts(born=self.mesh.edges)

    def _with_flux(self, sample: Sample) -> Sample:
        """With the collisions' rate, scaled so that its weighted error is that of the flux."""
        rates = self.space.series(self.equation.transport(self.time, self.y))
        energies = self.space.elements.integrals[1]
        peak = np.abs((energies * rates).sum(axis=1).cumsum()).max()
        peak += WEAK * abs(np.vdot(energies, self.series)) / self.problem.end + TINY
        scaled = rates * (energies[:, 0] / peak / sample.weights)[:, None]
        return sample._replace(series=np.concatenate([sample.series, scaled[None]]))

    def _resume(self, past: Solution, state: GalerkinState) -> None:
        self._restore(past, state)
        self.control.wanted, self._carry = state.h, state.carry
        first = self._first_mesh()
        space = self._space_of(mesh := replace(first, edges=state.edges, ranks=state.ranks))
        y = np.pad(state.y, (0, space.unknowns - len(state.y)))
        y[space.spectrum] = restored(space.basis, space.edges, space.series(y)).ravel()
        self.weights.raise_floor(past.history[:, 1].max())
        self.place(mesh, y, space)
        if not self.series.any():  # its cells are arbitrary
            self.regrid(first)
        # A later end may bring a source that the stored mesh has not seen.
        missing = np.setdiff1d(first.edges[first.ranks == 0], self.mesh.edges)
        if len(missing):
            edges = np.append(mesh.edges, missing)
            ranks, order = np.append(mesh.ranks, [0] * len(missing)), edges.argsort()
            self.regrid(replace(mesh, edges=edges[order], ranks=ranks[order]))
        self._await_fronts(born=self.mesh.edges if self._jumps_now() else _NOWHERE)

    def _first_step(self, rate: Array, remaining: float) -> float:
        equation, space = self.equation, self.space
        now = equation.instant(np.nextafter(self.time, np.inf), self.y)

        def held(state: Array, terms: Iterable[int] = equation.scheme.every) -> Array:
            return equation.to_series(equation.held_rate(now, state, terms))

        source = held(0 * self.y)
        source[space.scalars] = 0
        speed = float(np.linalg.norm((rate - source) * self.w))
        if (source := space.state(space.series(source))).any():
            # It piles up steadily, until its collisions or its losses balance it.
            weights = self.weights.of_state(self.time, space, source)
            moved, rates = held(source, equation.transporting), held(source)
            lost = space.state(space.series(rates - moved - source))
            collisions, losses = np.linalg.norm([moved * weights, lost * weights], axis=1).tolist()
            speed = max(speed, collisions**0.5, losses)
        step = _FIRST_STEP * self.settings.in_time**0.2 / speed if speed else np.inf
        return min(step, remaining if speed and equation.autonomous else _BLIND_STEP * remaining)

    def _judge(self, stepper: Rosenbrock, step: Step) -> tuple[float, Sample | None]:
        """The step's error over its tolerance; and its end, if that error is at most 1."""
        if not np.abs(step.end).max() < 1e150:
            return np.inf, None
        space, time = self.space.shifted(step.end), self.time + step.length
        if not space.elements.widths.min() > 0:
            return np.inf, None
        self.weights.foresee(space, self.y, step.end, self.time, step.length)
        weights, tolerance = self.weights.of_state(time, space, step.end), self.settings.in_time
        blind = stretched(self.space.elements.widths, space.elements.widths)
        if space.series(np.abs(step.end) * weights)[blind].sum() > tolerance:
            return np.inf, None
        error = max(float(np.linalg.norm(step.error * weights)), self._of_third(space, step))
        slopes: list[Array] = []
        if self.tangent and error <= tolerance:
            of_slopes, slopes = self.tangent.attempt(self.equation, stepper, step, weights)
            error = float(np.maximum(error, of_slopes))
        end = sample_of(time, space, [step.end, *slopes], weights) if error <= tolerance else None
        return error / tolerance, end

    def _finer(self, end: Sample, saves: bool) -> Mesh | None:
        """A mesh on which to take a step again, if the present one cannot hold its `end`."""
        needed = self.refinement.needed(self.mesh, end, 1.0 if saves else REDO)
        return self.refinement.changed(self.mesh, end) if needed else None

    def _of_third(self, space: Space, step: Step) -> float:
        """The relative error of M3, which a few stiff cells at the top can make."""
        weights = space.state(space.elements.integrals[3])
        floor = self.weights.floor * float(space.edges[-1]) ** 2
        third = float(weights @ np.abs(step.end)) / self.weights.share
        return 2 * step.error_of(weights) / (third + floor + TINY)

    def _accept(self, step: Step, stop: float | None) -> None:
        # Near a blow-up, steps can be shorter than the spacing of doubles at t: keep the rest.
        elapsed = step.length + self._carry
        time = stop or min(self.time + elapsed, np.nextafter(self._window()[1], 0))
        for due in self._due(time):
            share = (
                1.0 if due == stop else min(((due - self.time) - self._carry) / step.length, 1.0)
            )
            self._save(due, step.at(share), share)
        if self.tangent:
            self.tangent.accept()
            if self.approach.straddles(step.length):
                ends = (self.time, self.y), (time, step.end)
                self.tangent.cross(self.equation, self.approach, self.w, *ends)
        self.approach.accept(step.length)
        self._carry = 0.0 if stop else elapsed - (time - self.time)
        space, state = self.space.settled(self.y, step.end)
        self._note_onset(step)
        if self.tape:
            self.tape.record(time, self.space, space, step)
        self.time, self.steps = time, self.steps + 1
        if space is self.space:
            self.y, self.w = state, self.weights.of_state(time, space, state)
            self.weights.observe(space, state)
        else:
            assert self.fronts is not None
            mesh = self.fronts.moved(self.mesh, space.edges)
            self.place(mesh, state, self._space_of(mesh))
        self._record()
        if not self.done:
            self._adapt(step.end[space.shifts], jumps=stop is not None and self._jumps_now())

    def _note_onset(self, step: Step) -> None:
        if self.onset is not None or CONDENSATE not in self.space.names:
            return
        shares, space = np.linspace(0, 1, 17), self.space
        action = space.state(space.elements.integrals[0], 0, np.equal(space.names, CONDENSATE))
        excess = np.eye(1, space.unknowns, space.scalar(CONDENSATE))[0] - _ONSET * action
        if excess @ step.end > 0:
            rise = np.maximum.accumulate([excess @ step.at(share) for share in shares])
            self.onset = self.time + step.length * float(np.interp(0, rise, shares))

    def _adapt(self, shifts: Array, jumps: bool) -> None:
        mesh, sample, refinement = self.mesh, self.sample(), self.refinement
        needed, remove = refinement.needed(mesh, sample), np.empty(0, int)
        if needed or self.steps % _MERGE_EVERY == 0:
            remove = refinement.mergeable(
                sample, mesh.removable(self.regrids + self.steps // _MERGE_EVERY)
            )
            remove = remove if needed or len(remove) > mesh.cells / 10 else remove[:0]
        born = mesh.edges if jumps else _NOWHERE
        if self.fronts and len(shifts):
            # However few the nuclei are yet, they must not be spread over the wide cell ahead.
            strict = sample._replace(weights=sample.weights / self.weights.share)
            arrived = refinement.idle(strict, self.fronts.meeting(mesh, shifts))
            remove = self.fronts.removable(mesh, arrived, remove)
            born = np.append(born, self.fronts.passed_on(mesh, arrived))
        if needed or len(remove):
            self.regrid(refinement.changed(mesh, sample, remove))
        self._await_fronts(born)

    def _jumps_now(self) -> bool:
        """Whether the equation jumps at this time, which may start a front."""
        if not self.fronts:
            return False
        times = self.time * (1 + np.array([-1e-12, 1e-12]))
        before, after = (self.equation.rate(time, self.y) * self.w for time in times)
        return bool(np.abs(after - before).max() > 1e-6 * np.abs(after).max())

    def _await_fronts(self, born: Array) -> None:
        if self.fronts:
            now = self.equation.instant(self.time * (1 + 1e-12), self.y)
            threshold = self.refinement.threshold
            self.regrid(self.fronts.with_waiting(self.mesh, self.sample(), now, threshold, born))

    def _record(self) -> None:
        by_cell = (self.space.elements.integrals[1:] * self.series).sum(axis=2)
        self.history.append(np.append(self.time, by_cell.sum(axis=1)))
        if by_cell[0].max() > _LARGEST:
            raise SolverError(
                f"The energy grows without bound: it passes {_LARGEST:g} at t = {self.time:.6g}. "
                "Check the sign of forcing.damping, or lower time.end."
            )
        largest = np.abs(by_cell[0]).max() / self.weights.share
        if -by_cell[0].min() > 0.1 * largest + 1e3 * self.weights.floor:
            raise Unresolved(
                f"The grid no longer resolves the solution at t = {self.time:.6g}: a cell's energy "
                "is far below zero. Remove or refine method.edges, or raise method.max_cells."
            )

    def _check_signs(self, frame: Spectrum) -> None:
        """A moment below zero, or an outflow that falls, by more than the run's own tolerance."""
        if not self.frames:
            return
        moments = frame.moments()
        largest = np.append(self.frames[0].moments()[0], np.array(self.history)[:, 1:].max(axis=0))
        floors = self.weights.floor * float(frame.edges[-1]) ** np.arange(-1, 3)
        noise = self.settings.tolerance * largest + floors
        place = self.problem.ledger[OUTFLOW]
        fall = self.frames[-1].ledger[place] - frame.ledger[place]
        faults = [f"M{order} is negative" for order in np.flatnonzero(moments < -noise)]
        if faults := faults + ["the outflow falls"] * bool(fall > noise[1]):
            raise Unresolved(
                f"The grid no longer resolves the solution at t = {frame.time:.6g}: {faults[0]}. "
                "Remove or refine method.edges, or tighten method.tolerance."
            )

    def _save(self, time: float, state: Array, share: float) -> None:
        self._check_signs(frame := self._frame(time, state))
        self.frames.append(frame)
        if self.tangent:
            self.tangent.save(
                frame, share, state, self.w, lambda x: self._frame(time, x, flux=False)
            )

    def _frame(self, time: float, state: Array, flux: bool = True) -> Spectrum:
        """Of a state within a step from the present one."""
        rate = self.equation.transport(time, state) if flux else 0 * state
        space, state = (
            self.space.settled(self.y, state) if flux else (self.space.shifted(state), state)
        )
        scalars = dict(zip(space.names, state[space.scalars].tolist(), strict=True))
        series = space.series(state), space.series(rate)
        return Series(time, space.edges, *series, state[space.budget], space.basis, scalars)
