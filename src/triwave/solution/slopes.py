"""The derivatives of a spectrum by parameters."""

from dataclasses import dataclass, replace

import numpy as np

from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum

_STEP = 1e-5  # of the energy


@dataclass(frozen=True)
class Slopes:
    """Each result has a first axis for the parameters."""

    frame: Spectrum
    series: Array

    def moments(self) -> Array:
        """By differences, since M0 is not linear in a cell that touches 0. NaN if it diverges."""
        values, rows = self.frame.values, []
        for change in self.series:
            step = _STEP * (np.abs(values).sum() or 1.0) / (np.abs(change).sum() or 1.0)
            above, below = (
                replace(self.frame, values=values + x * change).moments() for x in (step, -step)
            )
            with np.errstate(invalid="ignore"):
                rows.append((above - below) / (2 * step))
        return np.array(rows)

    def density(self, omega: Array) -> Array:
        return np.array([self.frame.density.change(each, omega) for each in self.series])
