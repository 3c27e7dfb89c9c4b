"""Fuchs's Brownian kernel for spheres in air. Volumes are in µm³, diameters in nm, K in cm³/s."""

from typing import Any

import numpy as np

from triwave.model.system import Kernel, System
from triwave.numerics.types import Array
from triwave.sphere import diameter

_BOLTZMANN = 1.380649e-23


class Aerosol(System):
    backscatter = False

    def __init__(
        self,
        temperature: float = 293.15,
        pressure: float = 101325.0,
        particle_density: float = 1000.0,
    ) -> None:
        ratio, self._density = temperature / 296.15, particle_density
        self._heat = _BOLTZMANN * temperature
        self._viscosity = 1.83245e-5 * ratio**1.5 * 406.55 / (temperature + 110.4)
        self._free_path = (
            67.3e-9 * 101300 / pressure * ratio * (1 + 110.4 / 296.15) / (1 + 110.4 / temperature)
        )

    def forward(self, a: Array, b: Array) -> Array:
        return 2 * self.k1(a, b)

    def _definition(self, which: int) -> tuple[Kernel, str]:
        return (self._half_kernel if which == 0 else lambda a, b: 0.0), "Fuchs's kernel"

    def _half_kernel(self, a: Array, b: Array) -> Any:
        d, diffusion, speed2, g2 = (
            x + y for x, y in zip(self._sphere(a), self._sphere(b), strict=True)
        )
        resistance = d / (d + 2 * np.sqrt(g2)) + 8 * diffusion / (np.sqrt(speed2) * d)
        return 1e6 * np.pi * diffusion * d / resistance

    def _sphere(self, size: Array) -> tuple[Any, Any, Any, Any]:
        """In SI units: d, D, and the squares of the thermal speed and of Fuchs's distance g."""
        d = 1e-9 * diameter(1.0) * np.cbrt(size)
        knudsen = 2 * self._free_path / d
        slip = 1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen))
        diffusion = self._heat * slip / (3 * np.pi * self._viscosity * d)
        speed2 = 8 * self._heat / (np.pi * self._density * 1e-18 * size)
        x = 8 * diffusion / (np.pi * np.sqrt(speed2)) / d
        # ((1 + x)³ − (1 + x²)^1.5)/(3x) − 1, in a form that cancels for neither small nor large x.
        root = np.sqrt(1 + x * x)
        g = 2 * ((1 + x) ** 2 + (1 + x) * root + root * root) / (3 * (1 + x + root)) - 1
        return d, diffusion, speed2, (g * d) ** 2
