"""The 4-wave collision integral as textbooks write it, to test the running sums against."""

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.types import Array, Curve


def collision_rate(n: Curve, omega: float, high: float, bosons: bool, points: int = 40) -> float:
    """∂n/∂t at one frequency of the domain from 0 to `high`."""

    def rule(*cuts: float) -> tuple[Array, Array]:
        """Nodes crowd toward each cut, where the integrand may have a root."""
        g, weights = legendre.gauss(points)
        ends = np.unique(cuts)
        widths = np.diff(ends)[:, None]
        nodes = ends[:-1, None] + widths * g * g * (3 - 2 * g)
        return nodes.ravel(), (widths * 6 * g * (1 - g) * weights).ravel()

    total, n0 = 0.0, n(np.array(omega))
    for second, weight in zip(*rule(0, omega, high), strict=True):
        low, top = max(0, omega - second), min(high, high + omega - second)
        third, weights = rule(low, top, *np.clip([omega, second, 2 * omega - second], low, top))
        first = second + third - omega
        n1, n2, n3 = n(first), n(np.array(second)), n(third)
        bracket = n2 * n3 * (n0 + n1 + bosons) - n0 * n1 * (n2 + n3 + bosons)
        least = np.minimum(np.minimum(first, third), min(omega, second))
        total += weight * float(weights @ (np.sqrt(least) * bracket))
    return float(4 * np.pi**3 / np.sqrt(omega) * total)
