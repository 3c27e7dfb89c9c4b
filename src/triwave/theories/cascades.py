"""The two cascades of the 4-wave equation, for large n.

For n = A ω^(−7/6) the action flux is the same through every ω. With the quartet (a, b, c, 1) and
the notation of the running sums, it is

    16π⁴ A³ ∬ √a [P(c, 1) D(a, b) − P(a, b) D(c, 1)] ln(a/bc) ds da.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from triwave.model.four_waves import FourWaves
from triwave.numerics import legendre

INVERSE_EXPONENT = 7 / 6
"""Of n against ω."""
_DIRECT_CONSTANT = 0.0526  # a published value, not computed here: this cascade is not local


@dataclass(frozen=True)
class Cascades:
    inverse: tuple[float, float]
    """(C, x) of n = C |Q|^(1/3) k^(−x), at an action flux Q toward small k."""
    direct: tuple[float, float]
    """(C, x) of n ≈ C P^(1/3) k^(−x) ln^(−1/3)(k/k_f), at an energy flux P from k_f."""


def cascades(system: FourWaves) -> Cascades:
    scale = system.coupling ** (-2 / 3)
    return Cascades(
        (scale * _inverse_constant(), 2 * INVERSE_EXPONENT), (scale * _DIRECT_CONSTANT, 3.0)
    )


@cache
def _inverse_constant() -> float:
    nodes, weights = (
        x.ravel()
        for x in legendre.nodes_in(
            np.append(np.geomspace(1e-60, 0.25, 80), 1 - np.geomspace(0.5, 1e-9, 16)), 10
        )
    )
    s = nodes[:, None] / 2
    a = nodes * (1 - 2 * s)
    b, c, x = a + s, 1 - s, INVERSE_EXPONENT
    below, above = a**-x * np.expm1(-x * np.log1p(s / a)), -np.expm1(-x * np.log1p(-s))
    rate = np.sqrt(a) * (c**-x * below - (a * b) ** -x * above)
    flux = 16 * np.pi**4 * weights / 2 @ (rate * np.log(a / (b * c)) * (1 - 2 * s)) @ weights
    return float(abs(flux) ** (-1 / 3))
