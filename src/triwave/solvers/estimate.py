"""A run in time with its error: by the error control, or on fixed edges by a run that adapts."""

from typing import NamedTuple

import numpy as np

from triwave.cases.sections import Method
from triwave.model.problem import Problem
from triwave.numerics.thinning import evenly
from triwave.solution import distance
from triwave.solution.slopes import Slopes
from triwave.solution.solution import Solution
from triwave.solvers import control
from triwave.solvers.base import Run
from triwave.solvers.evolution import Evolution
from triwave.solvers.forecasting import Forecasting
from triwave.solvers.levels import Levels, Report
from triwave.solvers.timed import TimedRun

_MOST_COMPARED = 64  # of the saved times
_MOST_FAINT = 1e-3  # of an output's largest value: no floor of a run excuses more than this


class Estimated(NamedTuple):
    run: Run
    error: float | None
    warnings: list[str]
    slopes: list[Slopes]


def solve_in_time(
    problem: Problem, method: Method, report: Report, past: Solution | None
) -> Estimated:
    solve, adaptive = _levels(problem, method, report, past).solve, method.edges is None
    if method.estimate_error and adaptive:
        found = control.converge(solve, between, method.tolerance, method.degree)
    else:
        found = control.unchecked(solve, method.tolerance, method.degree)
    run, error, warnings = found.last, found.error, found.warnings
    if method.estimate_error and not adaptive:
        free = Method(tolerance=method.tolerance, max_steps=method.max_steps)
        adapting = _levels(problem, free, lambda *_: report("Estimating the error", run))
        error, warnings = control.against_adaptive(run, adapting.solve, between, method.tolerance)
    return Estimated(run, error, warnings, run.tangent.slopes if run.tangent else [])


def _levels(
    problem: Problem, method: Method, report: Report, past: Solution | None = None
) -> Levels:
    """Cells follow the growth, unless the user has fixed them."""
    kind = Forecasting if problem.carried and method.edges is None else Evolution
    return kind(problem, method, report, past)


def between(first: TimedRun, second: TimedRun) -> distance.Distance:
    some, problem = evenly(len(first.frames), _MOST_COMPARED), first.problem
    ours, theirs = ([run.frames[i] for i in some] for run in (first, second))
    floors = [
        distance.Floor(max(distance.FAINT, min(x.floor / (most or np.inf), _MOST_FAINT)), x.noise)
        for x, most in zip(first.weights, first.largest_moments()[:, 0], strict=True)
    ]
    apart = distance.distance(ours, theirs, problem, floors)
    if first.tangent and second.tangent:
        units = np.array([each.unit for each in problem.variations])
        for name in (each.name for each in problem.starts):
            own, other = (
                [x.slopes[i].part(name) for i in some] for x in (first.tangent, second.tangent)
            )
            apart = max(apart, distance.of_slopes(own, other, units))
    return apart
