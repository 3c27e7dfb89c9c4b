"""A step of the tangent s′ = J s + ∂f/∂p, with the factorisation of the solution's own step.

J and ∂f/∂p are taken along that step at Lobatto's four points, and as cubics between them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from triwave.numerics.types import Array
from triwave.stepping.rosenbrock import Rosenbrock, Step
from triwave.stepping.tableau import MIDDLE_SLOPE, TIMES, A, C, D, between

Field = Callable[[float, Array], Array]

_SHARES = np.array([0, (1 - 0.2**0.5) / 2, (1 + 0.2**0.5) / 2, 1])
_CUBIC = np.linalg.inv(np.vander(_SHARES, increasing=True))
_AT = np.vander([*TIMES, 0.5], 4, increasing=True) @ _CUBIC


class TangentStep(NamedTuple):
    """Each array has a row for each parameter."""

    start: Array
    stages: Array
    error: Array

    def at(self, share: float) -> Array:
        return np.asarray(self.start + (between(share) @ self.stages).reshape(self.start.shape))


def tangent_step(
    stepper: Rosenbrock, step: Step, start: Array, jacobian: Field, driving: Field, varies: bool
) -> TangentStep:
    """`driving` gives ∂f/∂p. If it `varies` in time, its cubic is checked in the middle."""
    h, solve, shape = step.length, step.matrix.solve_rows, start.shape
    points = [(stepper.after(share * h), step.at(share)) for share in _SHARES]
    matrices = [stepper.jacobian.T, *(jacobian(*point).T for point in points[1:])]
    driven = np.array([driving(*point) for point in points])

    def rates(tangent: Array) -> Array:
        """At each of the four points."""
        return np.reshape([tangent @ matrix for matrix in matrices] + driven, (4, -1))

    stages, first = np.zeros((8, start.size)), rates(start)
    drifts = np.outer(D, _CUBIC[1] @ first)
    for i, share in enumerate(TIMES):
        point = start + (A[i] @ stages).reshape(shape)
        if share == 1:
            rate = (point @ matrices[-1] + driven[-1]).ravel()
        else:
            rate = _AT[i] @ (rates(point) if i else first)
        stages[i] = solve((rate + C[i] @ stages / h + drifts[i]).reshape(shape)).ravel()
    found = TangentStep(start, stages, np.abs(stages[-1]).reshape(shape))
    if varies:
        defect = (
            _AT[-1] @ (rates(found.at(0.5)) - driven.reshape(4, -1)) - MIDDLE_SLOPE @ stages / h
        )
        defect = defect.reshape(shape) + driving(stepper.after(h / 2), step.at(0.5))
        np.maximum(found.error, np.abs(solve(defect)), out=found.error)
    return found
