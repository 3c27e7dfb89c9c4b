"""Four waves with the user's own dispersion relation and interaction, beside triads or alone."""

from typing import Any

import numpy as np

from triwave.errors import InputError
from triwave.model.angular import Angular
from triwave.model.custom import CustomWaves
from triwave.model.four_waves import FourWaves, sample_quartets
from triwave.model.function import UserFunction
from triwave.model.quadrilaterals import Quadrilaterals, Sides, rule
from triwave.numerics.types import Array

_SYMMETRIES = {  # the new order of k, k1, k2, k3, q, q2 and q3
    "k ↔ k1": (1, 0, 2, 3, 4, 6, 5),
    "k2 ↔ k3": (0, 1, 3, 2, 4, 6, 5),
    "swapping the pairs, (k, k1) ↔ (k2, k3)": (2, 3, 0, 1, 4, 5, 6),
}


class CustomQuartets(CustomWaves, FourWaves):
    def __init__(self, quartet: UserFunction, **keys: Any) -> None:
        super().__init__(**keys)
        self._quartet, self.label = quartet, quartet.label
        omega = np.exp(self._table[0][[0, 20]])
        gapped = omega[1] < omega[0] * (1 + 1e-6)
        self.gap = float(omega[0]) * gapped
        slope = 0 if gapped else np.diff(np.log(self.mode_density(omega))) / np.diff(np.log(omega))
        self.exponent = round(float(np.sum(slope)), 9) + 0.0

    def strength(self, a: Array, b: Array, c: Array, d: Array) -> Any:
        with np.errstate(all="ignore"):
            return self.finite(np.abs(self._quartet(a, d, b, c)) ** 2)

    def check_condensate(self, high: float) -> None:
        _, b, c, d = self.wavenumber(sample_quartets(0, high))
        arguments = (0 * b, d, b, c, d, b, c)[: len(self._quartet.variables)]
        with np.errstate(all="ignore"):
            finite = np.isfinite(self._quartet(*arguments)).all()
        if not finite:
            raise InputError(
                f"model.condensate lies at k = 0, where {self._quartet.label} is not finite. "
                "Remove model.condensate, or give a quartet that has a limit there."
            )
        super().check_condensate(high)

    def check(self, low: float, high: float) -> list[str]:
        warnings = super().check(low, high)
        a, b, c, d = self.wavenumber(sample_quartets(max(low, 1e-12 * high), high))
        arguments = self._arguments(a, b, c, d)
        with np.errstate(all="ignore"):
            plain = self.finite(np.abs(self._quartet(*arguments)))
            for name, order in _SYMMETRIES.items():
                swapped = np.abs(self._quartet(*(arguments[i] for i in order[: len(arguments)])))
                if not np.allclose(swapped, plain, 5e-9, 0):
                    also = (
                        ", which swaps q2 and q3" if len(arguments) > 4 and order[-1] == 5 else ""
                    )
                    raise InputError(
                        f"{self.label} must be unchanged by {name}{also}, and is not. "
                        "Symmetrise it."
                    )
        if self.dimension == 2 and (np.abs(b + c - a - d) < 1e-11 * d).all():
            raise InputError(
                f"{self._label} is linear, so its quartets are collinear, and their rate is "
                "infinite in 2D. Add some dispersion."
            )
        return warnings

    def _arguments(self, a: Array, b: Array, c: Array, d: Array) -> list[Array]:
        """The arguments of T, for some quartets with these wavenumbers."""
        return [a, d, b, c]


class CustomAngular(Angular, CustomQuartets):
    """T also takes the diagonals q = |k + k1|, q2 = |k − k2| and q3 = |k − k3|."""

    def amplitude(self, shapes: Quadrilaterals) -> Any:
        return self._quartet(*_with_diagonals(shapes))

    def _arguments(self, a: Array, b: Array, c: Array, d: Array) -> list[Array]:
        sides = self.sides(a, b, c, d)
        closing = Sides(*(x[sides.room > 0] for x in sides))
        return _with_diagonals(rule(closing, self.dimension, 2)[0])


def _with_diagonals(shapes: Quadrilaterals) -> list[Array]:
    a, b, c, d, _ = shapes.sides
    return list(np.broadcast_arrays(a, d, b, c, shapes.q, shapes.q2, shapes.q3))
