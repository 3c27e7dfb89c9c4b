"""Gravity waves as oceanographers read them. The energy M1 is g times the surface's variance."""

import numpy as np

from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum

_ZOOM, _ROUNDS = np.linspace(0, 1, 33), 5


def sea_state(frames: list[Spectrum], omega: Array, g: float) -> dict[str, Array]:
    """With f = ω/2π: E(f) = 2πωN/g, H_s = 4√(M1/g), and the period 1/f at the peak of E."""
    return {
        "frequency": omega / (2 * np.pi),
        "variance_spectrum": np.array([2 * np.pi * omega * x.density(omega) / g for x in frames]),
        "significant_height": 4 * np.sqrt([max(x.moments()[1], 0) / g for x in frames]),
        "peak_period": np.array([2 * np.pi / _peak(x, omega) for x in frames]),
    }


def _peak(frame: Spectrum, omega: Array) -> float:
    for _ in range(_ROUNDS):
        if not (energy := omega * frame.density(omega)).any():
            return np.nan
        low, high = omega.take([energy.argmax() - 1, energy.argmax() + 1], mode="clip")
        omega = low + (high - low) * _ZOOM
    return float(omega.mean())
