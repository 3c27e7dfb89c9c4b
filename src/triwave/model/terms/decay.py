"""The spontaneous decay c → a + b of bosons, at the rate K1(a, b) ρ(a) ρ(b) n(c)."""

from dataclasses import dataclass

from triwave.model.laws import Law
from triwave.model.terms.base import Term
from triwave.model.terms.triads import BY_TRIADS
from triwave.model.waves import Waves


@dataclass(frozen=True)
class Decay(Term):
    key = "model.bosons"
    lines = (BY_TRIADS,)
    local = False

    system: Waves
    factor: Law | None = None
