"""From a case to a result: choose the scheme, run it, and estimate the error."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from triwave.errors import SolverError
from triwave.io.schema import Case
from triwave.model.problem import Problem, build_problem
from triwave.numerics.threads import blas_threads
from triwave.results.result import Result
from triwave.schemes.galerkin.settings import Settings, degree_for
from triwave.solvers import estimate
from triwave.solvers.base import Past, Run
from triwave.solvers.galerkin import GalerkinRun

Watch = Callable[[str, float, Callable[[], Result]], None]
"""Called after each step with the stage, its share done, and a way to get the result so far."""

_RETRIES = 2


def integrate(case: Case, earlier: Result | None = None, watch: Watch | None = None) -> Result:
    """Solve `case`, from the start or from where an `earlier` result of it stopped."""
    with blas_threads(1):
        return _Driver(case, watch).solve(earlier)


def settings_for(case: Case) -> Settings:
    return Settings(case.method.tolerance, case.method.degree or degree_for(case.method.tolerance))


def package(case: Case, run: Run, status: str = "complete", **info: Any) -> Result:
    """The result of a run. One that stopped early gains its last state as an extra frame."""
    frames, state = list(run.frames), run.state() | {"frames": len(run.frames)}
    if not run.done and (last := run.current()).time > frames[-1].time:
        frames.append(last)
    warnings = [*run.problem.warnings, *run.warnings, *info.pop("warnings", [])]
    counts = {"steps": run.steps, "rejected_steps": run.rejected, **run.statistics()}
    facts = {"status": status, **counts, "inputs": run.problem.inputs, **info, "warnings": warnings}
    return Result(case, frames, np.array(run.history), state, facts, run.problem.system)


class _Driver:
    def __init__(self, case: Case, watch: Watch | None) -> None:
        self._case, self._method, self._watch = case, case.method, watch
        self._started = time.perf_counter()
        self._problem = build_problem(case)
        self._warnings: list[str] = []

    def solve(self, earlier: Result | None) -> Result:
        self._run = self._start(_past(earlier) if earlier else None)
        try:
            self._finish(self._run, "Solving")
        except SolverError as error:
            result = self._result("failed", message=str(error))
            raise SolverError(str(error), result) from None
        if isinstance(self._run, GalerkinRun) and self._method.estimate_error:
            return self._result("complete", error_estimate=self._estimate(self._run))
        return self._result("complete")

    def _start(self, past: Past | None) -> Run:
        problem, method = self._problem, self._method
        if past and isinstance(self._case.time.save, list):
            saved = [frame.time for frame in past.frames]
            if len(late := np.setdiff1d(problem.times[problem.times < saved[-1]], saved)):
                self._warnings.append(
                    f"t = {late[0]:g} of time.save had passed before the run was continued, so it "
                    "is not saved. Run from the start to get it."
                )
        if method.scheme != "galerkin":
            from triwave.solvers.fv import AdaptiveRun, EulerRun

            if method.degree:
                self._warnings.append("method.degree is ignored: it is for the galerkin scheme.")
            return (EulerRun if method.dt else AdaptiveRun)(problem, method, past)
        if unused := [f"method.{key}" for key in ("grid", "cells", "dt") if getattr(method, key)]:
            self._warnings.append(
                f"The galerkin scheme chooses its own cells and steps, and ignores "
                f"{', '.join(unused)}. Set method.scheme = 'fv' to use them, or fix method.edges."
            )
        settings = settings_for(self._case)
        if past:
            settings = Settings(past.state["tolerance"], past.state["degree"])
        return GalerkinRun(problem, method, settings, past)

    def _finish(self, run: Run, stage: str) -> None:
        while not run.done:
            run.advance()
            if self._watch:
                self._watch(stage, run.time / run.problem.end, lambda: self._result("unfinished"))

    def _result(self, status: str, **info: Any) -> Result:
        seconds = time.perf_counter() - self._started
        return package(
            self._case, self._run, status, seconds=seconds, warnings=self._warnings, **info
        )

    def _repeat(self, settings: Settings, stage: str) -> GalerkinRun | None:
        """The same problem with other settings; None if that run fails."""
        times = np.array([frame.time for frame in self._run.frames])
        problem: Problem = replace(self._problem, times=times)
        try:
            run = GalerkinRun(problem, self._method, settings)
            self._finish(run, stage)
        except SolverError:
            return None
        return run

    def _estimate(self, run: GalerkinRun) -> float | None:
        """Estimate the error, and solve again more tightly while it is above the tolerance."""
        tolerance, fixed = self._method.tolerance, self._method.edges is not None
        settings = estimate.companion(run.achieved, fixed, run.economised)
        other = self._repeat(settings, "Estimating the error")
        other = other or self._repeat(
            replace(settings, tolerance=tolerance / 2, thrift=1.0), "Estimating the error"
        )
        if other is None:
            self._warnings.append(
                "The error could not be estimated, because the comparison run failed. "
                "Compare with a run at a tighter method.tolerance before you trust this one."
            )
            return None
        error = _error(run, other, fixed)
        for _ in range(_RETRIES):
            hopeless = fixed or run.economised or (error > 30 * tolerance and run.crowded)
            if error <= tolerance or hopeless or run.settings.tolerance < 1e-10:
                break
            tighter = run.settings.tolerance * min(max(0.5 * tolerance / error, 0.01), 0.1)
            settings = Settings(tighter, self._method.degree or degree_for(tighter))
            if not (other := self._repeat(settings, "Solving more tightly")):
                break
            error, self._run, run = _error(other, run, fixed), other, other
        if error > tolerance:
            remedy = "Refine method.edges" if fixed else "Raise method.max_cells"
            self._warnings.append(
                f"The tolerance of {tolerance:g} was missed: the error is about {error:.1e}. "
                f"{remedy}, or accept this accuracy."
            )
        return error


def _error(run: GalerkinRun, other: GalerkinRun, fixed: bool) -> float:
    distance = estimate.relative_distance(run.frames, other.frames)
    return estimate.share_of(distance, run.achieved, other.achieved, fixed)


def _past(result: Result) -> Past:
    return Past(result._state, result._frames[: result._state["frames"]], result._history)
