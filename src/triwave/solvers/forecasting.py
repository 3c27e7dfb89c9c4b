"""The levels of the error control on cells that follow the growth.

Each run is weighed by the moments that the one before it found: the first nuclei count by those to
come, and a spectrum that dwindles by what will be left of it.
"""

from contextlib import suppress
from dataclasses import replace

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.schemes.galerkin.settings import Settings
from triwave.solvers.collocation import CollocationRun
from triwave.solvers.levels import Levels

_SCOUT = Settings(1e-2, 4)


class Forecasting(Levels):
    def solve(self, settings: Settings) -> CollocationRun:
        """A scout goes first, unless the run is no tighter than one."""
        if not self._forecasts and settings.tolerance < _SCOUT.tolerance:
            problem = replace(self._problem, variations=())
            method = Method(tolerance=self._method.tolerance, max_steps=self._method.max_steps)
            with suppress(SolverError):
                self._finish(CollocationRun(problem, method, _SCOUT), "Estimating the sizes")
        past = self._stored(settings)
        run = CollocationRun(self._problem, self._method, settings, self._forecasts, past)
        self._finish(run, f"Solving at {settings.tolerance:.0e}")
        return run
