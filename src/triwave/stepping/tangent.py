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
        return np.asarray(self.start + np.tensordot(between(share), self.stages, 1))


def tangent_step(
    stepper: Rosenbrock, step: Step, start: Array, jacobian: Field, driving: Field, varies: bool
) -> TangentStep:
    """`driving` gives ∂f/∂p. If it `varies` in time, its cubic is checked in the middle."""
    h, solve = step.length, step.matrix.solve_rows
    points = [(stepper.after(share * h), step.at(share)) for share in _SHARES]
    matrices = np.hstack([stepper.jacobian.T, *(jacobian(*point).T for point in points[1:])])
    driven = np.stack([driving(*point) for point in points], axis=1)

    def rates(tangent: Array) -> Array:
        """At each of the four points."""
        return np.asarray((tangent @ matrices).reshape(driven.shape) + driven)

    stages = np.zeros((8, start.size))
    drifts = np.multiply.outer(D, _CUBIC[1] @ rates(start))
    for i, stage in enumerate(stages):
        point, coupled = (np.reshape(row[i] @ stages, start.shape) for row in (A, C))
        stage[:] = solve(_AT[i] @ rates(start + point) + coupled / h + drifts[i]).ravel()
    found = TangentStep(
        start, stages.reshape(8, *start.shape), np.abs(stages[-1]).reshape(start.shape)
    )
    if varies:
        defect = _AT[-1] @ rates(found.at(0.5)) - np.tensordot(MIDDLE_SLOPE, found.stages, 1) / h
        defect += driving(stepper.after(h / 2), step.at(0.5)) - _AT[-1] @ driven
        np.maximum(found.error, np.abs(solve(defect)), out=found.error)
    return found
