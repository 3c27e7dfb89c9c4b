"""The levels of the error control on fixed cells, with the adjoint's weights if they are needed.

An error that is faint when it is made may be amplified, which a run's own weights cannot show.
The adjoint of a loose run shows that, and all later runs then use its weights. If the loose run was
too far off for its adjoint to hold, cheap scouts are repeated, each under the last one's weights.
"""

from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.schemes.galerkin.settings import Settings
from triwave.solvers.adjoint import Influence, Tape
from triwave.solvers.galerkin import GalerkinRun
from triwave.solvers.levels import Levels

_AMPLIFIED = 4.0  # the effect of one cell's error over its threshold, from which weights are needed
_LINEAR = 0.05  # the largest such effect at which the run is near enough for its adjoint to hold
_SCOUT, _MOST_SCOUTS = Settings(1e-3, 4), 4
_FIRST_LOOK, _REJECTION_RATE = 24, 1 / 3  # a run with so many steps and rejections is checked early


class Evolution(Levels):
    _influence: list[Influence] | None = None
    _narrow = _checked = False

    def _solve(self, settings: Settings) -> GalerkinRun:
        """A scout goes first if the run itself can show no adjoint."""
        if not self._method.edges and any(
            x.upstream or x.nucleation for x in self._problem.populations
        ):
            self._forecast(settings, GalerkinRun)
        run = self._started(settings)  # a grid that cannot be held is refused before the scout
        if (self._method.edges or self._stored(settings)) and not self._checked:
            run = self._started(settings) if self._check(self._scout()) else run
        run.tape, stage = None if self._checked else Tape(), f"Solving at {settings.tolerance:.0e}"
        failure = self._attempt(run, stage)
        if run.tape and self._check(run):
            failure = self._attempt(run := self._started(settings), stage)
        if failure:
            raise failure
        return run

    def _started(self, settings: Settings) -> GalerkinRun:
        settings = replace(settings, narrow=self._narrow)
        past = None if self._influence else self._stored(settings)
        return GalerkinRun(
            self._problem, self._method, settings, self._influence, past, self._forecasts
        )

    def _check(self, run: GalerkinRun) -> bool:
        """Find the weights, and return whether there are any."""
        found, run.tape = _replay(run), None
        self._checked = run.done
        if not (found and _is_amplified(found, run)):
            return False
        for _ in range(_MOST_SCOUTS):
            self._influence = found if run.done else self._influence
            if run.done and max(each.by_cells for each in found) < _LINEAR:
                break
            self._narrow = True
            found = _replay(run := self._scout()) or found
        self._checked = True
        return True

    def _scout(self) -> GalerkinRun:
        problem = replace(self._problem, variations=())
        method = Method(tolerance=self._method.tolerance, max_steps=self._method.max_steps)
        run = GalerkinRun(
            problem,
            method,
            replace(_SCOUT, narrow=self._narrow),
            self._influence,
            None,
            self._forecasts,
        )
        run.tape = Tape()
        self._attempt(run, "Computing error sensitivities")
        return run

    def _attempt(self, run: GalerkinRun, stage: str) -> SolverError | None:
        """A run that rejects many steps is left as soon as it is seen to amplify its errors."""
        look = _FIRST_LOOK

        def amplifies() -> bool:
            nonlocal look
            if run.steps != look or self._narrow:
                return False
            look *= 2
            found = _replay(run) if run.rejected > _REJECTION_RATE * run.steps else None
            return bool(found and _is_amplified(found, run))

        try:
            self._finish(run, stage, amplifies)
        except SolverError as error:
            return error
        return None


def _replay(run: GalerkinRun) -> list[Influence] | None:
    lowest = int(run.problem.together.number_diverges)
    floors = np.array([each.floor + each.noise[1] for each in run.weights])
    return run.tape.replay(run.problem.times, floors, lowest) if run.tape else None


def _is_amplified(influence: list[Influence], run: GalerkinRun) -> bool:
    return any(each.by_cells > _AMPLIFIED * run.refinement.threshold for each in influence)
