"""The stationary state, as an ordinary result."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError
from triwave.model.problem import FOREVER, Problem
from triwave.numerics.threads import blas_threads
from triwave.numerics.types import Array
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.records import MODES, SteadyFacts
from triwave.solution.solution import Solution, solution_of
from triwave.solution.spectra import Spectrum
from triwave.solvers import control
from triwave.solvers.approach import approach
from triwave.solvers.meshed import MeshedRun
from triwave.solvers.stationary import Stationary, between
from triwave.studies.inertial import measure
from triwave.views.progress import Progress

_REACHES_TOP = (
    "The slowest mode reaches the top of the domain, though the steady state does not. So its "
    "eigenvalue depends on domain.omega_max (or diameter_max), which its uncertainty includes."
)


def find_steady(case: Case, progress: bool = False, allow_unstable: bool = False) -> Solution:
    with blas_threads(1), Progress(progress) as bar:
        started, problem = time.perf_counter(), endless(case)
        rough = approach(problem, case.method, lambda share: bar.show("Approaching", share))
        bar.show("Newton's method", 0.8)
        found = converged(partial(Stationary, problem, scale=rough.time), case.method, rough)
        solution = as_solution(case, found, started)
    solution.facts = replace(solution.facts, steps=rough.steps, rejected_steps=rough.rejected)
    if solution.facts.steady and not (solution.facts.steady.stable or allow_unstable):
        mode = found.last.eigenvalues[0]
        period = f", with the period {2 * np.pi / abs(mode.imag):.5g}" if mode.imag else ""
        raise SolverError(
            f"There is no stable steady state: a disturbance of the one found grows at the rate "
            f"{mode.real:.5g}{period}. Follow it with `triwave run`, or accept it with "
            "--allow-unstable (in Python, allow_unstable=True)."
        )
    return solution


def endless(case: Case, fed: bool = True) -> Problem:
    """The case's problem with no end in time, if it can have a steady state; and one that is not
    empty, if it must be `fed`."""
    if case.model.condensate:
        raise InputError(
            "A steady state is not sought beside model.condensate, which no damping drains. "
            "Follow it with `triwave run`, or damp the lowest frequencies in its place."
        )
    problem = build_problem(case)
    if not problem.autonomous:
        raise InputError(
            "A steady state needs forcing that does not depend on t. Remove t from it."
        )
    sources = [each.source for each in problem.populations if each.source]
    adds = any(x.profile.masses(x.edges[[0, -1]], x.edges)[2].any() for x in sources)
    if fed and not (adds or any(term.sustains for term in problem.terms)):
        raise SolverError(
            "There is no forced steady state: forcing.source is missing or zero. Add a source, "
            "or follow the relaxation with `triwave run`."
        )
    if adds and not any(term.drains or term.needs for term in problem.terms):
        raise SolverError(
            "There is no steady state: the source adds energy, and nothing removes it. "
            "Add forcing.damping, or set domain.boundary = 'open'."
        )
    return replace(problem, times=np.array([0, FOREVER]), stops=np.array([FOREVER]))


def converged(
    make: Callable[[Method, Settings], Stationary],
    method: Method,
    near: MeshedRun,
    start: Array | None = None,
) -> control.Converged[Stationary]:
    """The first level starts from a state of the run `near`, and each other from the one before."""
    states: list[Stationary] = []

    def solve(settings: Settings, method: Method = method) -> Stationary:
        state = make(method, settings)
        state.adopt(states[-1] if states else near, None if states else start)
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


def as_solution(case: Case, found: control.Converged[Stationary], started: float) -> Solution:
    """It is unstable only if both levels find it so."""
    final, first, problem = found.last, found.before or found.last, found.last.problem
    frame, modes = final.current(), final.eigenvalues[:MODES]
    changes = np.abs(modes[:, None] - first.eigenvalues).min(axis=1)
    slowest, note = abs(float((modes[0] - first.eigenvalues[0]).real)), None
    if (shorter := final.eigenvalues_on_half()) is not None:
        by_top = np.abs(modes[:, None] - shorter).min(axis=1)
        if by_top[0] > max(changes[0], case.method.tolerance * abs(modes[0])):
            note = _REACHES_TOP
        slowest = max(slowest, float(by_top[0]))
        changes = np.maximum(changes, by_top)
    cascading = not (case.grows or case.breakage or problem.named)
    measured = SteadyFacts(
        max(-float(modes[0].real), 0.0),
        slowest,
        first.iterations + final.iterations,
        measure(frame, problem.single.system, problem.high) if cascading else {},
        np.column_stack([modes.real, modes.imag]).tolist(),
        changes.tolist(),
        not (final.unstable and first.unstable),
        note,
    )
    facts = final.facts(found.error)
    seconds, warnings = time.perf_counter() - started, facts.warnings + found.warnings
    facts = replace(facts, seconds=seconds, steady=measured, warnings=warnings)
    times = case.time.saved()
    moments = [each.moments()[1:] for each in (frame, *frame.populations.values())]
    history = np.array([np.hstack([t, *moments]) for t in (0, times[-1])])
    return solution_of(case, problem, [_after(frame, t) for t in times], history, None, facts)


def _after(frame: Spectrum, time: float) -> Spectrum:
    """A steady frame, whose ledger holds rates, with the amounts that pass in this time."""
    populations, streams = (
        {name: _after(each, time) for name, each in parts.items()}
        for parts in (frame.populations, frame.streams)
    )
    return replace(
        frame, time=time, ledger=time * frame.ledger, populations=populations, streams=streams
    )
