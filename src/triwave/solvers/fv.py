"""The finite-volume schemes in time: forward Euler at a fixed step, or adaptive steps."""

import math

import numpy as np

from triwave import limits
from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError
from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.numerics.types import TINY, Array
from triwave.schemes.fv.equation import LEDGER, Equation
from triwave.schemes.fv.grid import build_grid
from triwave.solution.records import RunState
from triwave.solution.solution import Solution
from triwave.solution.spectra import CellIntegrals
from triwave.solvers.base import Run
from triwave.stepping.control import fit_step
from triwave.stepping.exponential import heun_step

_TRIAL_WORK = 3e10  # steps × cells² that the search for a safe step may spend


class VolumeRun(Run):
    def __init__(self, problem: Problem, method: Method, past: Solution | None = None) -> None:
        super().__init__(problem, method.max_steps or limits.FV_STEPS)
        layout = method.edges, method.cells, method.grid == "geometric"
        self.grid = grid = build_grid(problem.low, problem.high, *layout)
        self.most_cells = grid.cells
        if grid.cells * len(problem.times) > limits.SAVED_VALUES:
            raise InputError(
                f"time.save: {len(problem.times)} saved times of {grid.cells} cells pass the limit "
                f"of {limits.SAVED_VALUES:,} values. Save fewer times, or use fewer cells."
            )
        self.method, self.equation = method, Equation(problem, grid, method.scheme != "fv")
        self._powers = grid.centres ** np.arange(1, 4)[:, None]
        initial = problem.single.initial
        amounts, diverges = grid.amounts(initial, initial.panels.edges)
        if diverges:
            self.warnings.append(
                f"The action of {initial.label} diverges at ω = 0, so the first cell was "
                "given the action that carries its energy."
            )
        self.y: Array = np.append(amounts, np.zeros(LEDGER))
        self._h, self._floor = 0.0, 1e4 * problem.negligible_energy(problem.single)
        if past and past.state:
            self._restore(past, past.state)
            self.y, self._h = past.state.y, past.state.h
        else:
            self.frames.append(self.current())
            self._record(self.y)

    def current(self) -> CellIntegrals:
        return self._frame(self.time, self.y)

    def state(self) -> RunState:
        return RunState(
            time=self.time,
            steps=self.steps,
            rejected=self.rejected,
            y=self.y,
            h=self._h,
            frames=len(self.frames),
        )

    def _frame(self, time: float, state: Array) -> CellIntegrals:
        amounts = np.maximum(state[:-LEDGER], 0)
        rates = self.equation.collisions(amounts)[0]
        derived = {
            x.name: x.law.unchecked(Instant(time)) for x in self.problem.outputs if not x.law.needs
        }
        return CellIntegrals(
            time,
            self.grid.edges,
            amounts[:, None],
            rates[:, None],
            state[-LEDGER:],
            derived=derived,
        )

    def _record(self, state: Array) -> None:
        """Keep the moments about every 2% of the time so far, and every 0.2% of the run."""
        last = self.history[-1][0] if self.history else -math.inf
        if self.done or self.time - last >= min(0.02 * last, 0.002 * self.problem.end):
            self.history.append(np.append(self.time, self._powers @ state[:-LEDGER]))


def _sound(state: Array) -> bool:
    return bool(state[:-LEDGER].min() > -TINY and np.abs(state).max() < math.inf)


class EulerRun(VolumeRun):
    """Steps stay on the times n·dt; a saved time between two gets a shortened step of its own."""

    def __init__(self, problem: Problem, method: Method, past: Solution | None = None) -> None:
        self._dt = dt = method.dt or problem.end
        most = method.max_steps or limits.FV_STEPS
        if method.max_steps is None and problem.end / dt > most:
            raise InputError(
                f"method.dt = {dt:g} needs {problem.end / dt:.3g} steps, more than the limit of "
                f"{most:,}. Use a larger dt, remove it for adaptive steps, or set method.max_steps."
            )
        super().__init__(problem, method, past)
        if np.diff(problem.stops[:-1]).min(initial=dt) < dt / 2:
            self.warnings.append(
                f"The forcing has features shorter than method.dt = {dt:g}, which the steps may "
                "miss. Remove dt for adaptive steps."
            )

    def advance(self) -> None:
        self._check_steps("raise method.dt")
        dt, end = self._dt, self.problem.end
        start, slack = self.steps * dt, 1e-9 * min(dt, end)
        with np.errstate(all="ignore"):
            rate = self.equation.rate(start, self.y)
            whole = start + dt <= end + slack
            after = self.y + (dt if whole else end - start) * rate
        if not _sound(after):
            raise SolverError(self._explain(rate, after))
        self.time = end if start + dt >= end - slack else (self.steps + 1) * dt
        for due in self._due(self.time + slack):
            state = after if due >= self.time - slack else self.y + (due - start) * rate
            self.frames.append(self._frame(due, state))
        if whole:
            self.y = after
            self.steps += 1
        self._record(after)

    def current(self) -> CellIntegrals:
        return self._frame(self.steps * self._dt, self.y)

    def _explain(self, rate: Array, after: Array) -> str:
        finite = np.isfinite(after).all()
        where = self.grid.centres[np.nan_to_num(after[:-LEDGER], nan=-math.inf).argmin()]
        fault = "negative" if finite else "to NaN or infinity"
        return (
            f"method.dt = {self._dt:g} drives the solution {fault} at t = {self.time:.6g}, "
            f"ω = {where:.6g}. {self._safe_step(rate)}, or remove dt for adaptive steps."
        )

    def _safe_step(self, rate: Array) -> str:
        """Name a step that works, by trying it on the whole run if that is cheap."""
        dt, state, work = self._dt, self.y, 0.0
        for _ in range(8):
            falling = rate[:-LEDGER] < 0
            with np.errstate(all="ignore"):
                allowed = np.fmin.reduce(
                    state[:-LEDGER][falling] / -rate[:-LEDGER][falling], initial=dt
                )
            wanted = max(0.5 * float(allowed), TINY) if allowed > 0 else dt / 10
            unit = 10.0 ** math.floor(math.log10(wanted))
            dt = float(f"{max(1, math.floor(wanted / unit)) * unit:.0e}")
            count = math.ceil(min(self.problem.end / dt, 1e18))
            work += count * (self.grid.cells + 400) ** 2
            if work > _TRIAL_WORK:
                break
            state = np.append(self.frames[0].values, np.zeros(LEDGER))
            for step in range(count):
                with np.errstate(all="ignore"):
                    rate = self.equation.rate(step * dt, state)
                    after = state + dt * rate
                if not _sound(after):
                    break
                state = after
            else:
                return f"Use dt = {dt:g}, which was tried to the end"
        return f"Use dt = {dt:g} or less, which passes this point"


class AdaptiveRun(VolumeRun):
    """Second-order steps that meet the tolerance and keep every cell non-negative."""

    def advance(self) -> None:
        stop = min(self._window()[1], self._due(math.inf)[0])
        remaining = stop - self.time
        while True:
            self._check_steps("use the galerkin scheme, which is made for stiff problems")
            h = fit_step(self._h or 1e-3 * remaining, remaining)
            with np.errstate(all="ignore"):
                stage, end, change = heun_step(self.equation, self.time, self.y, h)
                errors = self._powers @ np.abs(change[:-LEDGER])
                sizes = self._powers @ np.abs(end[:-LEDGER])
                sizes *= 1 + self._floor / sizes[0]
                error = (
                    float((errors / sizes).max()) / self.method.tolerance if errors.any() else 0.0
                )
            factor = min(max(0.9 / math.sqrt(error + 1e-9), 0.1), 1.5) if error < math.inf else 0.1
            if error <= 1 and _sound(stage) and _sound(end):
                break
            self._h = h * min(factor, 0.6)
            self.rejected += 1
            if self.time + self._h == self.time:
                raise SolverError(
                    f"The time step collapsed at t = {self.time:.6g}: the scheme's solution grows "
                    "without bound there. Use finer cells, or the galerkin scheme."
                )
        self._h = max(h * factor, self._h if h == remaining else 0)
        self.time, self.y = stop if h == remaining else self.time + h, end
        self.steps += 1
        self.frames += [self._frame(due, end) for due in self._due(self.time)]
        self._record(end)
