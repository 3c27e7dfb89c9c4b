"""Take the steps of a run again, on its grids, for a slightly different problem.

The outcome is a smooth function of the problem, which that of an adaptive run is not.
"""

from typing import NamedTuple

import numpy as np

from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.adaptation import expand
from triwave.schemes.galerkin.equation import Scheme
from triwave.solution.spectra import Spectrum, series_kind
from triwave.stepping.rosenbrock import Rosenbrock


class Leg(NamedTuple):
    """An accepted step."""

    time: float
    length: float
    window: tuple[float, float]
    edges: Array
    size: int
    sizes: Array
    saved: list[float]
    """The saved times that it passed."""


def replay(problem: Problem, path: list[Leg]) -> list[Spectrum]:
    """The frames at the saved times, without their rates."""
    edges, size, measure, ledger = path[0].edges, path[0].size, problem.measure, problem.ledger
    kind, scheme = series_kind(ledger, bool(measure.stride)), Scheme(problem, size)
    equation = scheme.equation(edges)
    moments = expand(problem.initial, problem.initial.panels.edges, 0, edges, size, ledger.power)
    state = equation.space.state(measure.series(edges, moments))

    def frame(time: float, state: Array) -> Spectrum:
        series = equation.space.series(state)
        return kind(time, equation.space.edges, series, 0 * series, state[-len(ledger) :])

    frames = [frame(0.0, state)]
    for leg in path:
        if leg.edges is not (space := equation.space).edges or leg.size != space.size:
            series = measure.transfer(space.edges, space.series(state), leg.edges)[:, : leg.size]
            scheme = scheme if leg.size == space.size else Scheme(problem, leg.size)
            equation, state = scheme.equation(leg.edges), np.append(series, state[-len(ledger) :])
        step = Rosenbrock(equation, leg.time, state, leg.window).step(leg.length, leg.sizes)
        frames += [frame(t, step.at(min((t - leg.time) / leg.length, 1.0))) for t in leg.saved]
        state = step.end
    return frames
