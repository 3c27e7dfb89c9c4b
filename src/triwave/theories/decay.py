"""The late decay of the energy, which Das and Tran bound by t^(−1/2)."""

import numpy as np

from triwave.numerics.types import Array

BOUND = -0.5


def decay_exponent(history: Array) -> float | None:
    """The slope of ln M1 against ln t over the last half of the run, if energy is lost there."""
    times, energy = history[1:, 0], history[1:, 1]
    if len(times) < 4 or energy[-1] <= 1e-12 * energy.max():
        return None
    late = np.geomspace(times[-1] / 2, times[-1], 16)
    logs = np.interp(np.log(late), np.log(times), np.log(np.maximum(energy, energy[-1] / 10)))
    if energy[-1] > 0.99 * np.exp(logs[0]):
        return None
    return float(np.polyfit(np.log(late), logs, 1)[0])
