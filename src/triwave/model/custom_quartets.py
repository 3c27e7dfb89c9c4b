"""Four waves with the user's own dispersion relation and interaction, beside triads or alone."""

from typing import Any

import numpy as np

from triwave.errors import InputError
from triwave.model.custom import CustomWaves
from triwave.model.four_waves import FourWaves, sample_quartets
from triwave.model.function import UserFunction
from triwave.numerics.types import Array

_SYMMETRIES = {
    "k ↔ k1": (1, 0, 2, 3),
    "k2 ↔ k3": (0, 1, 3, 2),
    "swapping the pairs, (k, k1) ↔ (k2, k3)": (2, 3, 0, 1),
}


class CustomQuartets(CustomWaves, FourWaves):
    def __init__(self, quartet: UserFunction, **keys: Any) -> None:
        super().__init__(**keys)
        self._quartet = quartet
        omega = np.exp(self._table[0][[0, 20]])
        gapped = omega[1] < omega[0] * (1 + 1e-6)
        slope = 0 if gapped else np.diff(np.log(self.mode_density(omega))) / np.diff(np.log(omega))
        self.exponent = round(float(np.sum(slope)), 9) + 0.0

    def strength(self, a: Array, b: Array, c: Array, d: Array) -> Any:
        with np.errstate(all="ignore"):
            found = np.abs(self._quartet(a, d, b, c)) ** 2
        if not np.isfinite(found).all():
            raise InputError(f"{self._quartet.label} is not finite on the domain. Correct it.")
        return found

    def check_condensate(self, high: float) -> None:
        _, b, c, d = self.wavenumber(sample_quartets(0, high))
        with np.errstate(all="ignore"):
            finite = np.isfinite(self._quartet(0 * b, d, b, c)).all()
        if not finite:
            raise InputError(
                f"model.condensate lies at k = 0, where {self._quartet.label} is not finite. "
                "Remove model.condensate, or give a quartet that has a limit there."
            )
        super().check_condensate(high)

    def check(self, low: float, high: float) -> list[str]:
        warnings = super().check(low, high)
        a, b, c, d = self.wavenumber(sample_quartets(max(low, 1e-12 * high), high))
        plain, arguments = self.strength(a, b, c, d), np.array([a, d, b, c])
        for name, order in _SYMMETRIES.items():
            k, k1, k2, k3 = arguments[list(order)]
            if not np.allclose(self.strength(k, k2, k3, k1), plain, 1e-8, 0):
                raise InputError(
                    f"{self._quartet.label} must be unchanged by {name}, and is not. Symmetrise it."
                )
        if self.dimension == 2 and (np.abs(b + c - a - d) < 1e-11 * d).all():
            raise InputError(
                f"{self._label} is linear, so its quartets are collinear, and their rate is "
                "infinite in 2D. Add some dispersion."
            )
        return warnings
