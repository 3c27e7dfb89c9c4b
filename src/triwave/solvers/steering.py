"""Solve again, under the adjoint's weights, while errors grow more than a run foresaw."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.schemes.galerkin.influence import Influence
from triwave.schemes.galerkin.settings import Cells, Settings, degree_for
from triwave.solvers.adjoint import Tape, Verdict
from triwave.solvers.base import Run
from triwave.solvers.galerkin import GalerkinRun

# Over `benchmarks/accuracy.py`, runs that meet the tolerance stay well under the first two.
_AMPLIFIED = 30.0  # a cell's error times its influence, over the threshold
_ADDED_UP = 15.0  # the steps' errors together, over the tolerance; they are those of order 4
_AIMED_SUM = 3.0  # the same for a run that is repeated
# These were set on `cloud`, for the least time.
_FIRST_LOOK, _STUMBLING = 24, 1 / 3  # steps, and the rejected ones over them
_SCOUT, _SCOUT_DEGREE, _FIRST_PACE, _MARGIN = 1e-3, 4, 0.1, 0.6
_STEERINGS = 3  # repeats, at most

Finish = Callable[[Run, str, int | None], None]
"""Steps a run under a stage's name, to its end or to a number of steps."""


class Steering:
    def __init__(self, run: GalerkinRun, method: Method, finish: Finish) -> None:
        self.run = run
        """The best run so far."""
        self._method, self._finish, self._fixed = method, finish, method.edges is not None
        self._influence: Influence | None = None
        self._verdict: Verdict | None = None

    def solve(self) -> None:
        """Finish the run, and solve again while the adjoint shows errors that grow unforeseen."""
        run = self.run
        verdict = self._watched(run)
        if verdict and not run.done:
            scout = replace(run.settings, tolerance=_SCOUT, degree=_SCOUT_DEGREE, careful=True)
            found = self.repeat(scout, "Looking for what grows", taped=True, kept=False)
            verdict = (found and self._replay(found)) or verdict
            self._influence = verdict.influence
            tolerance = _MARGIN * run.settings.tolerance
            settings = replace(self._careful(), tolerance=tolerance, pace=_FIRST_PACE)
            if again := self.repeat(settings, "Solving again", taped=True):
                self.run, verdict = again, self._replay(again)
            else:
                self._influence, verdict = None, None
                self._finish(run, "Solving", None)
        for _ in range(_STEERINGS):
            if not verdict or self.run.blurred or not (mended := self._corrected(verdict)):
                break
            if not (again := self.repeat(mended, "Solving again", taped=True)):
                break
            self.run, verdict = again, self._replay(again)
        self._verdict = verdict

    def _careful(self) -> Settings:
        settings = self.run.settings
        degree = min(settings.degree, degree_for(settings.tolerance, Cells.GIVEN))
        return replace(settings, careful=True, degree=self._method.degree or degree)

    def _watched(self, run: GalerkinRun) -> Verdict | None:
        """A run that stumbles is judged on the way, and left unfinished if it follows noise."""
        steps = _FIRST_LOOK
        while True:
            self._finish(run, "Solving", steps)
            if run.done:
                return self._replay(run)
            stumbles = run.tape and not self._fixed and run.rejected > _STUMBLING * run.steps
            verdict = run.tape.replay(run.problem.times) if run.tape and stumbles else None
            if _amplified(verdict, run) > 1:
                return verdict
            steps *= 2

    def _replay(self, run: GalerkinRun) -> Verdict | None:
        tape, run.tape = run.tape, None
        return tape.replay(run.problem.times) if tape else None

    def _corrected(self, verdict: Verdict) -> Settings | None:
        """Settings that mend what the verdict found; None if it found nothing."""
        run, settings = self.run, self.run.settings
        if _amplified(verdict, run) > 1 and not self._fixed:
            self._influence, settings = verdict.influence, self._careful()
        if (over := verdict.in_time / run.stepping.tolerance) > _ADDED_UP:
            settings = replace(settings, pace=settings.pace * max(_AIMED_SUM / over, 1e-3))
        elif self._influence is not verdict.influence:
            return None
        return settings

    def doubt(self) -> float:
        """What the last verdict still found amiss, which a companion run would share."""
        over = 0.0 if self._fixed else _amiss(self._verdict, self.run)
        return 3 * self.run.achieved.tolerance * over if over > 1 else 0.0

    def trusts(self, run: GalerkinRun) -> bool:
        """Whether the errors of a taped run grew no more than it foresaw."""
        return _amiss(self._replay(run), run) <= 1

    @property
    def strain(self) -> float:
        """By how much fixed edges fell short of a mesh that adapts; they did not, up to 1."""
        return max(self.run.adapter.strain, _amplified(self._verdict, self.run))

    def repeat(
        self,
        settings: Settings,
        stage: str,
        taped: bool = False,
        kept: bool = True,
        method: Method | None = None,
    ) -> GalerkinRun | None:
        """The same problem with other settings, or another `method`; None if that run fails.

        Only a run that may be `kept` carries its fluxes, and the derivatives by parameters.
        """
        times = np.union1d(
            [frame.time for frame in self.run.frames],
            self.run.problem.times[self.run.problem.times > self.run.time],
        )
        problem = self.run.problem
        problem = replace(problem, times=times, variations=problem.variations if kept else ())
        settings, method = replace(settings, fluxes=kept), method or self._method
        try:
            run = GalerkinRun(problem, method, settings, None, self._influence, self.run)
            run.tape = Tape() if taped else None
            self._finish(run, stage, None)
        except SolverError:
            return None
        return run


def _amplified(verdict: Verdict | None, run: GalerkinRun) -> float:
    """Above 1 if a cell's error counts for far more than its weight foresaw."""
    return verdict.in_space / run.adapter.threshold / _AMPLIFIED if verdict else 0.0


def _amiss(verdict: Verdict | None, run: GalerkinRun) -> float:
    """Above 1 if the errors of the cells or of the steps count for too much."""
    if not verdict:
        return 0.0
    return max(_amplified(verdict, run), verdict.in_time / run.achieved.tolerance / _ADDED_UP)
