"""From a case to a result: choose the scheme, run it, and estimate the error."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.cases.sections import Method
from triwave.cases.stored_case import holds_callables
from triwave.cases.variation import varied_problem
from triwave.errors import InputError, SolverError
from triwave.model.fingerprint import fingerprint
from triwave.model.problem import Problem
from triwave.numerics.threads import blas_threads
from triwave.numerics.types import Array
from triwave.solution.records import Status
from triwave.solution.slopes import Slopes, largest_effect
from triwave.solution.solution import Solution
from triwave.solvers.base import Run
from triwave.solvers.estimate import Estimated, solve_in_time

_LEAP, _MOST_TRIALS = 1e9, 4  # of a unit whose effect could not be measured

Watch = Callable[[str, float, Callable[[], Solution]], None]
"""Called at each step with the stage, its share done, and a way to get the result so far."""


def integrate(case: Case, earlier: Solution | None = None, watch: Watch | None = None) -> Solution:
    """Solve `case`, from the start or from where an `earlier` result of it stopped."""
    driver = _Driver(case, watch)
    with blas_threads(1):
        return driver.solve(build_problem(case), earlier)[0]


def differentiate(
    case: Case, values: Mapping[str, float], watch: Watch | None = None
) -> tuple[Solution, list[Slopes]]:
    """The solution, and each frame's derivatives by the parameters that have these `values`."""
    driver = _Driver(case, watch)
    with blas_threads(1):
        return driver.solve(varied_problem(case, values, _units(case, values)), None)


def _units(case: Case, values: Mapping[str, float]) -> dict[str, float]:
    """The unit of each parameter that is 0: the change that alters the solution by about its own
    size.

    Loose runs measure it. An exponent of the model is a pure number, and needs none.
    """
    loose = case.model_copy(update={"method": Method(tolerance=1e-2, estimate_error=False)})
    units = {name: 1.0 for name, x in values.items() if x == 0 and not name.startswith("model.")}
    for name in units:
        for _ in range(_MOST_TRIALS):
            try:
                problem = varied_problem(loose, {name: 0.0}, units)
                effect = units[name] * largest_effect(_Driver(loose, None).solve(problem, None)[1])
            except (InputError, SolverError):  # the change may have turned a rate negative
                effect = _LEAP
            units[name] /= effect or 1 / _LEAP
            if 1e-3 < effect < 1e3:
                break
        else:  # it has no effect, or a fault that the run itself will name
            units[name] = 1.0
    return units


class _Driver:
    def __init__(self, case: Case, watch: Watch | None) -> None:
        self._case, self._watch, self._started = case, watch, time.perf_counter()
        self._warnings = _ignored_keys(case)
        self._running: Run | None = None
        self._half_rate = False

    def solve(self, problem: Problem, past: Solution | None) -> tuple[Solution, list[Slopes]]:
        if past and past.state:
            self._half_rate = past.state.half_rate
            problem = replace(problem, times=self._times(problem, past.times[: past.state.frames]))
        try:
            if self._case.method.scheme == "galerkin":
                found = solve_in_time(problem, self._case.method, self._report, past)
            else:
                found = self._finite_volumes(problem, past)
        except SolverError as error:
            if self._running is None:
                raise
            reached = self._solution(self._running, "failed", message=str(error))
            raise SolverError(str(error), reached) from None
        self._warnings += found.warnings
        return self._solution(found.run, "complete", found.error), found.slopes

    def _times(self, problem: Problem, saved: Array) -> Array:
        """A continued run keeps the times that it has saved, and adds only later ones."""
        late = np.setdiff1d(problem.times[problem.times < saved[-1]], saved)
        if len(late) and isinstance(self._case.time.save, list):
            self._warnings.append(
                f"t = {late[0]:g} of time.save had passed before the run was continued, so it "
                "is not saved. Run from the start to get it."
            )
        return np.union1d(saved, problem.times[problem.times > saved[-1]])

    def _finite_volumes(self, problem: Problem, past: Solution | None) -> Estimated:
        from triwave.solvers.fv import AdaptiveRun, EulerRun

        method = self._case.method
        run = (EulerRun if method.dt else AdaptiveRun)(problem, method, past)
        while not run.done:
            self._report("Solving", run)
            run.advance()
        return Estimated(run, None, [], [])

    def _report(self, stage: str, run: Run) -> None:
        self._running = run
        if self._watch:
            self._watch(
                stage, run.time / run.problem.end, lambda: self._solution(run, "unfinished")
            )

    def _solution(
        self, run: Run, status: Status, error: float | None = None, message: str | None = None
    ) -> Solution:
        facts = run.facts(error)
        facts = replace(
            facts,
            status=status,
            seconds=time.perf_counter() - self._started,
            message=message,
            warnings=[*facts.warnings, *self._warnings],
        )
        solution = run.solution(self._case, facts)
        solution.state = solution.state and replace(solution.state, half_rate=self._half_rate)
        if solution.state and holds_callables(self._case):
            solution.state = replace(solution.state, fingerprint=fingerprint(run.problem, run.time))
        return solution


def _ignored_keys(case: Case) -> list[str]:
    method = case.method
    if method.scheme != "galerkin":
        return ["method.degree is ignored: it is for the galerkin scheme."] if method.degree else []
    unused = [f"method.{key}" for key in ("grid", "cells", "dt") if getattr(method, key)]
    return (
        [
            f"The galerkin scheme chooses its own cells and steps, and ignores "
            f"{', '.join(unused)}. Set method.scheme = 'fv' to use them, or fix method.edges."
        ]
        if unused
        else []
    )
