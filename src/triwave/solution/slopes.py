"""The derivatives of a spectrum by parameters, as differences between two spectra beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum


@dataclass(frozen=True)
class Slopes:
    """Each result has a first axis for the parameters."""

    frame: Spectrum
    sides: list[tuple[Spectrum, Spectrum, float]]
    """For each parameter: the spectra above and below, and the change of it between them."""

    def of(self, measure: Callable[[Spectrum], Array]) -> Array:
        """NaN where the `measure` diverges."""
        with np.errstate(invalid="ignore"):
            return np.array(
                [(measure(above) - measure(below)) / x for above, below, x in self.sides]
            )

    def moments(self) -> Array:
        return self.of(lambda side: side.moments())

    def density(self, omega: Array) -> Array:
        """Without the limiter, which has no derivative."""
        curve = self.frame.density
        return self.of(lambda x: replace(curve, edges=x.edges).change(x.values, omega))
