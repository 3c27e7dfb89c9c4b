"""The forced stationary state, as an ordinary result."""

import time
from dataclasses import replace

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError
from triwave.model.budget import ENTERS, LEAVES
from triwave.model.problem import Problem
from triwave.model.terms.base import Term
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.quartets import Quartets
from triwave.model.terms.triads import Triads
from triwave.numerics.threads import blas_threads
from triwave.numerics.types import Array
from triwave.solution.records import SteadyFacts
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum
from triwave.solvers import estimate, stationary
from triwave.solvers.driver import settings_for
from triwave.solvers.galerkin import GalerkinRun
from triwave.solvers.stationary import Stationary
from triwave.studies.inertial import measure
from triwave.views.progress import Progress

_FOREVER = 1e120


def find_steady(case: Case, progress: bool = False) -> Solution:
    with blas_threads(1), Progress(progress) as bar:
        return _solve(case, bar)


def _drains(term: Term) -> bool:
    closed = isinstance(term, Quartets) or (isinstance(term, Triads) and not term.open)
    return not closed and any(line.sign == LEAVES for line in term.lines)


def _check(problem: Problem) -> None:
    if not problem.autonomous:
        raise InputError(
            "A steady state needs forcing that does not depend on t. Remove t from it."
        )
    source = problem.source
    if source is None and any(isinstance(term, Breakage) for term in problem.terms):
        return  # coagulation and breakage can balance
    if not (source and source.profile.masses(source.edges[[0, -1]], source.edges)[2].any()):
        raise SolverError(
            "There is no forced steady state: forcing.source is missing or zero. Add a source, "
            "or follow the relaxation with `triwave run`."
        )
    if not any(map(_drains, problem.terms)):
        raise SolverError(
            "There is no steady state: the source adds energy, and nothing removes it. "
            "Add forcing.damping, or for three waves set domain.boundary = 'open'."
        )


def _converge(case: Case, rough: GalerkinRun) -> tuple[Stationary, Stationary, float]:
    """The last two of a sequence of ever finer states, and the error of the last."""
    method, fixed = case.method, case.method.edges is not None
    settings = replace(settings_for(case), local=True, stationary=True)
    looser = replace(estimate.companion(settings, fixed), pace=settings.pace)  # it takes no steps
    final = stationary.polish(rough, method, looser, rough.time)
    for _ in range(3):
        first, final = final, stationary.polish(final.run, method, settings, rough.time)
        apart = estimate.distances([final.run.current()], [first.run.current()])
        error = estimate.share_of(apart, final.run.achieved, first.run.achieved)
        if error <= method.tolerance or fixed or final.run.economised:
            break
        settings = replace(settings, tolerance=settings.tolerance / 10)
    return first, final, error


def _powers(run: GalerkinRun) -> Array:
    """The ledger's rates. As in a time step, the operator's round-off is kept out of the budget."""
    ledger = run.problem.ledger
    power = run.equation.rate(0.0, run.y)[-len(ledger) :]
    for budget in ledger.budgets:
        signs = np.array(ledger.signs(budget))
        if abs(imbalance := signs @ power) < 1e-9 * power[signs == ENTERS].sum():
            power[np.argmax(power * (signs == LEAVES))] -= imbalance
    return power


def _solve(case: Case, bar: Progress) -> Solution:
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
    warnings = run.facts().warnings
    if error > method.tolerance:
        warnings.append(
            f"The tolerance of {method.tolerance:g} was missed: the error is about {error:.1e}."
        )
    measured = SteadyFacts(
        max(final.slowest_rate, 0.0),
        abs(final.slowest_rate - first.slowest_rate),
        first.iterations + final.iterations,
        measure(frame, problem.system, problem.high),
    )
    facts = replace(
        run.facts(),
        steps=rough.steps,
        rejected_steps=rough.rejected,
        seconds=time.perf_counter() - started,
        error_estimate=error,
        steady=measured,
        warnings=warnings,
    )
    power = _powers(run)
    frames: list[Spectrum] = [
        replace(frame, time=t, ledger=t * power) for t in problem.times.tolist()
    ]
    history = np.array([[t, *frame.moments()[1:]] for t in (0, problem.end)])
    return Solution(case, frames, history, None, facts, problem.system, problem.ledger)
