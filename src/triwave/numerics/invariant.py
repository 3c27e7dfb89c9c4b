"""A linear invariant of an ordinary differential equation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from triwave.errors import SolverError
from triwave.numerics.types import TINY, Array

_ROUND_OFF = 1e-11


class Invariant(NamedTuple):
    weights: Array
    """w such that w·rate is always zero."""
    carriers: Array
    """1 for the unknowns that may take up its round-off, else 0."""

    def check(self, time: float, rate: Array, terms: Callable[[], Array]) -> None:
        """Stop if w·rate is more than round-off, which a step then removes.

        `terms` gives the size of the terms whose sum is each rate, which is at least the rate's.
        """
        leak, sizes = abs(float(self.weights @ rate)), np.abs(self.weights)
        if leak <= _ROUND_OFF * (sizes @ np.abs(rate)):
            return
        if leak > _ROUND_OFF * (gross := float(sizes @ terms())) + TINY:
            raise SolverError(
                f"A budget does not close at t = {time:.6g}: the terms lose or make "
                f"{leak / gross:.1e} of what they move. This is a fault of triwave itself."
            )
