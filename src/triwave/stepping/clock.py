"""A step's own time s, in which a self-similar solution hardly changes.

Collisions are quadratic, so solutions tend to go as 1/λ with λ = 1 + κ(t − t₀), which a polynomial
in t follows only briefly. A step therefore solves for w = λ·(y − y₀), with dt/ds = λ:

    dw/ds = κw + λ² f(t, y₀ + w/λ).

The method integrates t too, so linear invariants stay exact. With κ = 0 it is the plain method.
"""

import math
from functools import cache

import numpy as np

from triwave.numerics.types import Array
from triwave.stepping.tableau import ERRORS, GAMMA, MIDDLE_SLOPE, QUARTIC, A, C, between

_LEAST, _MOST, _GRAIN = -0.5, 0.75, 1 / 64  # of ln λ at the end of a step
_BEYOND = 2.0  # the most that λ changes, over the relative change of the solution
_QUARTERS = (0.25, 0.5, 0.75, 1.0)


class Clock:
    """For a step of unit length in t, over which ln λ reaches about `stretch`."""

    def __init__(self, stretch: float) -> None:
        shift, coupling = 1 / GAMMA - stretch, C + stretch * A
        stages = np.linalg.solve(shift * np.eye(8) - coupling[:8], np.ones(8))
        self.span = span = float(1 / (A[-1] @ stages))
        """The step's length in s."""
        self.kappa, self.shift, self.coupling = stretch / span, shift / span, coupling / span
        self.stages = span * stages
        """Those of t."""
        self.times = A @ self.stages
        self.factors = 1 + self.kappa * self.times
        """λ at each stage, and at the end."""
        self.points = A / self.factors[:, None]
        """The weights of the stages of w in y − y₀, likewise."""
        self.errors = (ERRORS - np.outer(ERRORS @ self.stages, A[-1])) / self.factors[-1]
        """The same for the estimates of the error, at equal times."""
        self.error = self.errors[0]
        self._quartic: list[float] = (QUARTIC @ self.stages).tolist()
        self.middle = self._time(0.5)
        slope = MIDDLE_SLOPE / (MIDDLE_SLOPE @ self.stages) - self.kappa * self.at(self.middle)
        self.middle_slope = slope / (1 + self.kappa * self.middle)
        """The same for dy/dt at the time `middle`."""
        self.quarters = np.array([self.at(time) for time in _QUARTERS])
        self.nested = self._nested()
        """The w_k with which Σ w_k (1 − x/shift)^(−k), from k = 1, is e^(span·x) to third order."""

    def share(self, time: float) -> float:
        """The share of the step in s at which it reaches this time."""
        return math.log1p(self.kappa * time) / math.log1p(self.kappa) if self.kappa else time

    def at(self, time: float) -> Array:
        """The weights of the stages in y − y₀."""
        if time == 1:
            return np.asarray(self.points[-1])
        share = goal = self.share(time)
        for _ in range(4 if self.kappa else 0):
            share += goal - self.share(self._time(share))
        return between(share) / (1 + self.kappa * self._time(share))

    def _time(self, share: float) -> float:
        """The time at a share of the step, as the method interpolates it."""
        a, b, c, d = self._quartic
        return share * (a + share * (b + share * (c + share * d)))

    def _nested(self) -> Array:
        ratio = 1 / (self.shift * self.span)
        powers = [[math.perm(k + n - 1, n) * ratio**n for k in range(1, 5)] for n in range(4)]
        return np.asarray(np.linalg.solve(powers, np.ones(4)), float)


def clock_for(rise: float) -> Clock:
    """The rescaled time for a step over which λ should grow by about `rise`."""
    stretch = math.log(max(1 + rise, math.exp(_LEAST)))
    return _clock(round(min(stretch, _MOST) / _GRAIN))


@cache
def _clock(grains: int) -> Clock:
    return Clock(grains * _GRAIN)


def smoothest(changes: Array, end: Array) -> float:
    """The κ at the end of a step of unit length that would have served it best.

    `changes` has y − y₀ at its quarters, in rows. The measure is the fourth difference of w. A
    solution that changes much less than λ would is not self-similar: it relaxes, and a κ would hide
    more of its error than it saves.
    """
    kappas, differences = _candidates()
    products = changes @ changes.T
    best = float(kappas[np.sum(differences @ products * differences, axis=1).argmin()])
    most = _BEYOND * math.sqrt(products[-1, -1] / (end @ end + 1e-300))
    return min(max(best, -most), most)


@cache
def _candidates() -> tuple[Array, Array]:
    kappas = np.expm1(sorted(np.arange(_LEAST, _MOST + _GRAIN, _GRAIN), key=abs)) + 1e-12
    times = np.outer(kappas, [0, *_QUARTERS])
    shares = np.log1p(times) / np.log1p(times[:, -1:])
    gaps = shares[:, :, None] - shares[:, None, :] + np.eye(5)
    differences = 1 / gaps.prod(axis=2)[:, 1:]
    differences[:, -1] -= differences @ _QUARTERS  # a w that is linear in t comes out exact
    return kappas / (1 + kappas), differences * (1 + times[:, 1:]) / (1 + times[:, -1:])
