"""The blow-up time and the transient exponent, from the moments of a run toward blow-up.

With s = M3/M2, M3 ∝ s^(4−x) and t* − t ∝ s^(−(λ+1−x)). Both laws hold only as s → ∞, so each is
fitted in successive windows of ln s, and Aitken's rule extrapolates the fits.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from triwave.numerics.types import Array

_WINDOWS = 5


class Estimate(NamedTuple):
    value: float
    spread: float

    def beside(self, looser: "Estimate") -> "Estimate":
        """Widened by the gap to a looser run's."""
        return Estimate(self.value, self.spread + abs(self.value - looser.value))


def fit_front(history: Array) -> tuple[Estimate, Estimate]:
    """The time and the exponent. `history` has rows of t, M1, M2, M3."""
    history = history[(history[:, 1:] > 0).all(axis=1)]
    logs = np.log(history[:, 3] / history[:, 2])
    rising = np.append(logs[:-1] < np.minimum.accumulate(logs[:0:-1])[::-1], True)
    history, logs = history[rising], logs[rising]
    points, taper = windows(logs)
    exponents = 4 - CubicSpline(logs, np.log(history[:, 3]))(points, 1) @ taper
    times = CubicSpline(logs, history[:, 0])(points) @ taper
    return extrapolate(times), extrapolate(exponents)


def windows(logs: Array) -> tuple[Array, Array]:
    """Points of successive windows over the last three quarters, and weights for their means."""
    cuts = np.linspace(logs[0] + (logs[-1] - logs[0]) / 4, logs[-1], _WINDOWS + 1)
    points = np.linspace(cuts[:-1], cuts[1:], 200).T
    # A smooth taper averages out the ripple that the cells leave on the moments.
    taper = np.hanning(200) / np.hanning(200).sum()
    return points, taper


def extrapolate(values: Array) -> Estimate:
    """The limit of a sequence whose steps shrink geometrically; its end if they do not."""
    steps = np.diff(values)
    with np.errstate(all="ignore"):
        ratios = steps[1:] / steps[:-1]
    if not ((ratios[-2:] > 0) & (ratios[-2:] < 0.9)).all():
        return Estimate(float(values[-1]), float(2 * np.abs(steps[-2:]).max()))
    limits = values[-2:] + steps[-2:] * ratios[-2:] / (1 - ratios[-2:])
    # The limits converge in turn, at worst as slowly as the values did.
    return Estimate(float(limits[1]), float(abs(limits[1] - limits[0]) / (1 - ratios[-1])))
