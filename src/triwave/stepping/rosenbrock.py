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


def _rows(*rows: tuple[float, ...]) -> Array:
    return np.array([[*row, *[0.0] * (8 - len(row))] for row in rows])


# fmt: off
_GAMMA = 0.21193756319429014
_LAST = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
         0.030198172008377946)
_A = _rows(
    (), (3.0,), (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _LAST, (*_LAST, 1), (*_LAST, 1, 1), (*_LAST, 1, 1, 1),
)
_C = _rows(
    (), (-14.155112264123755,), (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
    (),
)
_TIMES = (0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664,
          1, 1, 1)
_D = (_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069,
      0, 0, 0)
_DENSE = _rows(
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
# fmt: on
# Σ w_k (1 − γx)^(−k), for k = 1 to 4, has the first four derivatives of e^x at 0.
_EXPONENTIAL = np.linalg.solve(
    [[math.perm(k + n - 1, n) * _GAMMA**n for k in range(1, 5)] for n in range(4)], np.ones(4)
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
        bend = share * (1 - share) * np.array([1, share, share * share]) @ _DENSE
        return np.asarray(self.start + (share * _A[-1, :] + bend) @ self.stages)

    def pull_back(self, gradients: Array) -> Array:
        """From gradients by the end of the step, in columns, to those by its start.

        exp(hJ) is taken to third order as a polynomial in (I − γhJ)⁻¹, which damps stiff modes.
        """
        total = np.zeros_like(gradients)
        for weight in _EXPONENTIAL[::-1]:
            total = self.matrix.solve_transposed(total + weight * gradients) / (
                _GAMMA * self.length
            )
        return total


class Rosenbrock:
    """Steps from one state; a rejected step is tried again with the same Jacobian.

    The equation is evaluated at times strictly inside `window`, since it may jump at its ends.
    """

    def __init__(self, ode: Ode, time: float, state: Array, window: tuple[float, float]) -> None:
        self._ode, self._time, self._state = ode, time, state
        self._early, self._late = window[0] * (1 + 8 * EPS) + 1e-200, window[1] * (1 - 8 * EPS)
        self._jacobian, self._rate = ode.near(self._after(0), state)
        self.rate = self._rate(self._after(0), state)

    def step(self, h: float, sizes: Array) -> Step:
        """One step of length `h`; `sizes` are the natural sizes of the unknowns."""
        ode, state = self._ode, self._state
        stages, point = np.zeros((8, len(state))), np.empty(len(state))
        coupling, right = _C / h, np.zeros(len(state))
        drift = None if ode.autonomous else h * self._time_derivative(h)
        with np.errstate(all="ignore"):  # an overflow shows in the error, and rejects the step
            matrix = Shifted(self._jacobian, 1 / (_GAMMA * h), sizes, ode.invariants)
            for i in range(8):
                right += self._rate(self._after(_TIMES[i] * h), point) if i else self.rate
                stages[i] = matrix.solve(right if drift is None else right + _D[i] * drift)
                _combine(i + 1, _A, coupling, stages, state, point, right)
            step = Step(state, stages, point, np.abs(stages[-1]), h, matrix)
            if drift is not None:
                # A stiff solution that follows its forcing ends each step accurately, however
                # long; so the quartic between the ends is checked against the equation too.
                slope = (_A[-1] + np.array([0, 1 / 4, 1 / 4]) @ _DENSE) @ stages / h
                defect = self._rate(self._after(h / 2), step.at(0.5)) - slope
                np.maximum(step.error, np.abs(matrix.solve(defect)), out=step.error)
            return step

    def _after(self, elapsed: float) -> float:
        return min(max(self._time + elapsed, self._early), self._late)

    def _time_derivative(self, h: float) -> Array:
        start = self._after(0)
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
