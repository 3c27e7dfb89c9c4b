"""The diameters that instruments measure, and that of the sphere of the same volume."""

from typing import NamedTuple

from triwave.errors import InputError
from triwave.model.fuchs import slip_factor

_UNIT_DENSITY = 1000.0


class Particles(NamedTuple):
    """In air. All is in SI units."""

    temperature: float
    pressure: float
    density: float
    dimension: float
    """Fractal."""
    primary: float
    """The diameter of an aggregate's parts."""

    def of_mobility(self, mobility: float) -> float:
        """d = d₁ (d_m/d₁)^(D/3): the inverse of the diameter with which an aggregate collides."""
        return float(mobility * max(mobility / self.primary, 1) ** (self.dimension / 3 - 1))

    def of_aerodynamic(self, aerodynamic: float) -> float:
        """The d that settles like a water drop of diameter d_a: ρ d³ C(d_m)/d_m = ρ₀ d_a² C(d_a).

        C is the slip factor, and d_m the mobility diameter.
        """
        from scipy.optimize import brentq

        def slip(diameter: float) -> float:
            return float(slip_factor(diameter, self.temperature, self.pressure))

        def excess(exponent: float) -> float:
            mobility = aerodynamic * 10**exponent
            own = self.density * self.of_mobility(mobility) ** 3 * slip(mobility) / mobility
            return own / (_UNIT_DENSITY * aerodynamic**2 * slip(aerodynamic)) - 1

        if excess(-6) * excess(6) > 0:
            raise InputError(
                f"No aggregate of fractal dimension {self.dimension:g} has an aerodynamic diameter "
                f"of {1e6 * aerodynamic:.3g} µm. Check model.fractal_dimension."
            )
        return self.of_mobility(aerodynamic * 10 ** brentq(excess, -6, 6, xtol=1e-14))
