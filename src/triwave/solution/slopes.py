"""The derivatives of a spectrum by parameters, as differences between two spectra beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum


class Pair(NamedTuple):
    above: Spectrum
    below: Spectrum
    change: float
    """Of the parameter between them."""


@dataclass(frozen=True)
class Slopes:
    """Each result has a first axis for the parameters."""

    frame: Spectrum
    pairs: list[list[Pair]]
    """For each parameter, the differences whose sum is the derivative."""

    def of(self, measure: Callable[[Spectrum], Array]) -> Array:
        """NaN where the `measure` diverges."""
        with np.errstate(invalid="ignore"):
            return np.array(
                [
                    sum((measure(above) - measure(below)) / x for above, below, x in pairs)
                    for pairs in self.pairs
                ]
            )

    def part(self, name: str) -> "Slopes":
        """Those of a population or a stream."""
        pairs = [[Pair(a.part(name), b.part(name), x) for a, b, x in each] for each in self.pairs]
        return Slopes(self.frame.part(name), pairs)

    def moments(self) -> Array:
        return self.of(lambda side: side.moments())

    def density(self, omega: Array) -> Array:
        """Without the limiter, which has no derivative."""
        if self.frame.populations:
            return np.asarray(sum(self.part(x).density(omega) for x in self.frame.populations))
        curve = self.frame.density
        return self.of(lambda x: replace(curve, edges=x.edges).change(x.values, omega))


def largest_effect(slopes: list[Slopes]) -> float:
    """The largest derivative of a moment or a variable, over that output's largest value."""

    def outputs(frame: Spectrum) -> Array:
        parts = frame.populations.values() or [frame]
        return np.append([each.moments() for each in parts], list(frame.scalars.values()))

    sizes = np.abs([outputs(each.frame) for each in slopes]).max(axis=0)
    changes = np.abs([each.of(outputs) for each in slopes]).max(axis=(0, 1))
    known = np.isfinite(sizes) & (sizes > 0)
    return float((changes[known] / sizes[known]).max(initial=0))
