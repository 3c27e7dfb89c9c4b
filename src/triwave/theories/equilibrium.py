"""The equilibrium that a 4-wave system's action and energy imply.

It is n = T/(ω + μ), or 1/(e^((ω + μ)/T) − 1) for bosons. If even μ = −ω_min holds too little action
at this energy, the rest is a condensate at ω = 0. If the energy is high, T is negative.
"""

from dataclasses import dataclass

import numpy as np

from triwave.model.four_waves import FourWaves
from triwave.numerics import legendre
from triwave.numerics.types import Array

_REACH = 60.0  # of the logarithms in which roots are sought


@dataclass(frozen=True)
class Equilibrium:
    temperature: float
    mu: float
    condensate: float
    """Its share of the action."""
    bosons: bool

    def occupation(self, omega: Array) -> Array:
        return _occupation((omega + self.mu) / self.temperature, self.bosons)


def _occupation(exponent: Array, bosons: bool) -> Array:
    return 1 / (np.expm1(np.minimum(exponent, 700)) if bosons else exponent)


def equilibrium(
    system: FourWaves, low: float, high: float, action: float | None, energy: float
) -> Equilibrium | None:
    """None if there are no waves, or the temperature is infinite. If no `action` is kept, μ = 0."""
    from scipy.optimize import brentq

    if not (energy > 0 if action is None else low * action < energy < high * action):
        return None
    shares = np.append(0, np.geomspace(1e-24, 0.5, 70))
    cuts = np.append(shares, 1 - shares[-2::-1].clip(1e-15))
    places, weights = (x.ravel() for x in legendre.nodes_in(np.unique(cuts), 12))
    omega = low + (high - low) * places
    modes = system.mode_density(omega) * weights * (high - low)
    if action is None:

        def unfilled(log: float) -> float:
            return float(energy - modes * omega @ _occupation(omega / np.exp(log), system.bosons))

        log = brentq(unfilled, np.log(high) - _REACH, np.log(high) + _REACH)
        return Equilibrium(float(np.exp(log)), 0.0, 0.0, system.bosons)
    # The exponent is gap + slope·distance, from the end of the domain where n is largest.
    hot = energy / action > modes @ omega / modes.sum()
    distance = 1 - places if hot else places
    excess = (high * action - energy if hot else energy - low * action) / (high - low)

    def held(gap: float, slope: float) -> Array:
        return np.asarray(modes * _occupation(gap + slope * distance, system.bosons))

    def slope_for(gap: float) -> float:
        def surplus(log: float) -> float:
            return float(held(gap, np.exp(log)) @ distance - excess)

        return float(np.exp(brentq(surplus, -_REACH, _REACH))) if surplus(-_REACH) > 0 else 0.0

    def missing(log: float) -> float:
        return float(1 - held(np.exp(log), slope_for(np.exp(log))).sum() / action)

    condensate = missing(-_REACH) if low == 0 < system.exponent and not hot else 0.0
    try:
        gap = 0.0 if condensate > 0 else float(np.exp(brentq(missing, -_REACH, _REACH)))
        temperature = (high - low) / slope_for(gap or np.exp(-_REACH)) * (-1 if hot else 1)
    except (ValueError, ZeroDivisionError):
        return None
    mu = gap * temperature - (high if hot else low)
    return Equilibrium(temperature, mu, max(condensate, 0.0), system.bosons)
