"""The Galerkin scheme in time: it joins the stepper, the step control and the adapter."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triwave import limits
from triwave.cases.schema import Method
from triwave.errors import SolverError
from triwave.model.budget import INJECTED
from triwave.model.problem import Problem
from triwave.numerics import legendre
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin import adaptation
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.indicator import Weigher
from triwave.schemes.galerkin.influence import Influence
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import Settings, degree_for
from triwave.solution.records import Facts, GalerkinState
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum, series_kind
from triwave.solvers.adapter import Adapter, Sample
from triwave.solvers.adjoint import Tape
from triwave.solvers.base import Run
from triwave.solvers.tangent import Tangent
from triwave.stepping.control import StepControl, fit_step
from triwave.stepping.rosenbrock import Rosenbrock, Step

_STEP_SHARE = 0.01  # of a loosened threshold, that a step's error may be and stay unseen beside it
_FIRST_STEP = 0.3  # of the step that the first rate suggests; low enough that it is seldom rejected
_BLIND_STEP = 1e-3  # of the time to the next stop, if the rate says nothing of what is to come
_MOST_TRIES = 200  # of one step; at a tenth each, that spans the range of doubles
_LARGEST = 1e120  # the operator squares the energy, which must not overflow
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


class GalerkinRun(Run):
    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        past: Solution | None = None,
        influence: Influence | None = None,
        donor: "GalerkinRun | None" = None,
    ) -> None:
        """A finished `donor` of the same problem hands over what it has assembled."""
        super().__init__(problem, method.max_steps or limits.GALERKIN_STEPS)
        self.settings, self._method = settings, method
        dusty = any(term.dusty for term in problem.terms)
        self.control, self.adapter = StepControl(), Adapter(method, settings, dusty)
        empties = any(term.empties for term in problem.terms)
        self._negligible = max(_NEGLIGIBLE, _LEFT_BEHIND * settings.tolerance * empties)
        self.weigher = Weigher(
            settings,
            problem.smallest_mode * (_DUST if dusty else 1),
            problem.ledger.power,
            influence,
        )
        self.guarded = True
        """Whether to stop short of a singularity."""
        self.tangent = Tangent(problem) if problem.variations else None
        self.tape: Tape | None = None
        self._equation: Equation | None = None
        self._scheme: Scheme = Scheme(problem, settings.size)
        if donor and donor.done and donor.settings.size == settings.size:
            self._scheme, donor._equation = donor._scheme, None
        self._width, self._floor = settings.size, problem.negligible_energy
        self._carry, self._slowing, self.regrids = 0.0, 0.0, 0
        fixed = None if method.edges is None else np.array(method.edges)
        if fixed is not None:
            fixed[[0, -1]] = problem.low, problem.high
        mesh = adaptation.first_mesh(problem, settings, fixed, self.adapter.most, self.weigher)
        if past and isinstance(past.state, GalerkinState):
            self._resume(mesh, past, past.state)
        else:
            self._start(mesh)

    def advance(self) -> None:
        window, stepper, control = self._window(), None, self.control
        if not self.steps:
            self._guard()
        remaining = (window[1] - self.time) - self._carry
        for _ in range(_MOST_TRIES):
            self._check_steps("loosen method.tolerance")
            stepper = stepper or Rosenbrock(self.equation, self.time, self.y, window)
            h = fit_step(control.wanted or self._first_step(stepper.rate, remaining), remaining)
            step = stepper.step(h, self.sizes(), self._slowing)
            error, end = self._judge(stepper, step)
            if not error <= 1:
                control.reject(h, error)
            elif self._regrid(self.adapter.before_retry(end)):
                control.wanted, stepper = h, None
            else:
                control.accept(h, error, shortened=h == remaining)
                self._accept(step, h, window[1] if h == remaining else None)
                self._weights = end.weights
                self._slowing = step.slowing(
                    self.space.state(end.weights.repeat(self.settings.size))
                )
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

    def facts(self, error: float | None = None) -> Facts:
        facts = replace(super().facts(error), degree=self.settings.degree, regrids=self.regrids)
        causes = [_COARSE] * self.economised + [_BLURRED] * self.blurred
        missed = error is None or error > self._method.tolerance
        return replace(facts, warnings=facts.warnings + causes * missed)

    @property
    def equation(self) -> Equation:
        """The equation on the present mesh, assembled when first needed."""
        self._equation = self._equation or self._scheme.equation(self.mesh.edges)
        return self._equation

    @property
    def economised(self) -> bool:
        """Whether the budget of cells, rather than the tolerance, sets the accuracy."""
        return bool(self.adapter.loosened > 1)

    @property
    def blurred(self) -> bool:
        """Whether a moving jump is given wider cells than the tolerance asks."""
        return self.steps > _SHARP_STEPS and self.problem.swept > _JUMPY * self._method.tolerance

    @property
    def achieved(self) -> Settings:
        """The settings with the tolerance that the budget of cells allowed."""
        return replace(self.settings, tolerance=self.settings.tolerance * self.adapter.loosened)

    @property
    def stepping(self) -> Settings:
        """The settings with the tolerance of the steps, which loosens far less than that."""
        settings = self.settings
        looser = _STEP_SHARE * self.adapter.threshold * settings.pace / settings.in_time
        return replace(settings, tolerance=settings.tolerance * looser) if looser > 1 else settings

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
        return self.weigher(self.time + ahead, self.mesh.edges, series, self._floor)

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

    def adopt(self, other: "GalerkinRun") -> None:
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

    def _project(self, mesh: Mesh) -> None:
        initial, size = self.problem.initial, self.settings.size
        moments = adaptation.expand(
            initial, initial.panels.edges, 0, mesh.edges, size, self.weigher.power
        )
        self._floor = max(self._floor, self._negligible * moments[:, 0].sum())
        self.place(mesh, self.problem.measure.series(mesh.edges, moments))

    def _resume(self, mesh: Mesh, past: Solution, state: GalerkinState) -> None:
        self._restore(past, state)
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
        error = self.norm(step.error, end.weights)
        if self.tangent and error <= tolerance:
            of_slopes, end = self.tangent.attempt(self.equation, stepper, step, end)
            error = float(np.maximum(error, of_slopes))
        return error / tolerance, end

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
        if self.blurred:
            self.weigher = replace(self.weigher, sharpness=(_SHARP_STEPS / self.steps) ** 6)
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
        values, rates = map(self.space.series, (state, self.equation.transport(time, state)))
        if extra := self._width - self.settings.size:
            values, rates = (np.pad(each, ((0, 0), (0, extra))) for each in (values, rates))
        return series_kind(self.problem.ledger, bool(self.mesh.stride))(
            time, self.mesh.edges, values, rates, state[-len(self.problem.ledger) :]
        )

    def _regrid(self, mesh: Mesh | None) -> bool:
        if mesh is None:
            return False
        self._move_to(mesh)
        rough = self.economised and self._method.degree is None and not mesh.stride
        if rough and degree_for(self.achieved.tolerance, rough=True) < self.settings.degree:
            # At a loosened threshold, more cells of a lower degree serve better.
            self.settings = replace(self.settings, degree=self.settings.degree - 1)
            self._scheme = Scheme(self.problem, self.settings.size)
            self.adapter.most = max(self.adapter.most, self.settings.budget)
            self._change(mesh, lambda series: series[:, :-1])
        return True

    def _move_to(self, mesh: Mesh) -> None:
        old, new = self.mesh.edges, mesh.edges

        def moved(series: Array) -> Array:
            if self.adapter.dusty and new[0] == 0 and new[1] < old[1]:
                series = adaptation.through_zero(series)
            return self.problem.measure.transfer(old, series, new)

        self._change(mesh, moved)
        self.regrids += 1

    def _change(self, mesh: Mesh, change: Callable[[Array], Array]) -> None:
        if self.tangent:
            self.tangent.move(change)
        self.place(mesh, change(self.series), self.amounts)
