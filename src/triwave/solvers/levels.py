"""A problem solved in time at each level of the error control."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.model.population import Population
from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.weights import Forecast
from triwave.solution.records import GalerkinState
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum
from triwave.solvers.base import Run
from triwave.solvers.timed import TimedRun

_MORE_STEPS = 5  # than a looser run that ended: these are allowed, whatever the default limit

_SCOUT = Settings(1e-2, 4)
_FAINT = 0.01  # of the number or the mass upstream

Report = Callable[[str, Run], None]
"""Called before each step, with the name of the stage."""


class Levels(ABC):
    """A run may learn from the looser ones before it, or continue a `past` one."""

    def __init__(
        self, problem: Problem, method: Method, report: Report, past: Solution | None = None
    ) -> None:
        self._problem, self._method, self._report, self._past = problem, method, report, past
        self._steps = 0
        self._forecasts: list[Forecast] = []
        """For each population, from the last run that ended."""

    def solve(self, settings: Settings) -> TimedRun:
        """A run without a forecast measures a population by those upstream. It is made again if
        one turns out to be far smaller than they are."""
        run = self._solve(settings)
        if not any(each.forecast for each in run.weights) and self._has_faint_population():
            return self._solve(settings)
        return run

    @abstractmethod
    def _solve(self, settings: Settings) -> TimedRun: ...

    def _has_faint_population(self) -> bool:
        sizes = [each.values[1:, :2] for each in self._forecasts]
        return any(
            (sizes[each.place] < _FAINT * sizes[other.place]).any()
            for each in self._problem.populations
            for other in each.upstream
        )

    def _forecast(
        self, settings: Settings, start: Callable[[Problem, Method, Settings], TimedRun]
    ) -> None:
        """Find the sizes to come by a loose run, unless these `settings` are as loose."""
        if not self._forecasts and settings.tolerance < _SCOUT.tolerance:
            method = Method(tolerance=self._method.tolerance, max_steps=self._method.max_steps)
            with suppress(SolverError):
                scout = start(replace(self._problem, variations=()), method, _SCOUT)
                self._finish(scout, "Estimating the sizes")

    def _finish(self, run: TimedRun, stage: str, leave: Callable[[], bool] = lambda: False) -> None:
        """Step to the end, or until it is time to `leave` the run."""
        if not self._method.max_steps:
            run.max_steps = max(run.max_steps, _MORE_STEPS * self._steps)
        while not (run.done or leave()):
            self._report(stage, run)
            run.check_regular()
            run.advance()
        if run.done:
            self._steps, times = run.steps, np.array([frame.time for frame in run.frames])
            self._forecasts = [
                Forecast(times, np.abs([_sizes(frame, each) for frame in run.frames]))
                for each in run.problem.populations
            ]

    def _stored(self, settings: Settings) -> Solution | None:
        """The run to continue, if it has these very settings."""
        past = self._past
        if not (past and isinstance(past.state, GalerkinState)):
            return None
        same = Settings(past.state.tolerance, past.state.degree) == settings
        return past if same and past.frames[0].basis == self._problem.basis else None


def _sizes(frame: Spectrum, population: Population) -> Array:
    """M0 to M3, and the population's scalars. A number that diverges gives no scale."""
    scalars = [frame.scalars[each.name] for each in population.scalars]
    return np.append(np.nan_to_num(frame.part(population.name).moments(), posinf=0), scalars)
