"""The first blow-up: the time at which the front of the spectrum reaches ω = ∞."""

import math
import time as clock
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError, Unresolved
from triwave.model.problem import Problem
from triwave.model.system import System
from triwave.model.terms.quartets import Quartets
from triwave.numerics.threads import blas_threads
from triwave.solution.records import BlowupFacts
from triwave.solution.solution import Solution
from triwave.solvers.galerkin import GalerkinRun
from triwave.studies.condensation import find_condensation
from triwave.studies.front_fit import Estimate, fit_front
from triwave.studies.fronts import NoBlowup, follow_front
from triwave.theories.kz import crossover, degree_between
from triwave.views.progress import Progress

_HORIZON = 1e60  # the time up to which a front is awaited, if the forcing is constant
_WHOLE_DECADES = 9  # the front must stay among the sizes that doubles can count
_FRAMES = 8
_UNFELT = 0.01  # × the tolerance: the share of M_λ in a tail that is left out


class Found(NamedTuple):
    facts: BlowupFacts
    solution: Solution | None = None
    """The spectra on the way."""


def find_blowup(case: Case, progress: bool = False) -> Found:
    started = clock.perf_counter()
    with blas_threads(1), Progress(progress) as bar:
        problem = build_problem(case)
        quartets = next(iter(problem.single.of_kind(Quartets)), None)
        try:
            if quartets:
                solution = find_condensation(case, problem, quartets, bar)
            elif _is_instant(problem.single.system, problem.high):
                return Found(BlowupFacts(_INSTANT, 0.0, 0.0))
            else:
                solution = _find(case, problem, bar)
        except NoBlowup as reason:
            return Found(BlowupFacts(f"There is no blow-up: {reason}."))
    assert solution.facts.blowup is not None
    cuts = [] if quartets else _cuts(problem, case.method.tolerance)
    found = replace(solution.facts.blowup, message=" ".join([solution.facts.blowup.message, *cuts]))
    seconds, warnings = clock.perf_counter() - started, solution.facts.warnings + cuts
    solution.facts = replace(solution.facts, seconds=seconds, blowup=found, warnings=warnings)
    solution.state = None
    return Found(found, solution)


def _cuts(problem: Problem, tolerance: float) -> list[str]:
    """The front is followed beyond ω_max, but the data is not."""
    cuts, top = [], problem.high * (1 - 1e-9)
    for profile, panels, time, _ in problem.single.data:
        _, nodes, masses = profile.masses(np.array([problem.low, problem.high]), panels, time)
        at_top = top**3 * profile(np.array([top]), time)[0]
        second, third = np.vdot(masses, nodes**2), np.vdot(masses, nodes**2 * (nodes / top))
        if at_top > tolerance * third:
            affected = (
                "time and the exponent hold" if at_top > tolerance * second else "exponent holds"
            )
            cuts.append(
                f"{profile.label} is cut off at domain.omega_max, and the {affected} only for what "
                "is left. Raise omega_max to keep all of it; but a tail whose M3 diverges has an "
                "exponent of its own, which no omega_max gives."
            )
    return list(dict.fromkeys(cuts))


_INSTANT = "The blow-up is instant: the kernel grows faster than linearly in the larger of a pair."


def _far(system: System, high: float) -> float:
    return 1e16 * max(high, crossover(system))


def _is_instant(system: System, high: float) -> bool:
    """Coagulation with K(a, b) ∝ b^ν for b ≫ a gels at once if ν > 1 (van Dongen, 1987)."""
    far = _far(system, high)
    near, further = system.forward(np.full(2, 1e-12 * far), np.array([far, 2 * far]))
    return bool(not system.backscatter and further > 2.0001 * near > 0)


def _find(case: Case, problem: Problem, bar: Progress) -> Solution:
    far = _far(problem.single.system, problem.high)
    degree = degree_between(problem.single.system, far, 10 * far)
    if degree is None:
        raise InputError(
            "blowup needs kernels that are homogeneous at large ω, with one degree for all three. "
            "Follow these with `triwave run` on a wide domain."
        )
    if degree <= 1:
        raise NoBlowup(
            f"the degree λ = {degree:g} is not above 1, so the cascade has infinite capacity, and "
            "the front needs an infinite time to reach ω = ∞"
        )
    decades = min(max(10 / (degree - 1), 6), 36)
    decades = min(decades, _WHOLE_DECADES) if problem.measure.stride else decades
    problem = _without_far_tail(problem, degree, case.method.tolerance)
    wide = _widened(problem, 4.0 ** math.ceil((decades + 8) / math.log10(4)))
    message = "The front reaches ω = ∞ in a finite time."
    follow = partial(_follow, decades=decades, bar=bar)
    run, facts = follow_front(wide, case.method, follow, message, (degree + 3) / 2)
    reached = {
        "omega_max": float(run.meshes[0].edges[-1]) - problem.measure.stride / 2,
        "boundary": "open",
    }
    return run.solution(
        case.model_copy(update={"domain": case.domain.model_copy(update=reached)}), facts
    )


def _without_far_tail(problem: Problem, degree: float, tolerance: float) -> Problem:
    """The problem without the initial data that adds nothing to M_λ, which sets the time.

    A heavy tail over twenty decades would be swept by the bulk at a rate that round-off swamps.
    """
    initial = problem.single.initial
    cuts, nodes, masses = initial.masses(
        np.array([problem.low, problem.high]), initial.panels.edges
    )
    above = (masses * (nodes / problem.high) ** degree).sum(axis=1)[::-1].cumsum()[::-1]
    needed = cuts[np.count_nonzero(above > _UNFELT * tolerance * above[0])]
    if problem.measure.stride or not (above[0] and _cuts(problem, tolerance)):
        return problem
    high = problem.high / 4 ** math.floor(math.log(problem.high / needed, 4))
    return replace(
        problem, starts=(problem.starts[0]._replace(initial=replace(initial, high=high)),)
    )


def _widened(problem: Problem, factor: float) -> Problem:
    high = float(problem.measure.snap(np.array([problem.high * factor]))[-1])
    terms = tuple(term.widened(high, problem.end) for term in problem.terms)
    stops = np.array([_HORIZON]) if problem.autonomous else problem.stops
    return replace(problem, high=high, terms=terms, times=np.append(0, stops[-1]), stops=stops)


def _follow(run: GalerkinRun, decades: float, bar: Progress) -> tuple[Estimate, Estimate]:
    """Step until s = M3/M2 has grown by `decades`."""
    lowest, share, moved = math.inf, 0.0, math.inf
    while not run.done and run.time < 1e9 * moved:
        run.advance()
        _, energy, second, third = run.history[-1]
        if min(second, third) < 0 < energy - 1e-9 * run.history[0][1] and moved < math.inf:
            raise Unresolved(
                f"The grid no longer resolves the front at t = {run.time:.6g}: a moment is "
                "negative. Lower domain.omega_max, or tighten method.tolerance."
            )
        if not min(energy, second, third) > run.problem.negligible_energy(run.problem.single):
            if run.problem.single.source is None:
                raise NoBlowup("no waves are left")
            continue
        if energy < 1e-9 * run.history[0][1]:
            raise NoBlowup("the damping removes the waves first")
        lowest, moved = min(lowest, third / second), min(moved, run.time)
        reached = math.log10(third / second / lowest) / decades
        if int(reached * _FRAMES) > int(share * _FRAMES) and run.time > run.frames[-1].time:
            run.frames.append(run.current())
        if reached >= 1:
            return fit_front(np.array(run.history))
        if reached > share + 0.01 or int(reached * _FRAMES) > int(share * _FRAMES):
            share, moved = reached, run.time
        bar.show("Following the front", reached)
    if run.done and run.problem.end < _HORIZON:
        raise SolverError(
            f"There is no blow-up before time.end = {run.time:g}. Raise it to look further."
        )
    raise NoBlowup("the front comes to a halt")
