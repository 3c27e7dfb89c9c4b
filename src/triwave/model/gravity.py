"""Gravity waves on deep water, ω = √(gk): Hasselmann's equation.

For g = 1, with the lengths of p and r written as ω_p² and ω_r²,

    T = −[X₊(a, d; b, c) + X₋(a, c; d, b) + X₋(a, b; d, c) − 12 (abcd)²] / (8 √(abcd)),
    X±(p, r; s, t) / (abcd) = −2Ω² G + abcd (cos_pr ± 1)(cos_st ± 1),

where a to d are the frequencies, Ω = ω_p ± ω_r, α = ω_p ω_r (cos_pr ∓ 1), β likewise for s and t,
and G = α + β − 2αβ/(|p ± r| − Ω²). T does not depend on g.
"""

from typing import Any

import numpy as np

from triwave.model.angular import Angular
from triwave.model.quadrilaterals import Quadrilaterals, Sides
from triwave.numerics.types import TINY, Array


class Gravity(Angular):
    name, dimension, exponent = "gravity", 2, 3.0
    label = "The interaction of gravity waves"

    def __init__(self, gravity: float = 1.0) -> None:
        self.gravity = gravity

    def frequency(self, k: Any) -> Any:
        return np.sqrt(self.gravity * k)

    def wavenumber(self, omega: Any) -> Any:
        return np.square(omega) / self.gravity

    def group_velocity(self, k: Any) -> Any:
        return np.sqrt(self.gravity / k) / 2

    def mode_density(self, omega: Any) -> Any:
        return 4 * np.pi * np.asarray(omega) ** 3 / self.gravity**2

    def sides(self, a: Array, b: Array, c: Array, d: Array) -> Sides:
        """The long waves give the shift, which the short ones would lose to round-off."""
        shift = (b - a) / (np.sqrt(a) + np.sqrt(b))
        return Sides(a, b, c, d, shift * (2 * np.sqrt(c) + shift))

    def amplitude(self, shapes: Quadrilaterals) -> Array:
        """T, in a form that keeps its digits. Between two long waves and two short ones, the
        first two X cancel.

        So they are taken as their sum and their difference, and the sum is expanded in what is then
        small: the shift s, and the changes μ and ν of the cosines. The loss that remains is c/a.
        """
        (ka, kb, kc, kd, above), (u, v, w) = shapes.sides, shapes.cosines
        a, b, c, d = np.sqrt([ka, kb, kc, kd])
        s, product = above / (c + d), (a * b) * (c * d)
        mu, nu = (above * u + ka - kb * w) / kc, (kb - ka * w - above * v) / kd
        of_ac, of_bd = u + mu, v + nu
        of_cd = 1 + (above**2 - shapes.q2**2) / (2 * kc * kd)
        # G₊ = ad(u − 1) + bc(v − 1)(u + f₊), and G₋ = ac(of_ac + 1) − bd(of_bd + 1)(of_ac + f₋).
        e_plus = a * d * (u - 1) / (shapes.q + ka + kd)
        e_minus = a * c * (of_ac + 1) / (shapes.q3 + ka + kc)
        f_plus, f_minus = (u - 1) * e_plus / (1 - e_plus), (of_ac + 1) * e_minus / (1 - e_minus)
        plus = a * d * (u - 1) + b * c * (v - 1) * (u + f_plus)
        total = (
            a * (c * mu + s * (u - 1))
            - 2 * s * c * u
            - b * (c * (nu * u + (of_bd + 1) * mu) + s * (of_bd + 1) * of_ac)
            + b * (c * (v - 1) * f_plus - d * (of_bd + 1) * f_minus)
        )
        alpha, beta = a * b * (w + 1), c * d * (of_cd + 1)
        third = alpha + beta - 2 * alpha * beta / (shapes.q2 - s * s + TINY**0.5)
        poles = (c - a) ** 2 * total + (a + b) * (c + d) * plus + s * s * third
        angles = (u + 1) * (v + 1) + (of_ac - 1) * (of_bd - 1) + (w - 1) * (of_cd - 1)
        return np.asarray(np.sqrt(product) * (2 * poles + product * (12 - angles)) / 8)
