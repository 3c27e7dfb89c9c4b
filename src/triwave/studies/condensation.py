"""The blow-up of a 4-wave system, whose front runs to ω = 0 and leaves n ∝ ω^(−x).

With the front at ω_f, the integral S = ∫n² dω grows as ω_f^(1−2x), and its logarithm at the rate
γ ∝ ω_f^(g−2x), where g = 2 for `nls-3d`. So κ = d ln γ / d ln S gives x = (g − κ)/(2 − 2κ), and
t* = t + 1/(κγ).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError
from triwave.model.problem import Problem
from triwave.model.terms.quartets import Quartets
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.quartets import peak
from triwave.solution.solution import Solution
from triwave.solvers.galerkin import GalerkinRun
from triwave.studies.front_fit import Estimate, extrapolate, windows
from triwave.studies.fronts import NoBlowup, follow_front
from triwave.theories.cascades import by_frequency
from triwave.views.progress import Progress

_DECADES = 12  # of S; about eight of ω_f
_FRAMES = 7
_HORIZON = 1e6  # the time up to which a front is awaited, over that of the first step


def find_condensation(case: Case, problem: Problem, term: Quartets, bar: Progress) -> Solution:
    system, inverse = term.system, by_frequency(term.system).get("inverse")
    if term.condenses:
        raise InputError("A run with model.condensate has no blow-up. Remove the key to find t*.")
    if inverse is None:
        raise InputError(
            "blowup needs quartets that are scale-invariant, with no triads beside them. "
            "Follow these with `triwave run`."
        )
    inward = inverse.constant > 0 and inverse.exponent < system.exponent + 1
    if not inward and by_frequency(system)["direct"].exponent > system.exponent + 2:
        raise InputError(
            "The front of these quartets runs to ω = ∞, and blowup follows four waves only toward "
            "ω = 0. Follow it with `triwave run` on a wide domain."
        )
    if not inward:
        raise NoBlowup("neither cascade has a finite capacity and a flux in its own direction")
    if problem.low > 0:
        raise NoBlowup("the front cannot pass domain.omega_min > 0")
    if problem.autonomous:
        problem = replace(problem, stops=np.array([1e60]))
    problem = replace(problem, times=np.append(0, problem.stops[-1]))
    message, follow = (
        "The front reaches ω = 0 in a finite time.",
        partial(_follow, degree=3 * inverse.exponent - system.exponent - 1, bar=bar),
    )
    run, facts = follow_front(problem, case.method, follow, message, inverse.exponent)
    return run.solution(case, facts)


def _follow(run: GalerkinRun, degree: float, bar: Progress) -> tuple[Estimate, Estimate]:
    """Record t, ln S and ln γ over the last rise of S."""
    rows: list[tuple[float, float, float]] = []
    source, frames = run.problem.single.source, 0
    while not run.done:
        run.advance()
        space, rate = run.spaces[0], run.equation.transport(run.time, run.y)
        square, growth = peak(space, space.series(run.y), space.series(rate))
        if run.problem.autonomous and run.time > _HORIZON * run.history[1][0] * (
            1e3 if source else 1
        ):
            break
        if not (growth * run.time > 1 and (not rows or math.log(square) > rows[-1][1])):
            rows = []
            continue
        rows.append((run.time, math.log(square), math.log(growth)))
        reached = (rows[-1][1] - rows[0][1]) / (_DECADES * math.log(10))
        if int(reached * _FRAMES) > frames and run.time > run.frames[-1].time:
            frames = int(reached * _FRAMES)
            run.frames.append(run.current())
        if reached >= 1:
            return _fit(np.array(rows), degree)
        bar.show("Following the front", reached)
    if run.problem.autonomous:
        raise NoBlowup(f"n is still bounded at t = {run.time:.3g}")
    raise SolverError(
        f"There is no blow-up before time.end = {run.time:g}. Raise it to look further."
    )


def _fit(record: Array, degree: float) -> tuple[Estimate, Estimate]:
    times, logs, rates = record.T
    points, taper = windows(logs)
    kappa = CubicSpline(logs, rates)(points, 1) @ taper
    left = np.exp(-rates[-1]) / kappa[-1]
    return Estimate(float(times[-1] + left), float(left / 100)), extrapolate(
        (degree - kappa) / (2 - 2 * kappa)
    )
