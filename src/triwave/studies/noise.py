"""The scale on which the noise of some measurements is even."""

import numpy as np

from triwave.cases.sections import MOMENTS
from triwave.numerics.types import Array
from triwave.solution.measurements import DENSITY, PASSING, Measurements, is_diameter

# Values under these count by their absolute misfit, since the model knows them no better.
_FAINT_SPECTRUM = 1e-4  # of the peak of ωN
_FAINT_MOMENT = 1e-6  # of the measured value itself
_FAINT_VARIABLE = 1e-2  # of its largest value


class Noise:
    def __init__(self, data: Measurements) -> None:
        self._data, self._floors = data, data.sigma if data.weighted else _floors(data)

    def scaled(self, values: Array, far: bool) -> tuple[Array, Array]:
        """The values on that scale, and its slope. If they are `far` off, they go in logarithms."""
        data, floors = self._data, self._floors
        if data.counted:  # the noise of a count is its root
            unit = data.width / (data.value * data.width).max()
            root = np.sqrt((values + floors).clip(floors / 2) * unit)
            return 2 * root, unit / root
        if data.weighted and not far:
            return values / floors, 1 / floors
        gain = np.hypot(data.value, floors) / floors if data.weighted else 1.0
        shares = data.quantity == PASSING  # their noise is absolute
        return (
            np.where(shares, values / floors, gain * np.arcsinh(values / floors)),
            np.where(shares, 1 / floors, gain / np.hypot(values, floors)),
        )


def _floors(data: Measurements) -> Array:
    sizes, spectral = np.abs(data.value), data.quantity == DENSITY
    floors = _FAINT_MOMENT * sizes
    for time, part in set(zip(data.time[spectral], data.part[spectral], strict=True)):
        now = spectral & (data.time == time) & (data.part == part)
        floors[now] = _FAINT_SPECTRUM * (sizes * data.omega)[now].max() / data.omega[now]
    for quantity in np.unique(data.quantity):
        same = data.quantity == quantity
        if not (quantity in (DENSITY, *MOMENTS) or is_diameter(quantity)):
            floors[same] = _FAINT_VARIABLE * sizes[same].max()
        floors[same & (floors == 0)] = sizes[same].max() or 1.0
    return np.where(data.quantity == PASSING, 1.0, floors)
