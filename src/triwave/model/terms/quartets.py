"""Collisions of four waves, which keep the action as well as the energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from triwave.model.budget import (
    ACTION,
    ACTION_DISSIPATED,
    ACTION_INJECTED,
    ACTION_OUTFLOW,
    SEED,
    Line,
)
from triwave.model.feedback import Scalar
from triwave.model.four_waves import FourWaves
from triwave.model.laws import Law
from triwave.model.terms.base import Term
from triwave.numerics.basis import Basis, Elements
from triwave.numerics.types import TINY, Array

_WHILE_SMALL = 0.01  # the relative error that a step may make in a small condensate
_SMALL, _FORMED = 0.1, 1e-3  # shares of the action: up to which it is small; from which it counts


@dataclass(frozen=True)
class Quartets(Term):
    key = "model.quartet"
    budgets = (ACTION,)
    local = False

    system: FourWaves
    high: float
    """The top of the domain."""
    tolerance: float
    """The case's, to which the weight may be tabulated."""
    factor: Law | None = None
    open: bool = False
    """Whether the highest member may lie beyond the domain, and leave."""
    condenses: bool = False
    """Whether a `Condensate` takes the action that reaches ω = 0."""

    @property
    def lines(self) -> tuple[Line, ...]:
        return (ACTION_INJECTED, ACTION_DISSIPATED, *[ACTION_OUTFLOW] * self.open)

    @property
    def basis(self) -> Basis:
        """n is smooth, and with 1 and ω among the test functions both budgets close. Beside a
        condensate n ∝ 1/ω at the origin, and it is ωn that is smooth."""
        return Basis(power=0, exponent=self.system.exponent - self.condenses)

    @property
    def drains(self) -> bool:
        return self.open

    def emphasis(self, cells: Elements, contents: Array) -> Array | float:
        """Fronts hold little action or energy, and their errors would go unseen.

        One that runs to ω = 0 holds most of ∫n² dω, and one that runs upward most of M_p, with
        the p of `_order`. These are the gradients of the two logarithms.
        """
        downward = contents / cells.widths * (not self.condenses)
        upward = (cells.edges[1:] / self.high) ** self._order * (self._order > 3)
        upward = upward * cells.integrals[0, :, 0]
        return np.asarray(
            2 * downward / (downward @ contents + TINY) + upward / (upward @ contents + TINY)
        )

    @cached_property
    def _order(self) -> float:
        """The p for which waves near the top collide at a rate ∝ (N ω^(p + 1))².

        That rate is W n² ω²/ρ. Up to p = 3, the weights of the moments see to it.
        """
        system = self.system
        quartet = system.gap + (self.high - system.gap) * np.array([[0.6], [0.7], [0.9], [1]])
        ours, lower = (
            system.weight(*map(system.wave, x)) / system.mode_density(x[-1]) ** 3
            for x in (quartet, 0.9 * quartet + 0.1 * system.gap)
        )
        return float(np.log(ours / lower)[0] / -np.log(0.9) / 2) if (ours * lower > 0).all() else 0


@dataclass(frozen=True, eq=False)
class Condensed(Scalar):
    """The action of a condensate."""

    has_onset = True

    def scale(self, value: float, largest: float, number: float, tolerance: float) -> float:
        """The scale of the condensate's error. While it is small, only the order of its size
        matters: that sets the time of its onset."""
        held = abs(value) + SEED * number
        return held + min(held * _WHILE_SMALL / tolerance, _SMALL * number)

    def onset(self, value: float, number: float) -> float:
        return value - _FORMED * (value + number)


@dataclass(frozen=True)
class Condensate(Term):
    """The quartets whose lowest member is the action n0 at ω = 0. They are triads, b + c ↔ d."""

    key = "model.condensate"
    local = False

    system: FourWaves
    action: Scalar
    factor: Law | None = None
    open: bool = False

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return (self.action,)
