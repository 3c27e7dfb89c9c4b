"""From a tolerance to the degree, the lattice and the thresholds. Calibrated on known solutions."""

import os
from dataclasses import dataclass

E = lambda k, d: float(os.environ.get(k, d))


@dataclass(frozen=True)
class Settings:
    tolerance: float
    degree: int
    order: int = 3
    """The highest moment to keep accurate."""
    local: bool = False
    """Whether to hold faint stretches of the spectrum to the tolerance too."""

    @property
    def size(self) -> int:
        return self.degree + 1

    @property
    def ratio(self) -> float:
        """Of the widest cells: quadrature over wider ones would limit the accuracy."""
        return 4.0 if self.tolerance >= E("R4", 1e-6) and self.degree >= 3 else 2.0

    @property
    def budget(self) -> int:
        """The default limit of cells, which keeps the operator to about a gigabyte."""
        return int(E("BUD", 1500)) // self.size

    @property
    def in_space(self) -> float:
        """The weighted error that one cell may have."""
        return E("SP", 1.0) * self.tolerance

    @property
    def in_time(self) -> float:
        """The weighted error that one step may make."""
        return E("TI", 0.3) * self.tolerance


def degree_for(tolerance: float) -> int:
    return int(E("DD", 0)) + 3 + sum(tolerance < limit for limit in (3e-3, 3e-5, 3e-7, 3e-9))
