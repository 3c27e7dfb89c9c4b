"""The 4-wave collision integral as textbooks write it, to test the fast sums against."""

import numpy as np

from triwave.model.four_waves import FourWaves
from triwave.numerics import legendre
from triwave.numerics.types import Array, Curve


def collision_rate(
    system: FourWaves, n: Curve, omega: float, high: float, points: int = 40
) -> float:
    """∂n/∂t at one frequency of the closed domain from 0 to `high`, in two or three dimensions."""

    def rule(*cuts: float) -> tuple[Array, Array]:
        """Nodes crowd toward each cut, where the integrand may have a root."""
        g, weights = legendre.gauss(points)
        ends = np.unique(cuts)
        widths = np.diff(ends)[:, None]
        nodes = ends[:-1, None] + widths * g * g * (3 - 2 * g)
        return nodes.ravel(), (widths * 6 * g * (1 - g) * weights).ravel()

    total, n0, bosons = 0.0, n(np.array(omega)), system.bosons
    for second, weight in zip(*rule(0, omega, high), strict=True):
        low, top = max(0, omega - second), min(high, high + omega - second)
        third, weights = rule(low, top, *np.clip([omega, second, 2 * omega - second], low, top))
        first = second + third - omega
        n1, n2, n3 = n(first), n(np.array(second)), n(third)
        bracket = n2 * n3 * (n0 + n1 + bosons) - n0 * n1 * (n2 + n3 + bosons)
        members = np.sort(np.broadcast_arrays(omega, first, second, third), axis=0)
        total += weight * float(weights @ (system.weight(*map(system.wave, members)) * bracket))
    return float(total / 2 / system.mode_density(omega))
