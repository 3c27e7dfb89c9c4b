"""The Galerkin scheme in time: its steps, their control, and the frames that they save."""

from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.model.budget import INJECTED
from triwave.model.problem import Problem
from triwave.numerics import legendre
from triwave.numerics.types import Array
from triwave.schemes.galerkin.influence import Influence
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.records import GalerkinState
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum, series_kind
from triwave.solvers.adapter import Sample
from triwave.solvers.adjoint import Tape
from triwave.solvers.meshed import MeshedRun
from triwave.stepping.control import StepControl, fit_step
from triwave.stepping.rosenbrock import Rosenbrock, Step

_STEP_SHARE = 0.01  # of a loosened threshold, that a step's error may be and stay unseen beside it
_FIRST_STEP = 0.3  # of the step that the first rate suggests; low enough that it is seldom rejected
_BLIND_STEP = 1e-3  # of the time to the next stop, if the rate says nothing of what is to come
_MOST_TRIES = 200  # of one step; at a tenth each, that spans the range of doubles
_OF_MOMENT = 2.0  # the weight of a step's error in the highest moment, which keeps it to tolerance
_LARGEST = 1e120  # the operator squares the energy, which must not overflow


class GalerkinRun(MeshedRun):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        past: Solution | None = None,
        influence: Influence | None = None,
        donor: MeshedRun | None = None,
    ) -> None:
        super().__init__(problem, method, settings, influence, donor)
        self.control = StepControl()
        self.guarded = True
        """Whether to stop short of a singularity."""
        self.tape: Tape | None = None
        self._width, self._carry, self._slowing = settings.size, 0.0, 0.0
        if past and isinstance(past.state, GalerkinState):
            self._resume(self._first_mesh(), past, past.state)
        else:
            self._start(self._first_mesh())

    def advance(self) -> None:
        window, stepper, control = self._window(), None, self.control
        if not self.steps:
            self._guard()
        remaining = (window[1] - self.time) - self._carry
        for _ in range(_MOST_TRIES):
            self._check_steps("loosen method.tolerance")
            stepper = stepper or Rosenbrock(self.equation, self.time, self.y, window)
            h = fit_step(control.wanted or self._first_step(stepper.rate, remaining), remaining)
            step = stepper.step(h, self.sizes(), self._slowing, self.stepping.in_time)
            error, end = self._judge(stepper, step)
            if not error <= 1:
                control.reject(h, error)
            elif self._regrid(self.adapter.before_retry(end)):
                control.wanted, stepper = h, None
            else:
                control.accept(h, error, h == remaining, stretch=1 + step.clock.kappa)
                self._accept(step, h, window[1] if h == remaining else None)
                self._weights = end.weights
                if not self.settings.careful:  # there a faint seed would set the clock of the bulk
                    weights = self.space.state(end.weights.repeat(self.settings.size))
                    self._slowing = stepper.slowing(step, weights)
                if self.tape:
                    self.tape.record(self.time, self.space, step)
                self._regrid(self.adapter.after_step(end._replace(time=self.time), self.steps))
                return
            self.rejected += 1
            if control.wanted < 1e-60 * self.time:
                break
        raise SolverError(
            f"The time step collapsed at t = {self.time:.6g}: the solution is singular there, or "
            "not resolved. Tighten method.tolerance, or check the kernels and the forcing."
        )

    def current(self) -> Spectrum:
        return self._frame(self.time, self.y)

    def state(self) -> GalerkinState:
        return GalerkinState(
            time=self.time,
            steps=self.steps,
            rejected=self.rejected,
            y=self.y,
            h=self.control.wanted,
            frames=len(self.frames),
            edges=self.mesh.edges,
            ranks=self.mesh.ranks,
            carry=self._carry,
            tolerance=self.settings.tolerance,
            degree=self.settings.degree,
            threshold=self.adapter.threshold,
        )

    @property
    def stepping(self) -> Settings:
        """The settings with the tolerance of the steps, which follows that of a loosened mesh.

        Once the spectrum is rough it follows far behind, since the moments can still be accurate.
        """
        if not self.outgrown:
            return self.achieved
        settings = self.settings
        looser = _STEP_SHARE * self.adapter.threshold * settings.pace / settings.in_time
        return replace(settings, tolerance=settings.tolerance * looser) if looser > 1 else settings

    def _start(self, mesh: Mesh) -> None:
        self._project(mesh.changed(np.empty(0, int), extend=mesh.octave()))
        while self.tangent:
            self.tangent.start(self.space)
            now = self.tangent.beside(Sample(0.0, self.mesh, self.series, self._weights))
            if not (finer := self.adapter.refined(now)):
                break
            self._project(finer)
        self.frames.append(self.current())
        self._record()

    def _resume(self, mesh: Mesh, past: Solution, state: GalerkinState) -> None:
        self._restore(past, state)
        self.adapter.strain = np.inf  # that of the earlier steps is not known
        self.control.wanted, self._carry = state.h, state.carry
        self._width, ledger = past.frames[0].values.shape[1], self.problem.ledger
        if state.threshold > self.adapter.threshold * (1 + 1e-9):
            self.adapter.threshold = state.threshold
        entered = past.frames[0].values[:, 0].sum() + state.y[ledger[INJECTED]]
        self._floor = max(self._floor, self._negligible * entered)
        stored = replace(mesh, edges=state.edges, ranks=state.ranks)
        self.place(stored, state.y[: -len(ledger)], state.y[-len(ledger) :])
        # A later end may bring a source that the stored mesh has not seen.
        missing = np.setdiff1d(mesh.edges[mesh.ranks == 0], stored.edges)
        if len(missing):
            edges = np.append(stored.edges, missing)
            ranks, order = np.append(stored.ranks, [0] * len(missing)), edges.argsort()
            self._move_to(replace(mesh, edges=edges[order], ranks=ranks[order]))

    def _first_step(self, rate: Array, remaining: float) -> float:
        equation = self.equation
        source = equation.forcing(self.time, 0 * self.y, 0 * self.y)
        speed = self.norm(rate - source, self._weights)
        if source.any():  # it piles up steadily until its collisions balance it
            weights = self.weigh(self.space.series(source))
            speed = max(speed, self.norm(equation.transport(self.time, source), weights) ** 0.5)
        step = _FIRST_STEP * self.settings.in_time**0.2 / speed if speed else np.inf
        return min(step, remaining if speed and equation.autonomous else _BLIND_STEP * remaining)

    def _judge(self, stepper: Rosenbrock, step: Step) -> tuple[float, Sample]:
        """The step's error over its tolerance, and its end."""
        end = Sample(self.time, self.mesh, self.space.series(step.end), self._weights)
        if not np.abs(step.end).max() < 1e150:
            return np.inf, end
        end = end._replace(weights=self.weigh(end.series, step.length))
        tolerance = self.stepping.in_time
        error = max(self.norm(step.error, end.weights), _OF_MOMENT * self._of_moment(step))
        if self.tangent and error <= tolerance:
            of_slopes, end = self.tangent.attempt(self.equation, stepper, step, end)
            error = float(np.maximum(error, of_slopes))
        return error / tolerance, end

    def _of_moment(self, step: Step) -> float:
        """The relative error of the highest moment, which a few stiff cells at the top can make."""
        weights = self.space.highest_moment
        size = float(weights @ np.abs(step.end) + self._floor * weights.max())
        return step.error_of(weights) / (size + 1e-300)

    def _accept(self, step: Step, h: float, stop: float | None) -> None:
        # Near a blow-up, steps can be shorter than the spacing of doubles at t: keep the rest.
        elapsed = h + self._carry
        time = stop or min(self.time + elapsed, np.nextafter(self._window()[1], 0))
        shares = {t: min(((t - self.time) - self._carry) / h, 1.0) for t in self._due(time)}
        for due, share in shares.items():
            self.frames.append(self._frame(due, step.end if due == stop else step.at(share)))
        if self.tangent:
            self.tangent.accept(list(shares.values()))
        self._carry = 0.0 if stop else elapsed - (time - self.time)
        self.time, self.y = time, step.end
        self.steps += 1
        energies = self._record()
        if not self.done:
            self._guard()
        if energies.max() > _LARGEST:
            raise SolverError(
                f"The energy grows without bound: it passes {_LARGEST:g} at t = {time:.6g}. "
                "Check the sign of forcing.damping, or lower time.end."
            )
        if -energies.min() > 0.1 * energies.max() + 1e3 * self._floor:
            raise SolverError(
                f"The grid no longer resolves the solution at t = {time:.6g}: a cell's energy is "
                "far below zero. Tighten method.tolerance, and remove or refine method.edges."
            )

    def _guard(self) -> None:
        if self.guarded and (reason := self.equation.singularity(self.time, self.y)):
            raise SolverError(reason)

    def _record(self) -> Array:
        """Returns what each cell holds."""
        by_cell = self.problem.measure.moments(self.mesh.edges, self.series)
        moments = legendre.power_integrals(self.mesh.edges, by_cell, 4 - self.weigher.power)[-3:]
        self.history.append(np.array([self.time, *moments]))
        return by_cell[:, 0]

    def _frame(self, time: float, state: Array) -> Spectrum:
        rate = self.equation.transport(time, state) if self.settings.fluxes else np.nan * state
        values, rates = map(self.space.series, (state, rate))
        if extra := self._width - self.settings.size:
            values, rates = (np.pad(each, ((0, 0), (0, extra))) for each in (values, rates))
        return series_kind(self.problem.ledger, bool(self.mesh.stride))(
            time, self.mesh.edges, values, rates, state[-len(self.problem.ledger) :]
        )
