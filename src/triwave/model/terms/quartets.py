"""Collisions of four waves, which keep the action as well as the energy."""

from dataclasses import dataclass

from triwave.model.budget import ACTION, ENTERS, LEAVES, Line
from triwave.model.four_waves import FourWaves
from triwave.model.terms.base import Term


@dataclass(frozen=True)
class Quartets(Term):
    key = "the 4-wave systems"
    lines = (
        Line(ACTION, "injected", ENTERS, "injected", "action that the source has added"),
        Line(ACTION, "dissipated", LEAVES, "dissipated", "action that the damping has removed"),
    )

    system: FourWaves
