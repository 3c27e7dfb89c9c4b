"""The forced stationary state, as an ordinary result."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from triwave.analysis.inertial import measure
from triwave.api import warn
from triwave.errors import InputError, SolverError
from triwave.io.atomic import check_writable
from triwave.io.case_file import CaseLike, read_case
from triwave.io.schema import Case
from triwave.model.problem import Problem, build_problem
from triwave.numerics.threads import blas_threads
from triwave.numerics.types import Array
from triwave.results.result import PathLike, Result
from triwave.results.spectra import Spectrum
from triwave.results.summary import jsonable
from triwave.schemes.ledger import DISSIPATED, INJECTED, LEDGER, OUTFLOW, SIGNS
from triwave.solvers import estimate, stationary
from triwave.solvers.driver import settings_for
from triwave.solvers.galerkin import GalerkinRun
from triwave.solvers.stationary import Stationary
from triwave.views.progress import Progress

_FOREVER = 1e120


def steady(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Find the stable stationary state of a forced case; raise SolverError if there is none.

    The case may leave out [initial] and [time]. The result holds the state at every saved time,
    and summary["steady"] has the measured power law and the slowest relaxation rate.
    """
    checked = read_case(case, overrides, "steady")
    if output is not None:
        check_writable(Path(output), overwrite)
    with blas_threads(1), Progress(progress) as bar:
        result = _solve(checked, bar)
    if output is not None:
        result.save(output, overwrite=overwrite)
    return warn(result)


def _check(problem: Problem) -> None:
    if any(schedule.profile.varies for schedule in problem.forcings):
        raise InputError(
            "A steady state needs forcing that does not depend on t. Remove t from it."
        )
    source = problem.source
    if not (source and source.profile.masses(source.edges[[0, -1]], source.edges)[2].any()):
        raise SolverError(
            "There is no forced steady state: forcing.source is missing or zero. Add a source, "
            "or follow the relaxation with `triwave run`."
        )
    if not (problem.open or problem.damping):
        raise SolverError(
            "There is no steady state: the source adds energy, and nothing removes it. "
            "Add forcing.damping, or set domain.boundary = 'open'."
        )


def _converge(case: Case, rough: GalerkinRun) -> tuple[Stationary, Stationary, float]:
    """The last two of a sequence of ever finer states, and the error of the last."""
    method, fixed = case.method, case.method.edges is not None
    settings = replace(settings_for(case), local=True)
    final = stationary.polish(rough, method, estimate.companion(settings, fixed), rough.time)
    for _ in range(3):
        first, final = final, stationary.polish(final.run, method, settings, rough.time)
        error = estimate.relative_distance([final.run.current()], [first.run.current()])
        error = estimate.share_of(error, final.run.achieved, first.run.achieved, fixed)
        if error <= method.tolerance or fixed or final.run.economised:
            break
        settings = replace(settings, tolerance=settings.tolerance / 10)
    return first, final, error


def _powers(run: GalerkinRun) -> Array:
    """The ledger's rates. As in a time step, the operator's round-off is kept out of the budget."""
    power = run.equation.rate(0.0, run.y)[-LEDGER:]
    if abs(imbalance := np.dot(SIGNS, power)) < 1e-9 * power[INJECTED]:
        power[OUTFLOW if power[OUTFLOW] > power[DISSIPATED] else DISSIPATED] -= imbalance
    return power


def _solve(case: Case, bar: Progress) -> Result:
    started, method = time.perf_counter(), case.method
    problem = build_problem(case)
    _check(problem)
    endless = replace(problem, times=np.array([0, _FOREVER]), stops=np.array([_FOREVER]))
    rough = stationary.approach(endless, method, lambda share: bar.show("Approaching", share))
    bar.show("Newton's method", 0.8)
    first, final, error = _converge(case, rough)
    if max(first.slowest_rate, final.slowest_rate) < -1e-3 / rough.time:
        raise SolverError(
            f"There is no stable steady state: a disturbance of the one found grows at the rate "
            f"{-final.slowest_rate:.3g}. Follow it with `triwave run`."
        )
    run, frame = final.run, final.run.current()
    warnings = [*problem.warnings, *run.warnings]
    if error > method.tolerance:
        warnings.append(
            f"The tolerance of {method.tolerance:g} was missed: the error is about {error:.1e}."
        )
    measured = {
        "slowest_rate": max(final.slowest_rate, 0.0),
        "slowest_rate_uncertainty": abs(final.slowest_rate - first.slowest_rate),
        "newton_iterations": first.iterations + final.iterations,
        "measured": measure(frame, problem.system, problem.high),
    }
    facts = {
        "status": "complete",
        "steps": rough.steps,
        "rejected_steps": rough.rejected,
        **run.statistics(),
        "inputs": problem.inputs,
        "seconds": time.perf_counter() - started,
        "error_estimate": error,
        "steady": jsonable(measured),
        "warnings": warnings,
    }
    power = _powers(run)
    frames: list[Spectrum] = [
        replace(frame, time=t, ledger=t * power) for t in problem.times.tolist()
    ]
    history = np.array([[t, *frame.moments()[1:]] for t in (0, problem.end)])
    return Result(case, frames, history, {}, facts, problem.system)
