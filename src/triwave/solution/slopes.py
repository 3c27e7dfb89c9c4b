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


def largest_effect(slopes: list[Slopes]) -> float:
    """The largest derivative of a moment or a variable, over that output's largest value."""

    def outputs(frame: Spectrum) -> Array:
        return np.append(frame.moments(), list(frame.scalars.values()))

    sizes = np.abs([outputs(each.frame) for each in slopes]).max(axis=0)
    changes = np.abs([each.of(outputs) for each in slopes]).max(axis=(0, 1))
    known = np.isfinite(sizes) & (sizes > 0)
    return float((changes[known] / sizes[known]).max(initial=0))
