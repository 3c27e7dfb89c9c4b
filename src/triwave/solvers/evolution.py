"""A problem solved in time at each level of the error control, with the adjoint's weights if
needed.

An error that is faint when it is made may be amplified, which a run's own weights cannot foresee.
The adjoint of a loose run shows that, and all later runs then use its weights. If the loose run was
too far off for its adjoint to hold, cheap scouts are repeated, each under the last one's weights.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.records import GalerkinState
from triwave.solution.solution import Solution
from triwave.solvers.adjoint import Influence, Tape
from triwave.solvers.base import Run
from triwave.solvers.galerkin import GalerkinRun

_AMPLIFIED = 4.0  # the effect of one cell's error over its threshold, from which weights are needed
_LINEAR = 0.05  # the largest such effect at which the run is near enough for its adjoint to hold
_SCOUT, _MOST_SCOUTS = Settings(1e-3, 4), 4
_MORE_STEPS = 5  # than a looser run that ended: these are allowed, whatever the default limit
_FIRST_LOOK, _REJECTION_RATE = 24, 1 / 3  # a run with so many steps and rejections is checked early

Report = Callable[[str, Run], None]
"""Called before each step, with the name of the stage."""


class Evolution:
    def __init__(
        self, problem: Problem, method: Method, report: Report, past: Solution | None = None
    ) -> None:
        self._problem, self._method, self._report, self._past = problem, method, report, past
        self._influence: Influence | None = None
        self._narrow = self._checked = False
        self._forecast: Array | None = None
        self._steps = 0

    def solve(self, settings: Settings) -> GalerkinRun:
        """A scout goes first if the run can show no adjoint, or needs a forecast of its nuclei."""
        first = self._method.edges or self._stored(settings) or self._problem.nucleates
        if first and not self._checked:
            self._check(self._scout())
        run, failure = self._run(settings, taped=not self._checked)
        if run.tape and self._check(run):
            run, failure = self._run(settings, taped=False)
        if failure:
            raise failure
        return run

    def _check(self, run: GalerkinRun) -> bool:
        """Find the weights, and return whether there are any."""
        found, run.tape = _replay(run), None
        self._checked = run.done
        if not (found and _is_amplified(found, run)):
            return False
        for _ in range(_MOST_SCOUTS):
            self._influence = found if run.done else self._influence
            if run.done and found.by_cells < _LINEAR:
                break
            self._narrow = True
            found = _replay(run := self._scout()) or found
        self._checked = True
        return True

    def _scout(self) -> GalerkinRun:
        problem = replace(self._problem, variations=())
        method = Method(tolerance=self._method.tolerance, max_steps=self._method.max_steps)
        run = GalerkinRun(problem, method, replace(_SCOUT, narrow=self._narrow), self._influence)
        run.tape = Tape()
        self._finish(run, "Computing error sensitivities")
        return run

    def _run(self, settings: Settings, taped: bool) -> tuple[GalerkinRun, SolverError | None]:
        settings = replace(settings, narrow=self._narrow)
        past = None if self._influence else self._stored(settings)
        run = GalerkinRun(self._problem, self._method, settings, self._influence, past)
        run.tape = Tape() if taped else None
        if not self._method.max_steps:
            run.max_steps = max(run.max_steps, _MORE_STEPS * self._steps)
        failure = self._finish(run, f"Solving at {settings.tolerance:.0e}")
        self._steps = run.steps if run.done else self._steps
        return run, failure

    def _finish(self, run: GalerkinRun, stage: str) -> SolverError | None:
        """A run that rejects many steps is left as soon as it is seen to amplify its errors."""
        look, run.weights.forecast = _FIRST_LOOK, self._forecast
        try:
            while not run.done:
                self._report(stage, run)
                run.check_regular()
                run.advance()
                if run.steps == look and not self._narrow:
                    look *= 2
                    hasty = run.rejected > _REJECTION_RATE * run.steps
                    found = _replay(run) if hasty else None
                    if found and _is_amplified(found, run):
                        break
        except SolverError as error:
            return error
        if run.done and self._problem.nucleates:
            self._forecast = np.abs([frame.moments()[:2] for frame in run.frames])
        return None

    def _stored(self, settings: Settings) -> Solution | None:
        """The run to continue, if it has these very settings."""
        past = self._past
        if not (past and isinstance(past.state, GalerkinState)):
            return None
        same = Settings(past.state.tolerance, past.state.degree) == settings
        return past if same and past.frames[0].basis == self._problem.basis else None


def _replay(run: GalerkinRun) -> Influence | None:
    lowest = int(run.problem.number_diverges)
    return run.tape.replay(run.problem.times, run.weights.floor, lowest) if run.tape else None


def _is_amplified(influence: Influence, run: GalerkinRun) -> bool:
    return influence.by_cells > _AMPLIFIED * run.refinement.threshold
