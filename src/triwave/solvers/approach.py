"""Loose steps that carry a spectrum and its mesh toward the stationary state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.model.budget import ENERGY, ENTERS, LEAVES
from triwave.model.problem import Problem
from triwave.model.schedule import Schedule
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Spaces
from triwave.solvers.galerkin import GalerkinRun
from triwave.solvers.stationary import by_neighbours

_LOOSE = Settings(1e-2, 4, step_factor=5)  # the path matters less than the cells
_SETTLED = 0.03  # the weighted change in a doubling of the time at which Newton's method takes over
_BUSY = 60  # steps in one doubling that show an oscillation
_UNBOUNDED = 12  # doublings in which the energy only piles up
_MOST_STEPS = 3000


class _Mark(NamedTuple):
    """The run at a time. The next mark is at twice that time, or soon after."""

    time: float
    steps: int
    spaces: Spaces
    state: Array
    energy: float
    size: float
    """M2/M1."""
    entered: float
    left: float
    passed: float
    """What has left, or has gone from one population to another."""


def approach(problem: Problem, method: Method, watch: Callable[[float], None]) -> GalerkinRun:
    """Step from the initial data until the spectrum has all but stopped changing, or oscillates."""
    loose = Method(edges=method.edges, max_cells=method.max_cells)
    # The nuclei's front need not be sharp.
    emphasis = None if problem.nucleates else [by_neighbours] * len(problem.starts)
    run = GalerkinRun(problem, loose, _LOOSE, emphasis)
    marks, lowest = (
        [_mark(run)],
        min(
            map(_lowest_forced, [x.source for x in problem.populations if x.source]),
            default=problem.low,
        ),
    )
    while run.steps < (method.max_steps or _MOST_STEPS) and not run.done:
        run.check_regular()
        run.advance()
        watch(run.steps / (run.steps + 100))
        if run.time < 2 * marks[-1].time and run.history[-1][1] < 1e3 * (
            abs(marks[-1].energy) or np.inf
        ):
            continue
        before, now = marks[-1], _mark(run)
        marks.append(now)
        if abs(now.energy) < 1e-9 * max(mark.energy for mark in marks):
            raise SolverError(
                f"There is no steady state but the empty one: all the energy has left the domain "
                f"by t = {run.time:.3g}. Add a source, or lower domain.omega_min."
            )
        if _is_settled(run, before, now, lowest) or _oscillates(before, now):
            return run
        if _piles_up(marks[-_UNBOUNDED - 1 :]):
            raise SolverError(
                f"There is no steady state: the energy is still growing at t = {run.time:.3g}, and "
                "no more of it leaves. Add or strengthen a sink."
            )
    raise SolverError(
        f"There is no stable steady state within {run.steps} steps: the spectrum keeps changing up "
        f"to t = {run.time:.3g}. Follow it with `triwave run`."
    )


def _is_settled(run: GalerkinRun, before: _Mark, now: _Mark, lowest: float) -> bool:
    """Far below the source the rates may vanish with ω, and the spectrum never stop creeping."""
    change = (run.y - before.spaces.remeshed(before.state, run.spaces)) * run.w
    for space, own in run.spaces.each(change):
        own[space.budget], space.series(own)[space.edges[1:] <= 0.01 * lowest] = 0, 0
    fed, slow = abs(now.entered - before.entered) or np.inf, run.control.wanted > run.time / 4
    gained = abs(now.energy - before.energy)
    return bool(slow and np.linalg.norm(change) < _SETTLED and gained < _SETTLED * fed)


def _oscillates(before: _Mark, now: _Mark) -> bool:
    """Whether the steps stay short, though the front has stopped and the energy leaves."""
    busy = (
        now.steps - before.steps > _BUSY and now.spaces[0].edges[-1] == before.spaces[0].edges[-1]
    )
    return bool(busy and now.left - before.left > 0.9 * (now.entered - before.entered))


def _mark(run: GalerkinRun) -> _Mark:
    lines = [line for space in run.spaces.parts for line in space.ledger.lines]
    signs = np.array([line.sign * (line.budget == ENERGY) for line in lines])
    outer = signs * [not line.internal for line in lines]
    amounts, (energy, second) = run.y[run.spaces.mask(budget=True)], run.history[-1][1:3]
    entered, left = (float(amounts[outer == side].sum()) for side in (ENTERS, LEAVES))
    size, passed = second / (energy + TINY), float(amounts[signs == LEAVES].sum())
    return _Mark(run.time, run.steps, run.spaces, run.y, energy, size, entered, left, passed)


def _piles_up(marks: list[_Mark]) -> bool:
    """Whether the energy keeps rising, while no front moves and no greater share of it leaves."""
    if len(marks) <= _UNBOUNDED:
        return False
    energy, size, entered, _, left = np.array([mark[4:] for mark in marks]).T
    shares = np.diff(left) / (np.abs(np.diff(entered)) + np.abs(np.diff(energy)) + TINY)
    gaining = shares[-1] > max(2 * shares[0], 1e-14)
    return bool(
        (energy[1:] > 1.2 * np.abs(energy[:-1])).all() and size[-1] < 2 * size[0] and not gaining
    )


def _lowest_forced(source: Schedule) -> float:
    """The frequency below which the source injects a hundredth of its energy."""
    _, nodes, action = source.profile.masses(source.edges[[0, -1]], source.edges)
    below = (nodes * action).cumsum()
    return float(nodes.flat[below.searchsorted(0.01 * below[-1])])
