"""The stationary state, as an ordinary result."""

import time
from dataclasses import replace

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError
from triwave.model.problem import Problem
from triwave.numerics.threads import blas_threads
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.records import SteadyFacts
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum
from triwave.solvers import control
from triwave.solvers.approach import approach
from triwave.solvers.meshed import MeshedRun
from triwave.solvers.stationary import Stationary, between
from triwave.studies.inertial import measure
from triwave.views.progress import Progress

_FOREVER = 1e120


def find_steady(case: Case, progress: bool = False) -> Solution:
    with blas_threads(1), Progress(progress) as bar:
        return _solve(case, bar)


def endless(case: Case) -> Problem:
    """The case's problem, if it can have a steady state, with no end in time."""
    problem = build_problem(case)
    if not problem.autonomous:
        raise InputError(
            "A steady state needs forcing that does not depend on t. Remove t from it."
        )
    source = problem.source
    fed = bool(source and source.profile.masses(source.edges[[0, -1]], source.edges)[2].any())
    if not (fed or any(term.sustains for term in problem.terms)):
        raise SolverError(
            "There is no forced steady state: forcing.source is missing or zero. Add a source, "
            "or follow the relaxation with `triwave run`."
        )
    if fed and not any(term.drains or term.needs for term in problem.terms):
        raise SolverError(
            "There is no steady state: the source adds energy, and nothing removes it. "
            "Add forcing.damping, or set domain.boundary = 'open'."
        )
    return replace(problem, times=np.array([0, _FOREVER]), stops=np.array([_FOREVER]))


def converged(
    problem: Problem, method: Method, near: MeshedRun, scale: float
) -> control.Converged[Stationary]:
    """Each level starts from the state of the one before."""
    states: list[Stationary] = []

    def solve(settings: Settings, method: Method = method) -> Stationary:
        state = Stationary(problem, method, settings, states[-1] if states else near, scale)
        state.converge()
        states.append(state)
        return state

    if method.edges is None:
        return control.converge(solve, between, method.tolerance, method.degree)
    fixed, free = control.unchecked(solve, method.tolerance, method.degree).last, Method()
    error, warnings = control.against_adaptive(
        fixed, lambda settings: solve(settings, free), between, method.tolerance
    )
    return control.Converged(fixed, states[-1], error, warnings)


def _solve(case: Case, bar: Progress) -> Solution:
    started, problem = time.perf_counter(), endless(case)
    rough = approach(problem, case.method, lambda share: bar.show("Approaching", share))
    bar.show("Newton's method", 0.8)
    found = converged(problem, case.method, rough, rough.time)
    final, first = found.last, found.before or found.last
    rate, other = (-float(each.eigenvalues()[0].real) for each in (final, first))
    if max(rate, other) < -1e-3 / rough.time:
        raise SolverError(
            f"There is no stable steady state: a disturbance of the one found grows at the rate "
            f"{-rate:.3g}. Follow it with `triwave run`."
        )
    frame = final.current()
    measured = SteadyFacts(
        max(rate, 0.0),
        abs(rate - other),
        first.iterations + final.iterations,
        measure(frame, problem.system, problem.high),
    )
    facts = final.facts(found.error)
    facts = replace(
        facts,
        steps=rough.steps,
        rejected_steps=rough.rejected,
        seconds=time.perf_counter() - started,
        steady=measured,
        warnings=facts.warnings + found.warnings,
    )
    times = case.time.saved()
    frames: list[Spectrum] = [replace(frame, time=t, ledger=t * frame.ledger) for t in times]
    history = np.array([[t, *frame.moments()[1:]] for t in (0, times[-1])])
    return Solution(case, frames, history, None, facts, problem.system, problem.ledger)
