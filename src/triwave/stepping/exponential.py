"""Heun's method with exact linear damping (ETD2RK of Cox and Matthews, 2002).

For dy/dt = R(t, y) − D y and z = −hD, the first stage is y1 = e^z y + h φ1(z) R(t, y), and the step
ends at y1 + h φ2(z) [R(t + h, y1) − R(t, y)]. That correction is the error estimate.
"""

from typing import Protocol

import numpy as np

from triwave.numerics.types import EPS, Array


class DampedOde(Protocol):
    def damping(self, time: float) -> Array | None:
        """D, for the leading unknowns."""

    def rate(self, time: float, state: Array, held: Array | None = None) -> Array:
        """The rate of change plus held·state."""

    def damp(self, change: Array) -> Array:
        """The change of state that goes with a `change` of the leading unknowns by damping."""


def heun_step(ode: DampedOde, time: float, state: Array, h: float) -> tuple[Array, Array, Array]:
    """The first stage, the end of the step, and the error.

    Rates are taken just inside the step, since the forcing may jump at its ends.
    """
    damping = ode.damping(time + h / 2)
    early = h * ode.rate(time * (1 + 8 * EPS) + 1e-200, state, damping)
    stage = state + early
    if damping is not None:
        z, count = -h * damping, len(damping)
        small = np.abs(z) < 1e-4
        safe = np.where(small, 1.0, z)
        phi2 = np.where(small, 1 / 2 + z / 6 + z * z / 24, (np.expm1(safe) - safe) / safe**2)
        phi1 = np.where(small, 1 + z * phi2, np.expm1(safe) / safe)
        stage = _damped(ode, stage, np.exp(z) * state[:count] + phi1 * early[:count])
    late = h * ode.rate((time + h) * (1 - 8 * EPS), stage, damping)
    end = stage + (late - early) / 2
    if damping is not None:
        weighted = (phi1 - phi2) * early[:count] + phi2 * late[:count]
        end = _damped(ode, end, np.exp(z) * state[:count] + weighted)
    return stage, end, end - stage


def _damped(ode: DampedOde, undamped: Array, values: Array) -> Array:
    state = undamped + ode.damp(values - undamped[: len(values)])
    state[: len(values)] = values
    return state
