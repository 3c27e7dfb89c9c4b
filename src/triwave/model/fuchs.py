"""Fuchs's Brownian kernel for particles in air."""

from typing import Any

import numpy as np

_BOLTZMANN = 1.380649e-23


def fuchs(a: Any, b: Any, *air: Any) -> Any:
    """The kernel in cm³/s, for volumes in µm³. `air` holds the further arguments of `_particle`."""
    d, diffusion, speed2, g2 = (
        x + y for x, y in zip(_particle(a, *air), _particle(b, *air), strict=True)
    )
    resistance = d / (d + 2 * np.sqrt(g2)) + 8 * diffusion / (np.sqrt(speed2) * d)
    return 2e6 * np.pi * diffusion * d / resistance


def slip_factor(diameter: Any, temperature: Any, pressure: Any) -> Any:
    """Cunningham's 1 + Kn (1.257 + 0.4 exp(−1.1/Kn)), with Kn = 2λ/d. In SI units."""
    ratio = temperature / 296.15
    path = 67.3e-9 * 101300 / pressure * ratio * (1 + 110.4 / 296.15) / (1 + 110.4 / temperature)
    knudsen = 2 * path / diameter
    return 1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen))


def _particle(
    size: Any,
    temperature: Any,
    pressure: Any,
    density: Any,
    dimension: Any,
    primary: Any,
    shape: Any,
) -> tuple[Any, Any, Any, Any]:
    """The diameter, the diffusivity, and the squares of the thermal speed and of Fuchs's
    distance g, in SI units.

    An aggregate of this fractal `dimension`, made of particles of the volume `primary`, collides
    with a larger diameter than its volume gives.
    """
    ratio, heat = temperature / 296.15, _BOLTZMANN * temperature
    viscosity = 1.83245e-5 * ratio**1.5 * 406.55 / (temperature + 110.4)
    d = 1e-6 * np.cbrt(size / shape)
    if np.any(dimension != 3):
        d = d * np.maximum(size / primary, 1) ** (1 / dimension - 1 / 3)
    diffusion = heat * slip_factor(d, temperature, pressure) / (3 * np.pi * viscosity * d)
    speed2 = 8 * heat / (np.pi * density * 1e-18 * size)
    x = 8 * diffusion / (np.pi * np.sqrt(speed2)) / d
    # ((1 + x)³ − (1 + x²)^1.5)/(3x) − 1, in a form that cancels for neither small nor large x.
    root = np.sqrt(1 + x * x)
    g = 2 * ((1 + x) ** 2 + (1 + x) * root + root * root) / (3 * (1 + x + root)) - 1
    return d, diffusion, speed2, (g * d) ** 2
