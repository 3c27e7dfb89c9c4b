"""Estimate the error of a finished run, and solve again while it is above the tolerance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from triwave.cases.schema import Method
from triwave.errors import SolverError
from triwave.schemes.galerkin.settings import Settings, degree_for
from triwave.solvers import estimate
from triwave.solvers.base import Run
from triwave.solvers.galerkin import GalerkinRun

# These bound the time that a missed tolerance can cost to a few solves.
_RETRIES = 2
_AIM = 0.5  # of the tolerance, for the error of a retry
_TIGHTENING = (0.01, 0.1)  # the range of a retry's tolerance over the last one
_OUT_OF_REACH = 30.0  # the error over the tolerance that a crowded mesh cannot make up for
_TIGHTEST = 1e-10  # round-off ends the gain


class ErrorControl:
    """`run` is the best run so far. `finish` steps another to its end, under a stage's name."""

    def __init__(
        self, run: GalerkinRun, method: Method, finish: Callable[[Run, str], None]
    ) -> None:
        self.run, self._method, self._finish = run, method, finish
        self._fixed = method.edges is not None
        self.warnings: list[str] = []

    def estimate(self) -> float | None:
        tolerance = self._method.tolerance
        settings = estimate.companion(self.run.achieved, self._fixed, self.run.economised)
        other = self._repeat(settings, "Estimating the error") or self._repeat(
            replace(settings, tolerance=tolerance / 2, thrift=1.0), "Estimating the error"
        )
        if other is None:
            self.warnings.append(
                "The error could not be estimated, because the comparison run failed. "
                "Compare with a run at a tighter method.tolerance before you trust this one."
            )
            return None
        error = self._tighten(self._error(self.run, other))
        if error > tolerance:
            remedy = "Refine method.edges" if self._fixed else "Raise method.max_cells"
            self.warnings.append(
                f"The tolerance of {tolerance:g} was missed: the error is about {error:.1e}. "
                f"{remedy}, or accept this accuracy."
            )
        return error

    def _tighten(self, error: float) -> float:
        tolerance = self._method.tolerance
        for _ in range(_RETRIES):
            run = self.run
            far_off = error > _OUT_OF_REACH * tolerance and run.adapter.crowded(run.most_cells)
            hopeless = self._fixed or run.economised or far_off
            if error <= tolerance or hopeless or run.settings.tolerance < _TIGHTEST:
                break
            tighter = run.settings.tolerance * float(
                np.clip(_AIM * tolerance / error, *_TIGHTENING)
            )
            settings = Settings(tighter, self._method.degree or degree_for(tighter))
            if not (other := self._repeat(settings, "Solving more tightly")):
                break
            error, self.run = self._error(other, run), other
        return error

    def _repeat(self, settings: Settings, stage: str) -> GalerkinRun | None:
        """The same problem with other settings; None if that run fails."""
        times = np.array([frame.time for frame in self.run.frames])
        try:
            run = GalerkinRun(replace(self.run.problem, times=times), self._method, settings)
            self._finish(run, stage)
        except SolverError:
            return None
        return run

    def _error(self, run: GalerkinRun, other: GalerkinRun) -> float:
        distance = estimate.relative_distance(run.frames, other.frames)
        return estimate.share_of(distance, run.achieved, other.achieved, self._fixed)
