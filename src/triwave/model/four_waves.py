"""Waves with ω = k² in three dimensions, which collide in fours: ω + ω1 = ω2 + ω3.

∂n/∂t = coupling² (4π³/√ω) ∬ min(√ω, √ω1, √ω2, √ω3) B dω2 dω3,
B = n2 n3 (n + n1) − n n1 (n2 + n3);   bosons add n2 n3 − n n1.
"""

from typing import Any

import numpy as np

from triwave.errors import InputError
from triwave.model.waves import Waves
from triwave.numerics.types import Array


class FourWaves(Waves):
    name, dimension, bosons = "nls-3d", 3, False

    def __init__(self, coupling: float = 1.0) -> None:
        self.coupling = coupling

    def frequency(self, k: Any) -> Any:
        return k * k

    def wavenumber(self, omega: Any) -> Any:
        return np.sqrt(omega)

    def group_velocity(self, k: Any) -> Any:
        return 2 * k

    def mode_density(self, omega: Any) -> Any:
        return 2 * np.pi * np.sqrt(omega)

    def check(self, low: float, high: float) -> list[str]:
        return []

    def _forward(self, a: Array, b: Array) -> Any:
        raise InputError(f"'{self.name}' is a 4-wave system, and has no kernels K1, K2, K3.")


class Bosons(FourWaves):
    name, bosons = "bose-gas", True
