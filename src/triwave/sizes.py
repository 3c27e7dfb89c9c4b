"""Particles' diameters beside their sizes ω. Loads no numerical library."""

import math
from dataclasses import dataclass
from typing import Any

NANOMETRES = {"nm": 1.0, "µm": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}


@dataclass(frozen=True)
class Sizes:
    """ω = shape·(d/length)³."""

    shape: float = math.pi / 6
    unit: str | None = None
    """Of d, if it has been named."""
    length: float = 1.0

    def diameter(self, volume: Any) -> Any:
        return self.length * (volume / self.shape) ** (1 / 3)

    def volume(self, diameter: Any) -> Any:
        return self.shape * (diameter / self.length) ** 3

    def in_unit(self, unit: str) -> "Sizes":
        assert self.unit is not None
        return Sizes(self.shape, unit, self.length * NANOMETRES[self.unit] / NANOMETRES[unit])

    @property
    def label(self) -> str:
        return f"diameter ({self.unit})" if self.unit else "diameter"


def of_aerosols(shape: float = math.pi / 6, unit: str = "nm") -> Sizes:
    """ω is in µm³."""
    return Sizes(shape, unit, NANOMETRES["µm"] / NANOMETRES[unit])
