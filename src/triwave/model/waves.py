"""Isotropic waves: from a dispersion relation and an interaction to the three kernels.

N = ρ n,   ρ(ω) = Ω_d k^(d−1) / ω′(k),   K2 = K1 ρ(b)/ρ(c),   K3 = K1 ρ(a)/ρ(c).
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from triwave.model.system import Kernel, System
from triwave.numerics.types import Array


class Waves(System):
    name: str
    dimension: int
    bosons = False
    """Whether the statistics are quantum."""

    @abstractmethod
    def frequency(self, k: Any) -> Any:
        """ω(k)."""

    @abstractmethod
    def wavenumber(self, omega: Any) -> Any:
        """k(ω)."""

    @abstractmethod
    def group_velocity(self, k: Any) -> Any:
        """ω′(k)."""

    @abstractmethod
    def _forward(self, a: Array, b: Array) -> Any:
        """K1 for a ≤ b."""

    def mode_density(self, omega: Any) -> Any:
        """ρ(ω): the modes per unit frequency."""
        k = self.wavenumber(omega)
        sphere = 2 * np.pi * k if self.dimension == 2 else 4 * np.pi * k * k
        return sphere / self.group_velocity(k)

    def _definition(self, which: int) -> tuple[Kernel, str]:
        def kernel(a: Array, b: Array) -> Any:
            forward = self._forward(np.minimum(a, b), np.maximum(a, b))
            if which == 0:
                return forward
            return forward * self.mode_density(b if which == 1 else a) / self.mode_density(a + b)

        return kernel, f"The kernel of model.system = '{self.name}'"

    def folded(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        forward = 2 * self.k1(a, b)
        per_mode = forward / self.mode_density(a + b)
        return forward, per_mode * self.mode_density(b), per_mode * self.mode_density(a)


def triangle_area(k1: Any, k2: Any, excess: Any) -> Any:
    """Heron's formula for sides k1 ≤ k2 and k = k2 + excess, accurate for k1 ≪ k2."""
    return np.sqrt((k1 - excess) * (k1 + excess) * ((2 * k2 + excess) ** 2 - k1 * k1)) / 4
