"""The two cascades of scale-invariant quartets, for large n.

If W and its differentials have the degree g, then n = A ω^(−x) with x = (g + q)/3 carries the same
flux of M_q through every ω: of action for q = 0, and of energy for q = 1. With one member at ω = 1,
it is

    A³ ∫ W [n_b n_c (n_a + n_d) − n_a n_d (n_b + n_c)] Σ ±ω^q ln ω,

where a and d count as +. The cascade is local if this converges toward a = 0 and b = a.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from triwave.errors import InputError
from triwave.model.four_waves import MMT, FourWaves, Wave, sample_quartets
from triwave.numerics import legendre
from triwave.numerics.types import Array

LOCAL, MARGINAL, NON_LOCAL = "local", "marginal", "non-local"
THERMAL, REVERSED = "thermal, with no flux", "of the wrong direction"
_ACCURACY = 1e-5  # the tolerance for a weight that is tabulated


@dataclass(frozen=True)
class Cascades:
    inverse: tuple[float, float]
    """(C, x) of n = C |Q|^(1/3) k^(−x), at an action flux Q toward small k."""
    direct: tuple[float, float]
    """(C, x) of n = C P^(1/3) k^(−x), at an energy flux P from k_f toward large k."""
    inverse_locality: str = LOCAL
    direct_locality: str = MARGINAL
    """A "marginal" spectrum has the factor |ln(k/k_f)|^(−1/3). C is NaN unless it is that or
    "local"."""


class Cascade(NamedTuple):
    """n = constant·|flux|^(1/3)·ω^(−exponent); if it is marginal, times |ln(ω/ω_f)|^(−1/3)."""

    order: int
    """Of the moment that it carries."""
    constant: float
    exponent: float
    locality: str


def cascades(system: FourWaves) -> Cascades:
    if not (found := by_frequency(system)):
        raise InputError(f"{system} is not scale-invariant quartets alone, so it has no cascades.")
    unit, alpha = _dispersion(system)
    inverse, direct = (
        (
            x.constant * unit**-x.exponent * (alpha ** (-1 / 3) if x.locality == MARGINAL else 1),
            round(alpha * x.exponent, 12),
        )
        for x in found.values()
    )
    return Cascades(inverse, direct, found["inverse"].locality, found["direct"].locality)


@lru_cache(maxsize=16)
def by_frequency(system: FourWaves) -> dict[str, Cascade]:
    """Empty unless the system has only quartets, and these are scale-invariant."""
    waves = [system.wave(x) for x in sample_quartets(0, 1e4)]
    unit, alpha = _dispersion(system)
    if system.has_triads or not np.allclose(
        system.frequency(waves[0].k), unit * waves[0].k ** alpha, 1e-9, 0
    ):
        return {}
    if not system.may_scale(1e4):
        return {}

    def weight(*members: Array) -> Array:
        """With the dispersion as an exact power, which has no end toward ω = 0."""
        ks = [(omega / unit) ** (1 / alpha) for omega in members]
        return system.weight_below(1e4, _ACCURACY)(
            *(Wave(x, k, k * k / (alpha * x)) for k, x in zip(ks, members, strict=True))
        )

    plain, doubled = (weight(*factor * sample_quartets(0, 1e4)) for factor in (1, 2))
    degree = round(math.log2(doubled.sum() / plain.sum()), 9) if plain.any() else math.nan
    if not np.allclose(doubled, plain * 2**degree, 1e-7, 0):
        return {}
    depth = system.decades
    a, s, c, area = _on_a_line(depth) if isinstance(system, MMT) else _in_space(alpha, depth)
    with np.errstate(all="ignore"):
        weights = area * weight(a, a + s, c, c + s)
    scaling = degree + (2 if isinstance(system, MMT) else 3)
    return {
        name: _cascade(order, (scaling + order) / 3, depth, a, s, c, weights)
        for order, name in enumerate(("inverse", "direct"))
    }


def _dispersion(system: FourWaves) -> tuple[float, float]:
    """ω(1), and the exponent of ω(k) there."""
    unit, doubled = system.frequency(np.array([1.0, 2.0]))
    return float(unit), round(math.log2(doubled / unit), 12)


def _cascade(
    order: int, x: float, decades: int, a: Array, s: Array, c: Array, weights: Array
) -> Cascade:
    """The integrals over three ranges toward a = 0, of that many `decades`, tell the locality."""
    if min(abs(x), abs(x - 1)) < 1e-9:
        return Cascade(order, math.nan, x, THERMAL)
    b, d = a + s, c + s
    with np.errstate(all="ignore"):
        # The bracket is Π n × Σ ±1/n. Each pair's difference is formed without cancellation.
        low, high = np.log1p(s / a), np.log1p(s / c)
        bracket = c**x * np.expm1(x * high) - a**x * np.expm1(x * low)
        logs = s * np.log(d / b) + c * high - a * low if order else high - low
        parts = np.nan_to_num(weights * (a * b) ** -x * (c * d) ** -x * bracket * logs)
    ranges = (-np.log10(np.minimum(a, s)) // decades).astype(int).clip(0)
    first, second, third = np.bincount(ranges.ravel(), parts.ravel(), 3)[:3]
    ratio = third / second if abs(second) > 1e-9 * abs(first) else 0.0
    if abs(ratio - 1) < 1e-3:
        # Each member at the small end has a logarithm of its own, which the integral raises.
        small = 1 + (b < 10.0**-decades)
        flux = np.sum(parts * (ranges == 1) * 3 / (3 - small)) / (decades * math.log(10))
        locality = MARGINAL
    elif abs(ratio) < 1:
        flux, locality = first + second + third / (1 - ratio), LOCAL
    else:
        return Cascade(order, math.nan, x, NON_LOCAL)
    if (flux > 0) != bool(order):
        return Cascade(order, math.nan, x, REVERSED)
    return Cascade(order, float(abs(flux) ** (-1 / 3)), x, locality)


def _graded(top: float, decades: int) -> tuple[Array, Array]:
    """A rule up to `top`, whose panels end at the powers of 10 and crowd toward both ends."""
    low = 10.0 ** np.arange(-3 * decades, -0.9, 0.5)
    ends = np.concatenate([low[low < top / 2], top * (1 - np.geomspace(0.5, 1e-7, 12)), [top]])
    nodes, weights = legendre.nodes_in(ends, 8)
    return nodes.ravel(), weights.ravel()


def _on_a_line(decades: int) -> tuple[Array, ...]:
    """a, s, c and the weights, for c = 1."""
    b, weights = _graded(1.0, decades)
    return b / (1 + b), b * b / (1 + b), np.ones_like(b), weights


def _in_space(alpha: float, decades: int) -> tuple[Array, ...]:
    """The same for d = 1. If ω(k) is concave, a starts at the edge of the resonances."""
    most, cut = 0.5, 0.5
    for _ in range(60 * (alpha < 1)):  # the largest s, at which that edge meets b = c
        cut /= 2
        most -= cut * (
            (1 - 2 * (most - cut)) ** (1 / alpha) + 2 * (1 - most + cut) ** (1 / alpha) < 1
        )
    (s, along_s), (shares, along_a) = _graded(most, decades), _graded(1.0, decades)
    least, step, s = 0 * s[:, None], (1 - 2 * s[:, None]), s[:, None]
    gap = -np.expm1(np.log1p(-s) / alpha)
    for _ in range(100 * (alpha < 1)):
        step = step / 2
        least += step * ((least + step) ** (1 / alpha) + (least + step + s) ** (1 / alpha) < gap)
    span = 1 - 2 * s - least
    return least + span * shares, s + 0 * shares, 1 - s, span * along_s[:, None] * along_a
