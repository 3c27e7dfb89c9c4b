"""Kolmogorov–Zakharov theory for homogeneous kernels.

For degree λ, the spectrum of constant energy flux J is N = C √J ω^(−x), with x = (λ + 3)/2 and

    C⁻² = ∫₀¹ [K1 (yz)^(−x) − K2 y^(−x) − K3 z^(−x)] (−y ln y − z ln z) dy,   z = 1 − y,

the kernels taken at (y, z). If the integral diverges, the cascade is non-local.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from triwave.errors import InputError, brief, folded
from triwave.model.four_waves import FourWaves
from triwave.model.physical import Bogoliubov
from triwave.model.system import System
from triwave.model.waves import Waves
from triwave.numerics import legendre
from triwave.numerics.panels import NODES, find_panels
from triwave.numerics.types import Array
from triwave.theories.cascades import Cascades, cascades

_SHARES = np.array([0.5, 0.31, 0.07, 1e-3])
_LIMITS = {"low": 1e-12, "high": 1e24}


@dataclass(frozen=True)
class Theory:
    """What theory says about a homogeneous system. Exponents x mean a spectrum ∝ ω^(−x)."""

    degree: float
    exponent: float
    constant: float | None
    """C; None if there is no spectrum of constant, direct flux."""
    local: bool
    finite_capacity: bool
    """Whether the spectrum's energy is finite at large ω, so that it forms in a finite time."""
    thermal_exponent: float | None
    """Of the Rayleigh–Jeans spectrum, 1 − β; None if the kernels have none."""
    n_k: tuple[float, float] | None = None
    """For waves, (C, x) of n(k) = C √J k^(−x)."""
    energy_k: tuple[float, float] | None = None
    """For waves, (C, x) of E(k) = C √J k^(−x)."""


def theory(system: System, limit: Literal["low", "high"] | None = None) -> Theory | Cascades:
    """The theory of `system`, or of its `limit` at low or high frequency.

    A 4-wave system has two cascades in place of one spectrum.
    """
    if not isinstance(system, System):
        raise InputError(f"theory takes a system, such as triwave.product(1), not {brief(system)}.")
    if system.varies:
        raise InputError(f"{system} depends on t, so it has no stationary theory.")
    if (limit := folded(limit)) not in (None, *_LIMITS):
        raise InputError(f"limit = {brief(limit)} is not known. Use 'low' or 'high'.")
    return cascades(system) if isinstance(system, FourWaves) else _theory(system, limit)


def _theory(system: System, limit: str | None) -> Theory:
    unit = crossover(system)
    if limit:
        found = theory_between(system, unit * _LIMITS[limit], 10 * unit * _LIMITS[limit])
    else:
        found = theory_between(system, unit / 100, unit * 100)
    if found is None:
        remedy = "" if limit else " Try its limit='low' or limit='high'."
        raise InputError(f"{system} is not homogeneous, so it has no power-law theory.{remedy}")
    return found


def theories(system: System, low: float, high: float) -> dict[str, Theory]:
    """The theory on a domain under the key "all"; else those of the limits, "low" and "high"."""
    try:
        if isinstance(system, Bogoliubov):
            return {limit: _theory(system, limit) for limit in _LIMITS}
        found = theory_between(system, max(low, 1e-9 * high), high)
    except InputError:  # the kernels need not be defined outside the domain
        return {}
    return {"all": found} if found else {}


def crossover(system: System) -> float:
    """The frequency between the two limits."""
    return system.speed / system.length if isinstance(system, Bogoliubov) else 1.0


def degree_between(system: System, low: float, high: float) -> float | None:
    """λ, if the kernels are homogeneous for triads with c from `low` to `high`."""
    if system.degree is not None:
        return system.degree
    scales = np.geomspace(low, high, 7)[:, None]
    kernels = np.array(system.folded(scales * _SHARES, scales * (1 - _SHARES)))
    first, last = kernels[0, [0, -1]].sum(axis=1)
    if not (first > 0 and last > 0):
        return None
    degree = math.log(last / first) / math.log(high / low)
    scaled = kernels / (scales / low) ** degree
    return round(degree, 9) + 0.0 if np.allclose(scaled, scaled[:, :1], 1e-7, 0) else None


def theory_between(system: System, low: float, high: float) -> Theory | None:
    degree = degree_between(system, low, high)
    if degree is None:
        return None
    x = (degree + 3) / 2
    integral = _flux_integral(system, high, x) / high**degree
    constant = integral**-0.5 if 0 < integral < math.inf else None
    found = Theory(degree, x, constant, integral < math.inf, degree > 1, _thermal(system, high))
    if not (isinstance(system, Waves) and constant):
        return found
    k = float(system.wavenumber(high))
    speed, density = float(system.group_velocity(k)), constant * high**-x
    alpha = k * speed / high
    of_n, of_energy = round(alpha * (x - 1) + system.dimension, 9), round(alpha * (x - 2) + 1, 9)
    return replace(
        found,
        n_k=(float(density / system.mode_density(high)) * k**of_n, of_n),
        energy_k=(density * high * speed * k**of_energy, of_energy),
    )


def _flux_integral(system: System, scale: float, x: float) -> float:
    """C⁻² for triads with c = `scale`; infinite if it diverges."""

    def bracket(y: Array) -> Array:
        ab, ac, bc = system.folded(scale * y, scale * (1 - y))
        return y**-x * (ab * (1 - y) ** -x - ac) - bc * (1 - y) ** -x

    def integrand(y: Array) -> Array:
        return bracket(y) * (-y * np.log(y) - (1 - y) * np.log1p(-y))

    # Back-scatter cancels the leading order at small y, so there a power law takes over earlier.
    cut = 1e-7 if system.backscatter else 1e-14
    lower, upper = bracket(np.array([cut, 10 * cut]))
    tail = 0.0
    if lower * upper > 0:
        power = math.log10(upper / lower) + 2
        if power < 1e-4:
            return math.inf
        tail = lower * cut**2 * (1 - math.log(cut) + 1 / power) / power
    edges = find_panels(integrand, np.geomspace(cut, 0.5, 24), np.empty(0), tolerance=1e-8).edges
    nodes, weights = legendre.nodes_in(edges, NODES)
    return float(np.sum(weights * integrand(nodes)) + tail)


def _thermal(system: System, scale: float) -> float | None:
    """The exponent of the power law that makes T(a, b) + T(b, a) vanish, if there is one."""
    y, z = _SHARES, 1 - _SHARES
    ab, ac, bc = system.folded(scale * y, scale * z)
    if not (ab[0] > 0 and ac[0] > 0):
        return None
    x = math.log2((ac[0] + bc[0]) / ab[0])
    return round(x, 9) + 0.0 if np.allclose(ab, ac * z**x + bc * y**x, 1e-7, 0) else None
