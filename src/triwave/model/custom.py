"""A wave system from the user's own dimension, dispersion relation and interaction coefficient.

K1 = γ |V|² P / ω′(k),   P = k/(2 k1 k2) in 3D,   P = k/(2π Δ) in 2D (Δ: the triangle's area).
"""

from typing import Any

import numpy as np

from triwave.errors import InputError
from triwave.model.function import UserFunction
from triwave.model.waves import Waves, triangle_area
from triwave.numerics.legendre import gauss
from triwave.numerics.types import Array

_COLLINEAR = 1e-11  # a triangle flatter than this cannot be told from a line
_STENCIL = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}


class CustomWaves(Waves):
    name = "custom"

    def __init__(
        self,
        dimension: int,
        dispersion: UserFunction,
        interaction: UserFunction | None = None,
        prefactor: float = 2 * np.pi,
        bosons: bool = False,
    ) -> None:
        self.has_triads, self.bosons = interaction is not None, bosons
        self.dimension, self._prefactor = dimension, prefactor
        self._dispersion, self._interaction, self._label = dispersion, interaction, dispersion.label
        k = np.geomspace(1e-40, 1e40, 1601)
        with np.errstate(all="ignore"):
            omega = np.broadcast_to(np.real(self.frequency(k)), k.shape)
            usable = np.isfinite(omega) & (omega > 1e-300)
            k, omega = k[usable], omega[usable]
            if len(k) < 2 or (np.diff(omega) < -1e-12 * omega[1:]).any() or omega[-1] <= omega[0]:
                raise InputError(f"{self._label} must be positive and rise with k. Correct it.")
            self._analytic = self._takes_complex(k)
        self._table = np.log(omega), np.log(k)
        self._check_resonances(omega[0], omega[-1])

    def frequency(self, k: Any) -> Any:
        return self._dispersion(k)

    def group_velocity(self, k: Any) -> Any:
        return self._complex_step(k) if self._analytic else self._differences(k)

    def wavenumber(self, omega: Any) -> Any:
        with np.errstate(all="ignore"):
            k = np.exp(np.interp(np.log(omega), *self._table))
            for _ in range(4):  # Newton's method in logarithms, exact for a power law
                value = self.frequency(k)
                step = np.log(omega / value) * value / (k * self.group_velocity(k))
                k = k * np.exp(np.clip(np.nan_to_num(step), -0.2, 0.2))
                if np.max(np.abs(step), initial=0) < 1e-9:
                    break
        return k

    def check(self, low: float, high: float) -> list[str]:
        share = self._check_resonances(low, high)
        if not self.has_triads:
            return []
        partial = (
            f"Only about {share:.0%} of the triads in the domain resonate; the kernel is zero for "
            "the others. Its edge slows convergence: heed the error estimate."
        )
        return super().check(low, high) + ([partial] if share < 1 else [])

    def _check_resonances(self, low: float, high: float) -> float:
        """The share of sampled triads between two frequencies that resonate; refuse if none do."""
        if low < (gap := np.exp(self._table[0][0])) * (1 - 1e-9) and gap > 1e-12 * high:
            raise InputError(
                f"{self._label} has no waves below ω = {gap:.6g}. Raise domain.omega_min above it."
            )
        if not self.has_triads:
            return 0.0
        b = np.geomspace(max(low, gap), high / 2, 200)[:, None]
        a = np.maximum(b * np.array([1, 0.3, 0.01]), max(low, gap))
        with np.errstate(all="ignore"):
            k1, _, excess = self._sides(a, b)
            slack = 1 - excess / k1
        if (slack > _COLLINEAR).any() or (self.dimension == 3 and (slack > -_COLLINEAR).all()):
            return float(np.mean(slack > -_COLLINEAR))
        if (slack > -_COLLINEAR).all():
            raise InputError(
                f"{self._label} has only collinear 3-wave resonances, whose kernel is infinite in "
                "2D. Add some dispersion, or use model.system = 'acoustic-2d'."
            )
        raise InputError(
            f"{self._label} has no 3-wave resonances: ω(k1) + ω(k2) = ω(k) needs k > k1 + k2, so "
            "the wave vectors form no triangle. ω must grow faster than linearly in k; otherwise "
            "the leading interaction has four waves: give model.quartet in place of this one."
        )

    def _sides(self, a: Array, b: Array) -> tuple[Any, Any, Any]:
        """k1, k2 and k − k2; the last as a / (mean ω′) where the difference would cancel."""
        a, b = np.broadcast_arrays(a, b)
        k1, k2 = self.wavenumber(a), self.wavenumber(b)
        difference = self.wavenumber(a + b) - k2
        speed = sum(
            weight * self.group_velocity(k2 + node * difference)
            for node, weight in zip(*gauss(3), strict=True)
        )
        return k1, k2, np.where(a < 0.01 * b, a / speed, difference)

    def _forward(self, a: Array, b: Array) -> Any:
        if self._interaction is None:
            raise InputError("This system has no model.interaction, and so no kernels K1, K2, K3.")
        k1, k2, excess = self._sides(a, b)
        k = k2 + excess
        if self.dimension == 3:
            resonant, measure = excess < k1 * (1 + _COLLINEAR), k / (2 * k1 * k2)
        else:
            resonant, measure = excess < k1, k / (2 * np.pi * triangle_area(k1, k2, excess))
        strength = self._prefactor * np.abs(self._interaction(k, k1, k2)) ** 2
        return np.where(resonant, strength * measure / self.group_velocity(k), 0.0)

    def _complex_step(self, k: Any) -> Any:
        return np.imag(self.frequency(k * (1 + 1e-20j))) / (1e-20 * k)

    def _differences(self, k: Any) -> Any:
        step = 0.01
        rise = sum(
            weight * (self.frequency(k * np.exp(i * step)) - self.frequency(k * np.exp(-i * step)))
            for i, weight in _STENCIL.items()
        )
        return rise / (step * k)

    def _takes_complex(self, k: Array) -> bool:
        """Whether the complex-step derivative, which does not cancel, is valid here."""
        try:
            mismatch = np.abs(self._complex_step(k) - self._differences(k)) * k / self.frequency(k)
        except (TypeError, InputError, np.exceptions.ComplexWarning):
            return False
        return bool(np.nanmax(mismatch) < 1e-8)
