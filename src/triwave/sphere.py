"""Spheres, with volumes in µm³ and diameters in nm. Loads no numerical library."""

import math
from typing import Any


def diameter(volume: Any) -> Any:
    return 1e3 * (6 / math.pi * volume) ** (1 / 3)


def volume(diameter: Any) -> Any:
    return math.pi / 6 * (diameter / 1e3) ** 3
