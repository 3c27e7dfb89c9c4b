"""A step of the tangent s′ = J s + ∂f/∂p, with the factorisation of the solution's own step.

λJ and λ²∂f/∂p are taken at Lobatto's four points of that step's clock, and as cubics between them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.jit import jit
from triwave.numerics.types import Array
from triwave.stepping.clock import Clock
from triwave.stepping.rosenbrock import Rosenbrock, Step

Fields = Callable[[Sequence[float], Array], Array]
"""From times and states to a value for each."""

_SHARES = np.array([0, (1 - 0.2**0.5) / 2, (1 + 0.2**0.5) / 2, 1])
_CUBIC = np.linalg.inv(np.vander(_SHARES, increasing=True))


class TangentStep(NamedTuple):
    """`start` and `error` have a row for each parameter."""

    start: Array
    stages: Array
    error: Array
    clock: Clock

    def at(self, share: float) -> Array:
        return self.start + np.reshape(self.clock.at(share) @ self.stages, self.start.shape)


def tangent_step(
    stepper: Rosenbrock,
    step: Step,
    start: Array,
    jacobians: Callable[[Sequence[float], Array], BlockMatrix],
    driving: Fields,
    varies: bool,
) -> TangentStep:
    """`driving` gives ∂f/∂p. If it `varies` in time, its cubic is checked in the middle."""
    h, clock, solve, shape = step.length, step.clock, step.matrix.solve, start.shape
    points, of_jacobians, of_driving = _cubics(clock)
    points = points + [clock.middle] * varies
    times, states = [stepper.after(x * h) for x in points], np.array([step.at(x) for x in points])
    first, later = stepper.jacobian, jacobians(times[1:4], states[1:4])
    blocks = [
        (first.slices[i], first.slices[j], first[i, j].T, later[i, j].mT)
        for i, j in first.blocks | later.blocks
    ]
    driven = driving(times, states).reshape(len(points), -1)

    def product(row: int, tangent: Array) -> Array:
        """The `tangent` times the blend of the four Jacobians that this `row` gives."""
        total = np.zeros(shape)
        for rows, columns, *four in blocks:
            out = np.zeros((len(start) + 1, rows.stop - rows.start))
            own = np.ascontiguousarray(tangent[:, columns])
            _add_product(four[0], four[1], of_jacobians[row], own, out)
            total[:, rows] += out[:-1]
        return total.ravel()

    stages, coupling = np.zeros((8, start.size)), clock.coupling / h
    known = of_driving @ driven[:4]
    known = known[:8] + np.outer(clock.stages, known[8] + product(8, start))
    for i in range(8):
        point = start + (clock.points[i] @ stages).reshape(shape)
        right = product(i, point) + known[i] + coupling[i] @ stages
        stages[i] = solve(right.reshape(shape)).ravel()
    result = TangentStep(start, stages, np.abs(clock.error @ stages).reshape(shape), clock)
    if varies:
        rate = product(-1, result.at(clock.middle)) + driven[-1]
        defect = (rate - clock.middle_slope @ stages / h).reshape(shape)
        np.maximum(result.error, np.abs(solve(defect)), out=result.error)
    return result


@jit
def _add_product(first: Array, later: Array, weights: Array, rows: Array, out: Array) -> None:
    """Add the blended Jacobians times the `rows` to `out`, in one pass over their columns. The
    last row of `out` is scratch."""
    many, count = len(rows), out.shape[1]
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    blend = out[many]
    for j in range(rows.shape[1]):
        a, b, c, d = first[j], later[0, j], later[1, j], later[2, j]
        for i in range(count):
            blend[i] = (w0 * a[i] + w1 * b[i]) + (w2 * c[i] + w3 * d[i])
        for row in range(many):
            factor, total = rows[row, j], out[row]
            for i in range(count):
                total[i] += factor * blend[i]


@cache
def _cubics(clock: Clock) -> tuple[list[float], Array, Array]:
    """The times of the four points, and the weights of the J and of the ∂f/∂p there.

    The rows give λ² times the value at each stage, its slope at 0, and J in the middle.
    """
    kappa = clock.kappa
    span = math.log1p(kappa) / kappa if kappa else 1.0
    points = np.expm1(_SHARES * span * kappa) / kappa if kappa else _SHARES.copy()
    points[-1] = 1
    shares = [clock.share(time) for time in (*clock.times[:8], clock.middle)]
    *cubics, middle = np.vander(shares, 4, increasing=True) @ _CUBIC
    factors, late = 1 + kappa * points, 1 + kappa * clock.middle
    of_jacobians = [*(cubics * clock.factors[:8, None]), _CUBIC[1] / span + kappa * _CUBIC[0]]
    return (
        points.tolist(),
        np.array([*of_jacobians, middle / late]) * factors,
        np.array([*cubics, _CUBIC[1] / span]) * factors**2,
    )
