"""From a case to a result: choose the scheme, run it, and estimate the error."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.cases.stored_case import holds_callables
from triwave.cases.variation import varied_problem
from triwave.errors import SolverError
from triwave.model.fingerprint import fingerprint
from triwave.model.problem import Problem
from triwave.numerics.threads import blas_threads
from triwave.schemes.galerkin.settings import Cells, Settings, degree_for
from triwave.solution.records import GalerkinState, Status
from triwave.solution.slopes import Slopes
from triwave.solution.solution import Solution
from triwave.solvers.adjoint import Tape
from triwave.solvers.base import Run
from triwave.solvers.error_control import ErrorControl
from triwave.solvers.galerkin import GalerkinRun
from triwave.solvers.steering import Steering
from triwave.solvers.tangent import Tangent

Watch = Callable[[str, float, Callable[[], Solution]], None]
"""Called after each step with the stage, its share done, and a way to get the result so far."""

# glibc keeps as much freed memory as its largest freed block, up to 32 MiB, and returns the rest
# to the system. Without one such block, every step would fault its arrays' pages in again.
_HEAP = 31 * 2**20


def integrate(case: Case, earlier: Solution | None = None, watch: Watch | None = None) -> Solution:
    """Solve `case`, from the start or from where an `earlier` result of it stopped."""
    with blas_threads(1):
        return _Driver(case, partial(build_problem, case), watch).solve(earlier)


def differentiate(
    case: Case, values: Mapping[str, float], watch: Watch | None = None
) -> tuple[Solution, list[Slopes]]:
    """With each frame's derivatives by the parameters that have these `values` in the case."""
    with blas_threads(1):
        driver = _Driver(case, partial(varied_problem, case, values), watch)
        solution = driver.solve(None)
    assert driver.tangent is not None
    return solution, driver.tangent.slopes(solution.frames)


def settings_for(case: Case) -> Settings:
    """On whole sizes no pieces share blocks, so fewer cells of a higher degree are faster."""
    method, whole = case.method, bool(case.domain.discrete)
    given = whole or any(data.table for data in case.data().values())
    degree = min(degree_for(method.tolerance, Cells.GIVEN if given else Cells.FREE) + whole, 7)
    return Settings(method.tolerance, method.degree or degree)


class _Driver:
    def __init__(self, case: Case, build: Callable[[], Problem], watch: Watch | None) -> None:
        self._case, self._method, self._watch = case, case.method, watch
        self._started = time.perf_counter()
        np.empty(_HEAP, np.uint8)
        self._problem = build()
        self._warnings: list[str] = []
        self._steering: Steering | None = None
        self.tangent: Tangent | None = None

    def solve(self, earlier: Solution | None) -> Solution:
        try:
            return self._solve(earlier)
        finally:  # the steering calls back here, and that cycle would hold the operators' memory
            self.tangent = self._steering.run.tangent if self._steering else None
            self._steering = None

    def _solve(self, earlier: Solution | None) -> Solution:
        self._run = run = self._start(earlier)
        if isinstance(run, GalerkinRun):
            run.tape = None if earlier or self._case.domain.discrete else Tape()
            self._steering = Steering(run, self._method, self._finish)
        try:
            if self._steering:
                self._steering.solve()
            else:
                self._finish(run, "Solving", None)
        except SolverError as error:
            raise SolverError(str(error), self._solution("failed", message=str(error))) from None
        if not (self._steering and self._method.estimate_error):
            return self._solution("complete")
        control = ErrorControl(self._steering, self._method)
        estimate = control.estimate()
        self._warnings += control.warnings
        return self._solution("complete", estimate)

    def _start(self, past: Solution | None) -> Run:
        problem, method = self._problem, self._method
        if past and past.state and isinstance(self._case.time.save, list):
            saved = past.times[: past.state.frames]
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
        if past and isinstance(past.state, GalerkinState):
            settings = Settings(past.state.tolerance, past.state.degree)
        return GalerkinRun(problem, method, settings, past)

    def _finish(self, run: Run, stage: str, steps: int | None) -> None:
        while not (run.done or (steps and run.steps >= steps)):
            run.advance()
            if self._watch:
                self._watch(stage, run.time / run.problem.end, lambda: self._solution("unfinished"))

    def _solution(
        self, status: Status, error: float | None = None, message: str | None = None
    ) -> Solution:
        run = self._steering.run if self._steering else self._run
        facts = run.facts(error)
        facts = replace(
            facts,
            status=status,
            seconds=time.perf_counter() - self._started,
            message=message,
            warnings=[*facts.warnings, *self._warnings],
        )
        solution = run.solution(self._case, facts)
        if holds_callables(self._case):
            solution.state = replace(run.state(), fingerprint=fingerprint(run.problem, run.time))
        return solution
