"""The first blow-up: the time at which the front of the spectrum reaches ω = ∞."""

import math
import time as clock
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triwave.cases.building import build_problem
from triwave.cases.schema import Case
from triwave.cases.sections import Method
from triwave.errors import InputError, SolverError
from triwave.model.problem import Problem
from triwave.model.system import System
from triwave.model.terms.quartets import Quartets
from triwave.numerics.threads import blas_threads
from triwave.schemes.galerkin.settings import Settings, degree_for
from triwave.solution.records import BlowupFacts
from triwave.solution.solution import Solution
from triwave.solvers.galerkin import GalerkinRun
from triwave.studies.condensation import find_condensation
from triwave.studies.front_fit import fit_front
from triwave.theories.kz import crossover, degree_between
from triwave.views.progress import Progress

_HORIZON = 1e60  # the time up to which a front is awaited, if the forcing is constant
_WHOLE_DECADES = 9  # the front must stay among the sizes that doubles can count
_FRAMES = 8
_DETAIL = 0.01  # leaves the spectrum behind the front good enough to draw
_PACE = 0.32  # the errors of all steps add up in the time of the blow-up
_SHARE = 1 / 4  # of the difference from a tenfold looser run that counts as uncertainty
_LEAST = 0.01  # of the run's tolerance that does, since the two may agree by luck


class Found(NamedTuple):
    facts: BlowupFacts
    solution: Solution | None = None
    """The spectra on the way."""


def find_blowup(case: Case, progress: bool = False) -> Found:
    with blas_threads(1), Progress(progress) as bar:
        found = _find(case, bar)
    return found if isinstance(found, Found) else Found(found)


def _find(case: Case, bar: Progress) -> Found | BlowupFacts:
    started, problem = clock.perf_counter(), build_problem(case)
    for term in problem.terms:
        if isinstance(term, Quartets):
            return Found(*find_condensation(case, problem, term, bar))
    far = 1e16 * max(problem.high, crossover(problem.system))
    degree = degree_between(problem.system, far, 10 * far)
    if degree is None:
        raise InputError(
            "blowup needs kernels that are homogeneous at large ω, with one degree for all three. "
            "Follow these with `triwave run` on a wide domain."
        )
    if degree <= 1:
        return BlowupFacts(
            f"There is no blow-up: the degree λ = {degree:g} is not above 1, so the cascade has "
            "infinite capacity, and the front needs an infinite time to reach ω = ∞."
        )
    if _instant(problem.system, far):
        message = (
            "The blow-up is instant: the kernel grows faster than linearly in the larger wave."
        )
        return BlowupFacts(message, 0.0, 0.0)
    decades = min(max(10 / (degree - 1), 6), 36)
    decades = min(decades, _WHOLE_DECADES) if problem.measure.stride else decades
    wide = _widened(problem, 4.0 ** math.ceil((decades + 8) / math.log10(4)))
    method = Method(max_cells=case.method.max_cells, max_steps=case.method.max_steps)
    # Only the moments matter here, and they are far more accurate than the spectrum.
    tight, fits = min(4 * case.method.tolerance, 2e-4), []
    for stage, each in (("Following the front", 10 * tight), ("Again, more tightly", tight)):
        settings = Settings(
            each, case.method.degree or degree_for(each), detail=_DETAIL, pace=_PACE
        )
        run = GalerkinRun(wide, method, settings)
        if reason := _follow(run, decades, stage, bar):
            return BlowupFacts(f"There is no blow-up: {reason}.")
        fits.append(fit_front(np.array(run.history)))
    time, exponent = (
        fine.beside(coarse, _SHARE, _LEAST * tight)
        for coarse, fine in zip(fits[0], fits[1], strict=True)
    )
    found = BlowupFacts(
        "The front reaches ω = ∞ in a finite time.",
        *time,
        *exponent,
        (degree + 3) / 2,
    )
    top = float(run.mesh.edges[-1]) - problem.measure.stride / 2
    reached = {"omega_max": top, "boundary": "open"}
    case = case.model_copy(update={"domain": case.domain.model_copy(update=reached)})
    facts = replace(run.facts(), blowup=found, seconds=clock.perf_counter() - started)
    return Found(found, replace(run.solution(case, facts), state=None))


def _instant(system: System, far: float) -> bool:
    """Coagulation with K(a, b) ∝ b^ν for b ≫ a gels at once if ν > 1 (van Dongen, 1987)."""
    near, further = system.forward(np.full(2, 1e-12 * far), np.array([far, 2 * far]))
    return bool(not system.backscatter and further > 2.0001 * near > 0)


def _widened(problem: Problem, factor: float) -> Problem:
    high = float(problem.measure.snap(np.array([problem.high * factor]))[-1])
    terms = tuple(term.widened(high, problem.end) for term in problem.terms)
    stops = np.array([_HORIZON]) if problem.autonomous else problem.stops
    return replace(problem, high=high, terms=terms, times=np.append(0, stops[-1]), stops=stops)


def _follow(run: GalerkinRun, decades: float, stage: str, bar: Progress) -> str | None:
    """Step until s = M3/M2 has grown by `decades`. Returns the reason if it never does."""
    lowest, share, moved = math.inf, 0.0, math.inf
    while not run.done and run.time < 1e9 * moved:
        run.advance()
        _, energy, second, third = run.history[-1]
        if not min(energy, second, third) > run.problem.negligible_energy:
            if run.problem.source is None:
                return "no waves are left"
            continue
        if energy < 1e-9 * run.history[0][1]:
            return "the damping removes the waves first"
        lowest = min(lowest, third / second)
        reached = math.log10(third / second / lowest) / decades
        if int(reached * _FRAMES) > int(share * _FRAMES) and run.time > run.frames[-1].time:
            run.frames.append(run.current())
        if reached >= 1:
            return None
        if reached > share + 0.01 or int(reached * _FRAMES) > int(share * _FRAMES):
            share, moved = reached, run.time
        bar.show(stage, reached)
    if run.done and run.problem.end < _HORIZON:
        raise SolverError(
            f"There is no blow-up before time.end = {run.time:g}. Raise it to look further."
        )
    return "the front comes to a halt"
