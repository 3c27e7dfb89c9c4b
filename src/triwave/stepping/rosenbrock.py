"""Rodas5P (Steinebach, 2023): a stiffly accurate Rosenbrock method of order 5.

Stage i solves (I/(γh) − J) k_i = f(t + c_i h, y + Σ a_ij k_j) + Σ C_ij k_j / h + d_i h ∂f/∂t. The
last stage is the error estimate, and a quartic gives the solution between steps. All this is done
in the variables of `clock.py`, where the c_i and d_i follow from the stages of t itself.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.jit import jit
from triwave.numerics.types import EPS, TINY, Array
from triwave.stepping.clock import Clock, clock_for, smoothest
from triwave.stepping.elimination import Elimination


class Ode(Protocol):
    autonomous: bool

    @property
    def invariants(self) -> Sequence[Sequence[Invariant]]:
        """The invariants within each block of the Jacobian."""

    def near(
        self, time: float, state: Array
    ) -> tuple[BlockMatrix, Callable[[float, Array], Array]]:
        """The Jacobian, and the rate as a function of the time and of a state near this one."""

    def varying_rate(self, time: float, state: Array) -> Array:
        """The part of the rate that depends on time."""


@dataclass(frozen=True)
class Step:
    start: Array
    stages: Array
    end: Array
    error: Array
    length: float
    matrix: Elimination
    clock: Clock

    def at(self, share: float) -> Array:
        """The solution after this share of the step."""
        if share in (0, 1):
            return self.end if share else self.start
        return np.asarray(self.start + self.clock.at(share) @ self.stages)

    def error_of(self, weights: Array) -> float:
        """The error of a weighted sum of the unknowns. Two embedded estimates are joined, since
        one may pass through zero."""
        return math.hypot(*self.clock.errors @ (self.stages @ weights))

    def pull_back(self, gradients: Array) -> Array:
        """The gradients by the start of the step, from those by its end, in columns.

        exp(hJ) is taken to third order as a polynomial in (I − γhJ)⁻¹, which damps stiff modes.
        """
        total, shift = np.zeros_like(gradients), self.clock.shift / self.length
        for weight in self.clock.nested[::-1]:
            total = shift * self.matrix.solve_transposed(total + weight * gradients)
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
        for rows, invariants in zip(self.jacobian.slices, ode.invariants, strict=False):
            for each in invariants:
                each.check(time, self.rate[rows], partial(self._size_of_terms, rows))

    def _size_of_terms(self, rows: slice) -> Array:
        return (np.abs(self.rate) + abs(self.jacobian) @ np.abs(self._state))[rows]

    def step(self, h: float, sizes: Array, kappa: float = 0.0) -> Step:
        """One step of length `h`, in the clock of this `kappa`; `sizes` scale the unknowns."""
        ode, state, clock = self._ode, self._state, clock_for(kappa * h)
        stages, point = np.zeros((8, len(state))), np.empty(len(state))
        coupling, right = clock.coupling / h, np.zeros(len(state))
        with np.errstate(all="ignore"):  # an overflow shows in the error, and rejects the step
            drift = 2 * clock.kappa * self.rate
            if not ode.autonomous:
                drift += h * self._time_derivative(h)
            matrix = Elimination(self.jacobian, clock.shift / h, sizes, ode.invariants)
            for i, (time, factor) in enumerate(zip(clock.times[:8], clock.factors, strict=False)):
                rate = self._rate(self.after(time * h), point) if i else self.rate
                stages[i] = matrix.solve(right + factor**2 * rate + clock.stages[i] * drift)
                _combine(i + 1, clock.points, coupling, stages, state, point, right)
            step = Step(state, stages, point, np.abs(clock.error @ stages), h, matrix, clock)
            if not ode.autonomous:
                # A stiff solution that follows its forcing ends each step accurately, however
                # long; so the quartic between the ends is checked against the equation too.
                slope = clock.middle_slope @ stages / h
                defect = self._rate(self.after(clock.middle * h), step.at(clock.middle)) - slope
                np.maximum(step.error, np.abs(matrix.solve(defect)), out=step.error)
            return step

    def next_kappa(self, step: Step, weights: Array) -> float:
        """The κ for the step after this one, judged by the unknowns with these `weights`.

        A linear term keeps its Jacobian while λ changes, and gains nothing; so κ counts only for
        the share of the rate that is not linear. Forcing that varies has a time scale of its own,
        and rescaling then hides errors from the estimate.
        """
        if not self._ode.autonomous:
            return 0.0
        best = smoothest(step.clock.quarters @ step.stages * weights, step.end * weights)
        rate, rest = self.rate * weights, (self.jacobian @ self._state - self.rate) * weights
        return best / step.length * math.sqrt(min(rest @ rest, rate @ rate) / (rate @ rate + TINY))

    def after(self, elapsed: float) -> float:
        """The time at which to evaluate the equation."""
        return min(max(self._time + elapsed, self._early), self._late)

    def _time_derivative(self, h: float) -> Array:
        start = self.after(0)
        delta = (start + max(1e-4 * h, 1e3 * EPS * start)) - start
        times = (min(start + i * delta, self._late) for i in range(3))
        f0, f1, f2 = (self._ode.varying_rate(t, self._state) for t in times)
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
