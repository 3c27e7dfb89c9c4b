"""What an error of unit energy, made at some time and frequency, does to the saved results."""

from dataclasses import dataclass

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Influence:
    times: Array
    """The end of each step of the run that it was measured on."""
    edges: list[Array]
    values: list[Array]
    """For each step and cell."""

    def at(self, time: float, edges: Array) -> Array:
        """The largest value that each cell meets."""
        step = min(int(self.times.searchsorted(time)), len(self.times) - 1)
        known, values = self.edges[step], self.values[step]
        first = legendre.cell_of(known, edges[:-1] * (1 + 1e-12))
        last = legendre.cell_of(known, edges[1:] * (1 - 1e-12))
        found = np.maximum(np.maximum.reduceat(values[: last[-1] + 1], first), values[last])
        found *= np.maximum(edges[1:] / known[-1], 1) ** 2  # as M3 weighs what lies beyond
        return np.asarray(found)
