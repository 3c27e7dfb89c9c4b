"""The levels of the error control on cells that follow the growth.

Each run is weighed by the moments that the one before it found: the first nuclei count by those to
come, and a spectrum that dwindles by what will be left of it.
"""

from triwave.schemes.galerkin.settings import Settings
from triwave.solvers.collocation import CollocationRun
from triwave.solvers.levels import Levels


class Forecasting(Levels):
    def _solve(self, settings: Settings) -> CollocationRun:
        self._forecast(settings, CollocationRun)
        past = self._stored(settings)
        run = CollocationRun(self._problem, self._method, settings, self._forecasts, past)
        self._finish(run, f"Solving at {settings.tolerance:.0e}")
        return run
