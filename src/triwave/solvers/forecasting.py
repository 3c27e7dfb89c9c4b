"""The levels of the error control on cells that follow the growth.

Each run is weighed by the moments that the one before it found: the first nuclei count by those to
come, and a spectrum that dwindles by what will be left of it.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.weights import Forecast
from triwave.solvers.collocation import CollocationRun
from triwave.solvers.levels import Levels

_SCOUT = Settings(1e-2, 4)


class Forecasting(Levels):
    _forecast: Forecast | None = None

    def solve(self, settings: Settings) -> CollocationRun:
        """A scout goes first, unless the run is no tighter than one."""
        if self._forecast is None and settings.tolerance < _SCOUT.tolerance:
            problem = replace(self._problem, variations=())
            method = Method(tolerance=self._method.tolerance, max_steps=self._method.max_steps)
            with suppress(SolverError):
                self._run(CollocationRun(problem, method, _SCOUT), "Estimating the sizes")
        past = self._stored(settings)
        run = CollocationRun(self._problem, self._method, settings, self._forecast, past)
        return self._run(run, f"Solving at {settings.tolerance:.0e}")

    def _run(self, run: CollocationRun, stage: str) -> CollocationRun:
        self._finish(run, stage)
        times = np.array([frame.time for frame in run.frames])
        self._forecast = Forecast(
            times, np.abs([[*x.moments(), *x.scalars.values()] for x in run.frames])
        )
        return run
