"""The built-in physical systems, in forms that do not cancel at extreme ratios a/b."""

from typing import Any

import numpy as np

from triwave.model.waves import Waves, triangle_area
from triwave.numerics.types import Array


class _BuiltIn(Waves):
    def check(self, low: float, high: float) -> list[str]:
        return []  # these kernels are positive everywhere


class _Sound(_BuiltIn):
    """ω = c_s k and |V|² = V0² k k1 k2, with V0² = (9/32) c_s / mass density; γ = 4π."""

    def __init__(self, sound_speed: float = 1.0, mass_density: float = 1.0) -> None:
        self.speed, self.coupling = sound_speed, 9 / 32 * sound_speed / mass_density

    def frequency(self, k: Any) -> Any:
        return self.speed * k

    def wavenumber(self, omega: Any) -> Any:
        return omega / self.speed

    def group_velocity(self, k: Any) -> Any:
        return self.speed


class Acoustic3D(_Sound):
    name, dimension, degree = "acoustic-3d", 3, 2.0

    def _forward(self, a: Array, b: Array) -> Any:
        return 2 * np.pi * self.coupling / self.speed**3 * (a + b) ** 2


class Acoustic2D(_Sound):
    """Regularised by a weak dispersion of length ℓ: K1 = V0² k / (√6 ℓ c_s)."""

    name, dimension, degree = "acoustic-2d", 2, 1.0

    def __init__(self, dispersion_length: float = 1.0, **sound: float) -> None:
        super().__init__(**sound)
        self.length = dispersion_length

    def _forward(self, a: Array, b: Array) -> Any:
        return self.coupling / (np.sqrt(6) * self.length * self.speed**2) * (a + b)


class Bogoliubov(_Sound):
    """ω = c_s k η, η = √(1 + (ξk)²/2), |V|² = V0² k k1 k2 B², with the healing length ξ."""

    name, dimension = "bogoliubov", 3

    def __init__(self, healing_length: float = 1.0, **sound: float) -> None:
        super().__init__(**sound)
        self.length = healing_length

    def frequency(self, k: Any) -> Any:
        return self.speed * k * np.sqrt(1 + (self.length * k) ** 2 / 2)

    def wavenumber(self, omega: Any) -> Any:
        root = np.sqrt(1 + 2 * (omega * self.length / self.speed) ** 2)
        return omega / self.speed / np.sqrt((1 + root) / 2)

    def group_velocity(self, k: Any) -> Any:
        square = (self.length * k) ** 2
        return self.speed * (1 + square) / np.sqrt(1 + square / 2)

    def _forward(self, a: Array, b: Array) -> Any:
        # In units ξ = c_s = 1, with S = √(1 + 2ω²) = 2η² − 1. On resonance
        # k³/η − k1³/η1 − k2³/η2 = 2a(1/η1² − 1/η²) + 2b(1/η2² − 1/η²), a sum of positive terms.
        a, b = a * self.length / self.speed, b * self.length / self.speed
        c = a + b
        s1, s2, s = (np.sqrt(1 + 2 * x * x) for x in (a, b, c))
        eta1, eta2, eta = (np.sqrt((1 + x) / 2) for x in (s1, s2, s))
        bracket_per_ab = 2 * ((c + a) / (s + s1) / eta1**2 + (c + b) / (s + s2) / eta2**2) / eta**2
        h = eta * eta1 * eta2
        amplitude = 1 / (2 * np.sqrt(h)) + h * np.sqrt(h) * bracket_per_ab / (6 * c)
        unit = self.coupling / (self.speed * self.length**2)
        return 2 * np.pi * unit * amplitude**2 * c * c / (eta * s)


class Capillary(_BuiltIn):
    """ω = √(σ/ϱ) k^(3/2) on deep water of surface tension σ and mass density ϱ."""

    name, dimension, degree = "capillary", 2, 2.0

    def __init__(self, surface_tension: float = 1.0, mass_density: float = 1.0) -> None:
        self.mass, self.stiffness = mass_density, np.sqrt(surface_tension / mass_density)

    def frequency(self, k: Any) -> Any:
        return self.stiffness * k**1.5

    def wavenumber(self, omega: Any) -> Any:
        return np.cbrt(omega / self.stiffness) ** 2

    def group_velocity(self, k: Any) -> Any:
        return 1.5 * self.stiffness * np.sqrt(k)

    def _forward(self, a: Array, b: Array) -> Any:
        # With u, v = k1 ∓ (k − k2) and w = k + k2 − k1, the three L are vw/2, uw/2 and uv/2.
        k1, k2 = self.wavenumber(a), self.wavenumber(b)
        excess = k2 * np.expm1(np.log1p(a / b) * 2 / 3)
        k = k2 + excess
        root1, root2, root = np.sqrt(k1), np.sqrt(k2), np.sqrt(k)
        v_minus_u = excess * (root + root2 - k1 / (root + root2)) / (root * root2)  # v/√k − u/√k2
        bracket = (k + k2 - k1) * v_minus_u - (k1 - excess) * (k1 + excess) / root1
        square = self.stiffness / self.mass * root * root1 * root2 * bracket**2 / (512 * np.pi**2)
        return 2 * square * k / (triangle_area(k1, k2, excess) * self.group_velocity(k))
