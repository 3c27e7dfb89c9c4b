"""A step of the tangent s′ = J s + ∂f/∂p, with the factorisation of the solution's own step.

J and ∂f/∂p are taken along that step at Lobatto's four points, and as cubics between them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from triwave.numerics.types import Array
from triwave.stepping.rosenbrock import Rosenbrock, Step
from triwave.stepping.tableau import MIDDLE_SLOPE, TIMES, A, C, D, between

Fields = Callable[[Sequence[float], Array], Array]
"""From times and states to a value for each."""

_SHARES = np.array([0, (1 - 0.2**0.5) / 2, (1 + 0.2**0.5) / 2, 1])
_CUBIC = np.linalg.inv(np.vander(_SHARES, increasing=True))
_AT = (np.vander([*TIMES, 0.5], 4, increasing=True) @ _CUBIC).round(14)


class TangentStep(NamedTuple):
    """Each array has a row for each parameter."""

    start: Array
    stages: Array
    error: Array

    def at(self, share: float) -> Array:
        return np.asarray(self.start + (between(share) @ self.stages).reshape(self.start.shape))


def tangent_step(
    stepper: Rosenbrock,
    step: Step,
    start: Array,
    jacobians: Fields,
    driving: Fields,
    varies: bool,
) -> TangentStep:
    """`driving` gives ∂f/∂p. If it `varies` in time, its cubic is checked in the middle."""
    h, solve, shape = step.length, step.matrix.solve_rows, start.shape
    shares = [*_SHARES, *[0.5] * varies]
    times = [stepper.after(share * h) for share in shares]
    states = np.array([step.at(share) for share in shares])
    first, later = stepper.jacobian.T, jacobians(times[1:4], states[1:4]).mT
    driven = driving(times, states).reshape(len(shares), -1)
    flat = later.reshape(3, -1)

    def times_jacobian(tangent: Array, weights: Array) -> Array:
        """With the Jacobian that has these weights of the four points."""
        if weights[0] == 1 or weights[3] == 1:
            return (tangent @ (first if weights[0] else later[-1])).ravel()
        blend = (weights[1:] @ flat).reshape(first.shape)
        return np.ravel(tangent @ blend + weights[0] * tangent @ first)

    stages = np.zeros((8, start.size))
    drift = times_jacobian(start, _CUBIC[1]) + _CUBIC[1] @ driven[:4]
    known, coupling = _AT[:8] @ driven[:4] + np.outer(D, drift), C / h
    for i in range(8):
        rate = times_jacobian(start + (A[i] @ stages).reshape(shape), _AT[i])
        stages[i] = solve((rate + known[i] + coupling[i] @ stages).reshape(shape)).ravel()
    found = TangentStep(start, stages, np.abs(stages[-1]).reshape(shape))
    if varies:
        defect = times_jacobian(found.at(0.5), _AT[-1]) + driven[-1] - MIDDLE_SLOPE @ stages / h
        np.maximum(found.error, np.abs(solve(defect.reshape(shape))), out=found.error)
    return found
