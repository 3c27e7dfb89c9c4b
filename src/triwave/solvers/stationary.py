"""The forced stationary state of the Galerkin scheme.

Loose, implicit pseudo-time steps carry the spectrum and its mesh through the cascade. Newton's
method then finishes, alternating with refinement of the mesh.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from triwave.cases.sections import Method
from triwave.errors import SolverError
from triwave.model.budget import INJECTED
from triwave.model.problem import Problem
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.schemes.galerkin.settings import Settings
from triwave.solvers.galerkin import GalerkinRun
from triwave.stepping.continuation import find_root, slowest_rate

LOOSE = Settings(3e-3, 3, local=True, stationary=True)
_SETTLED = 0.03  # the weighted change per e-folding of time at which Newton's method takes over
_MOST_STEPS = 3000
_ROUNDS = 60


@dataclass(frozen=True)
class Stationary:
    run: GalerkinRun
    """Placed at the stationary state."""
    iterations: int
    slowest_rate: float


def approach(problem: Problem, method: Method, watch: Callable[[float], None]) -> GalerkinRun:
    """Step from the initial data until the spectrum has all but stopped changing."""
    run = GalerkinRun(problem, method.model_copy(update={"max_steps": None}), LOOSE)
    most, marker, before = method.max_steps or _MOST_STEPS, 0.0, run.current()
    lowest = _lowest_forced(problem)
    while run.steps < most and not run.done:
        run.advance()
        watch(run.steps / (run.steps + 100))
        if run.time < 2 * marker:
            continue
        earlier = problem.measure.transfer(before.edges, before.values, run.mesh.edges)
        # Far below the source the rates may vanish with ω, and the spectrum never stop creeping.
        weights = run.weigh(run.series) * (run.mesh.edges[1:] > 0.01 * lowest)
        change = run.norm(run.space.state(run.series - earlier), weights)
        gained = abs(run.series[:, 0].sum() - earlier[:, 0].sum())
        injected = (run.amounts - before.ledger)[run.space.accounts(INJECTED)[0][-1]]
        if change < _SETTLED and (gained < _SETTLED * injected or problem.source is None):
            return run
        marker, before = run.time, run.current()
        if problem.source and _overfull(run, lowest):
            break
    energy = np.array(run.history)[:, 1]
    if energy[-1] > 1.5 * energy[: len(energy) // 2].max():
        reason = f"the energy is still growing at t = {run.time:.3g}. Add or strengthen a sink"
    else:
        reason = (
            f"the spectrum keeps changing up to t = {run.time:.3g}. Follow it with `triwave run`"
        )
    raise SolverError(f"There is no stable steady state within {run.steps} steps: {reason}.")


def _lowest_forced(problem: Problem) -> float:
    """The frequency below which the source injects a hundredth of its energy."""
    if (source := problem.source) is None:
        return problem.low
    _, nodes, action = source.profile.masses(source.edges[[0, -1]], source.edges)
    below = (nodes * action).cumsum()
    return float(nodes.flat[below.searchsorted(0.01 * below[-1])])


def _overfull(run: GalerkinRun, frequency: float) -> bool:
    """Whether the energy far exceeds what a flat spectrum at the source's level would hold."""
    energy = run.history[min(10, run.steps)][1]
    return bool(run.history[-1][1] > 1e12 * energy * run.problem.high / frequency)


def polish(rough: GalerkinRun, method: Method, settings: Settings, scale: float) -> Stationary:
    """Converge from the state of `rough`. `scale` is the time that the approach took."""
    run = GalerkinRun(rough.problem, method, settings)
    run.adopt(rough)
    iterations = 0
    for _ in range(_ROUNDS):
        iterations += _newton(run, scale)
        if not run.refine():
            return Stationary(
                run,
                iterations,
                slowest_rate(
                    _jacobian(run, run.y), run.sizes()[: run.series.size], scale, _kept(run)
                ),
            )
    raise SolverError("The grid of the steady state did not settle. Loosen method.tolerance.")


def _jacobian(run: GalerkinRun, state: Array) -> Array:
    return run.equation.jacobian(0.0, state)[: run.series.size, : run.series.size]


def _kept(run: GalerkinRun) -> list[Invariant]:
    """Without a source there is a stationary state for each mass, and the mass picks one."""
    invariants = [] if run.problem.source else run.equation.invariants
    return [Invariant(*(part[: run.series.size] for part in each)) for each in invariants]


def _newton(run: GalerkinRun, scale: float) -> int:
    whole = run.space.state
    kept = _kept(run)
    found = find_root(
        lambda unknowns: run.equation.rate(0.0, whole(unknowns))[: len(unknowns)],
        lambda unknowns: _jacobian(run, whole(unknowns)),
        run.series.ravel(),
        run.sizes()[: run.series.size],
        scale,
        0.1 * run.settings.tolerance,
        kept,
    )
    if found is None:
        raise SolverError(
            "No stable steady state was found: Newton's method did not converge from the settled "
            "spectrum. Loosen method.tolerance, or follow the spectrum with `triwave run`."
        )
    run.place(run.mesh, found[0])
    return found[1]
