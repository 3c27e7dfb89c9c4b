"""Collisions of four waves, which keep the action as well as the energy."""

from dataclasses import dataclass

import numpy as np

from triwave.model.budget import ACTION, ACTION_DISSIPATED, ACTION_INJECTED
from triwave.model.four_waves import FourWaves
from triwave.model.laws import Law
from triwave.model.terms.base import Term
from triwave.numerics.basis import Basis, Elements
from triwave.numerics.types import TINY, Array


@dataclass(frozen=True)
class Quartets(Term):
    key = "the 4-wave systems"
    lines = (ACTION_INJECTED, ACTION_DISSIPATED)
    budgets = (ACTION,)
    local = False

    system: FourWaves
    factor: Law | None = None

    @property
    def basis(self) -> Basis:
        """n is smooth, and with 1 and ω among the test functions both budgets close."""
        return Basis(power=0, exponent=0.5)

    def emphasis(self, cells: Elements, contents: Array) -> Array:
        """A front that runs to ω = 0 holds little action, but most of ∫n² dω. This is the gradient
        of that integral's logarithm."""
        gradient = contents / cells.widths
        return np.asarray(2 * gradient / (gradient @ contents + TINY))
