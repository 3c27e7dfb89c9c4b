"""Isotropic waves that collide in fours. With a < b < c < d, a + d = b + c, and q = 1 for bosons:

d/dt ∫φN = ∭ W [n_b n_c (n_a + n_d + q) − n_a n_d (n_b + n_c + q)] [φ(a) + φ(d) − φ(b) − φ(c)].

W holds the interaction T² and the measure of the wave vectors that close a quadrilateral.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from triwave.errors import InputError
from triwave.model.waves import Waves
from triwave.numerics.types import TINY, Array

IN_SPACE = 256 * np.pi**4
"""The constant of W in three dimensions."""


class Wave(NamedTuple):
    omega: Array
    k: Array
    measure: Array
    """k/ω′."""


Weight = Callable[[Wave, Wave, Wave, Wave], Array]


class FourWaves(Waves):
    has_triads = False
    exponent: float
    """That of the density of modes, toward ω = 0."""
    label = "The interaction"
    """T's name in messages."""
    gap = 0.0
    """ω at k = 0."""
    decades = 12
    """A third of those over which the members of a quartet may spread while W keeps its digits."""

    @abstractmethod
    def strength(self, a: Array, b: Array, c: Array, d: Array) -> Any:
        """T², from the wavenumbers of a quartet."""

    def finite(self, values: Array) -> Array:
        """These values of T or T², which are refused unless all are finite."""
        if not np.isfinite(values).all():
            raise InputError(f"{self.label} is not finite on the domain. Correct it.")
        return values

    def wave(self, omega: Array) -> Wave:
        k = self.wavenumber(omega)
        return Wave(omega, k, k / self.group_velocity(k))

    def weight(self, a: Wave, b: Wave, c: Wave, d: Wave) -> Array:
        """W."""
        return np.asarray(self.strength(a.k, b.k, c.k, d.k) * self.geometry(a, b, c, d))

    def weight_below(self, high: float, tolerance: float) -> Weight:
        """W for many quartets, by a table where that is faster."""
        return self.weight

    def caveat(self, high: float, tolerance: float) -> str | None:
        """Why that weight may miss the tolerance."""
        return None

    def may_scale(self, high: float) -> bool:
        """False if W is known not to be homogeneous."""
        return True

    def geometry(self, a: Wave, b: Wave, c: Wave, d: Wave) -> Array:
        """W/T². It is zero where the longest wave vector exceeds the sum of the others.

        In 3D it is ∝ min(k_a, (k_a + k_b + k_c − k_d)/2). In 2D it is ∝ K(m)/√max(A, P), with P the
        product of the four k, A that of half their sum less each, and m = min(A, P)/max(A, P).
        """
        common = (a.measure * b.measure) * (c.measure * d.measure)
        # Half the perimeter, less k_a + k_d, k_a + k_c and k_a + k_b; these forms do not cancel.
        below, above = (b.k - a.k) / 2, (d.k - c.k) / 2
        bend = below - above
        if self.dimension == 3:
            return np.asarray(IN_SPACE * common * (a.k + np.minimum(bend, 0)).clip(0))
        from scipy.special import ellipkm1

        half = (a.k + b.k) / 2 + (c.k + d.k) / 2
        excess = half * bend * (below + above) * ((c.k + d.k) / 2 - (a.k + b.k) / 2)
        product = (a.k * b.k) * (c.k * d.k)
        larger = product + np.maximum(excess, 0)
        integral = ellipkm1((np.abs(excess) / larger).clip(TINY, 1)) * (excess > -product)
        return np.asarray(64 * np.pi**2 * common * integral / np.sqrt(larger))

    def with_condensate(self, b: Wave, c: Wave, d: Wave) -> Array:
        """The limit of W/ρ(a) at a = 0, in three dimensions and for a convex ω(k)."""
        measure = b.measure * c.measure * d.measure
        return np.asarray(IN_SPACE / (4 * np.pi) * self.strength(0 * b.k, b.k, c.k, d.k) * measure)

    def check_condensate(self, high: float) -> None:
        a, b, c, d = (self.wavenumber(omega) for omega in sample_quartets(0, high))
        if self.dimension != 3 or self.exponent <= 0 or (a + d > (b + c) * (1 + 1e-12)).any():
            raise InputError(
                "model.condensate needs three dimensions, and an ω(k) that is convex and rises "
                "more slowly than k³ from 0. Otherwise none can form. Remove the key."
            )
        if not np.any(self.strength(0 * a, b, c, d)):
            raise InputError(
                "model.quartet vanishes at k = 0, so no wave meets a condensate. "
                "Remove model.condensate."
            )

    def separable(self, low: float, high: float) -> bool:
        """Whether W = IN_SPACE·k_a·Π factor(ω), over the four members, on this domain."""
        members = sample_quartets(low, high)
        waves = [self.wave(each) for each in members]
        product = IN_SPACE * waves[0].k * np.prod([self.factor(x) + 0 * x for x in members], axis=0)
        return self.dimension == 3 and np.allclose(self.weight(*waves), product, 1e-11, 0)

    def factor(self, omega: Array) -> Array | float:
        _, k, measure = self.wave(omega)
        return np.asarray(measure * self.strength(k, k, k, k) ** 0.25)

    def occupation(self, omega: Array, exponent: float) -> Array | float:
        """n where N = ω^exponent."""
        return np.asarray(omega**exponent / self.mode_density(omega))

    def check(self, low: float, high: float) -> list[str]:
        return []

    def _forward(self, a: Array, b: Array) -> Any:
        raise InputError(f"'{self.name}' is a 4-wave system, and has no kernels K1, K2, K3.")


def sample_quartets(low: float, high: float) -> Array:
    """The frequencies a, b, c, d of quartets at all the scales of a domain, in rows."""
    shares = np.array([0.002, 0.11, 0.43, 0.79, 0.97])
    top, a, s = np.meshgrid((high - low) * np.geomspace(1e-9, 1, 37), shares, shares / 2)
    a, s = top * a, top * (1 - a) * s
    return np.asarray(low + np.array([a, a + s, top - s, top]).reshape(4, -1))


class Schroedinger3D(FourWaves):
    """ω = k², and T is the `coupling`."""

    name, dimension, exponent = "nls-3d", 3, 0.5

    def __init__(self, coupling: float = 1.0) -> None:
        self.coupling = coupling

    def frequency(self, k: Any) -> Any:
        return k * k

    def wavenumber(self, omega: Any) -> Any:
        return np.sqrt(omega)

    def group_velocity(self, k: Any) -> Any:
        return 2 * k

    def mode_density(self, omega: Any) -> Any:
        return (self.dimension - 1) * np.pi * np.asarray(omega) ** self.exponent

    def strength(self, a: Array, b: Array, c: Array, d: Array) -> float:
        return self.coupling**2

    def factor(self, omega: Array) -> float:
        return float(self.coupling**0.5 / 2)

    def occupation(self, omega: Array, exponent: float) -> Array | float:
        power = exponent - self.exponent
        return (omega**power if power else 1.0) / float(self.mode_density(1.0))


class Schroedinger2D(Schroedinger3D):
    name, dimension, exponent = "nls-2d", 2, 0.0


class Bosons(Schroedinger3D):
    name, bosons = "bose-gas", True


class MMT(FourWaves):
    """Majda, McLaughlin and Tabak: ω = √|k| on a line, and T² = |k k1 k2 k3|^(β/2).

    Two members fix a quartet, so W is a weight of db dc.
    """

    name, dimension, exponent = "mmt", 1, 1.0

    def __init__(self, beta: float = 0.0) -> None:
        self.beta = beta

    def frequency(self, k: Any) -> Any:
        return np.sqrt(k)

    def wavenumber(self, omega: Any) -> Any:
        return np.square(omega)

    def group_velocity(self, k: Any) -> Any:
        return 0.5 / np.sqrt(k)

    def mode_density(self, omega: Any) -> Any:
        return 4 * np.asarray(omega)

    def strength(self, a: Array, b: Array, c: Array, d: Array) -> Any:
        return ((a * b) * (c * d)) ** (self.beta / 2)

    def weight(self, a: Wave, b: Wave, c: Wave, d: Wave) -> Array:
        product = np.sqrt((a.k * b.k) * (c.k * d.k))
        return np.asarray(128 * np.pi * product ** (1 + self.beta) / (np.sqrt(b.k) + np.sqrt(c.k)))

    @staticmethod
    def members(c: Array, b: Array) -> list[Array]:
        """a, b, c and d."""
        return [b * c / (b + c), b, c + 0 * b, c + b * b / (b + c)]

    @staticmethod
    def beside_lowest(a: Array, middle: Array) -> Array:
        """The other middle member; immense if there is none."""
        return np.asarray(a * middle / np.maximum(middle - a, 1e-30 * a + TINY))

    @staticmethod
    def beside_highest(d: Array, middle: Array) -> Array:
        """The other middle member; 0 if there is none."""
        rise = np.maximum(d - middle, 0)
        return np.asarray(rise / 2 + np.sqrt(rise * (rise / 4 + middle)))

    @staticmethod
    def between(a: Array, d: Array) -> Array:
        """c, if d ≥ 3a."""
        return np.asarray((a + d + np.sqrt((a + d) * np.maximum(d - 3 * a, 0))) / 2)
