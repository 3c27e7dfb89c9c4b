"""Rodas5P (Steinebach, 2023): a stiffly accurate Rosenbrock method of order 5.

Stage i solves (I/(γh) − J) k_i = f(t + c_i h, y + Σ a_ij k_j) + Σ C_ij k_j / h + d_i h ∂f/∂t. The
last stage is the error estimate, and a quartic gives the solution between steps.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from triwave.numerics.invariant import Invariant
from triwave.numerics.jit import jit
from triwave.numerics.types import EPS, Array
from triwave.stepping.linear import Shifted
from triwave.stepping.tableau import GAMMA, MIDDLE_SLOPE, TIMES, A, C, D, between

# Σ w_k (1 − γx)^(−k), for k = 1 to 4, has the first four derivatives of e^x at 0.
_EXPONENTIAL = np.linalg.solve(
    [[math.perm(k + n - 1, n) * GAMMA**n for k in range(1, 5)] for n in range(4)], np.ones(4)
)


class Ode(Protocol):
    autonomous: bool
    invariants: list[Invariant]

    def near(self, time: float, state: Array) -> tuple[Array, Callable[[float, Array], Array]]:
        """The Jacobian, and the rate as a function of the time and of a state near this one."""

    def forcing(self, time: float, state: Array, rate: Array) -> Array:
        """`rate` plus the part of the rate that depends on time."""


@dataclass(frozen=True)
class Step:
    start: Array
    stages: Array
    end: Array
    error: Array
    length: float
    matrix: Shifted

    def at(self, share: float) -> Array:
        """The solution after this share of the step."""
        if share in (0, 1):
            return self.end if share else self.start
        return np.asarray(self.start + between(share) @ self.stages)

    def pull_back(self, gradients: Array) -> Array:
        """From gradients by the end of the step, in columns, to those by its start.

        exp(hJ) is taken to third order as a polynomial in (I − γhJ)⁻¹, which damps stiff modes.
        """
        total = np.zeros_like(gradients)
        for weight in _EXPONENTIAL[::-1]:
            total = self.matrix.solve_transposed(total + weight * gradients) / (GAMMA * self.length)
        return total


class Rosenbrock:
    """Steps from one state; a rejected step is tried again with the same Jacobian.

    The equation is evaluated at times strictly inside `window`, since it may jump at its ends.
    """

    def __init__(self, ode: Ode, time: float, state: Array, window: tuple[float, float]) -> None:
        self._ode, self._time, self._state = ode, time, state
        self._early, self._late = window[0] * (1 + 8 * EPS) + 1e-200, window[1] * (1 - 8 * EPS)
        self.jacobian, self._rate = ode.near(self.after(0), state)
        self.rate = self._rate(self.after(0), state)

    def step(self, h: float, sizes: Array) -> Step:
        """One step of length `h`; `sizes` are the natural sizes of the unknowns."""
        ode, state = self._ode, self._state
        stages, point = np.zeros((8, len(state))), np.empty(len(state))
        coupling, right = C / h, np.zeros(len(state))
        drift = None if ode.autonomous else h * self._time_derivative(h)
        with np.errstate(all="ignore"):  # an overflow shows in the error, and rejects the step
            matrix = Shifted(self.jacobian, 1 / (GAMMA * h), sizes, ode.invariants)
            for i in range(8):
                right += self._rate(self.after(TIMES[i] * h), point) if i else self.rate
                stages[i] = matrix.solve(right if drift is None else right + D[i] * drift)
                _combine(i + 1, A, coupling, stages, state, point, right)
            step = Step(state, stages, point, np.abs(stages[-1]), h, matrix)
            if drift is not None:
                # A stiff solution that follows its forcing ends each step accurately, however
                # long; so the quartic between the ends is checked against the equation too.
                slope = MIDDLE_SLOPE @ stages / h
                defect = self._rate(self.after(h / 2), step.at(0.5)) - slope
                np.maximum(step.error, np.abs(matrix.solve(defect)), out=step.error)
            return step

    def after(self, elapsed: float) -> float:
        """The time at which to evaluate the equation."""
        return min(max(self._time + elapsed, self._early), self._late)

    def _time_derivative(self, h: float) -> Array:
        start = self.after(0)
        delta = (start + max(1e-4 * h, 1e3 * EPS * start)) - start
        times = (min(start + i * delta, self._late) for i in range(3))
        f0, f1, f2 = (self._ode.forcing(t, self._state, np.zeros(len(self._state))) for t in times)
        return (4 * (f1 - f0) - (f2 - f0)) / (2 * delta)


@jit
def _combine(
    i: int, a: Array, c: Array, stages: Array, state: Array, point: Array, right: Array
) -> None:
    """The point at which stage i takes the rate, and its coupling to the earlier stages."""
    for n in range(len(state)):
        change = coupled = 0.0
        for j in range(i):
            change += a[i, j] * stages[j, n]
            coupled += c[i, j] * stages[j, n]
        point[n], right[n] = state[n] + change, coupled
