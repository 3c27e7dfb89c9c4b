"""From a tolerance to the degree, the lattice and the thresholds. Calibrated on known solutions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    tolerance: float
    degree: int
    order: int = 3
    """The highest moment to keep accurate."""
    local: bool = False
    """Whether to hold faint stretches of the spectrum to the tolerance too."""
    thrift: float = 1.0
    """The share of the default budget of cells that the run may use."""

    @property
    def size(self) -> int:
        return self.degree + 1

    @property
    def ratio(self) -> float:
        """Of the widest cells: quadrature over wider ones would limit the accuracy."""
        return 4.0 if self.tolerance >= 1e-6 and self.degree >= 3 else 2.0

    @property
    def budget(self) -> int:
        """The default limit of cells. The operator grows as cells² · size³."""
        return int(3000 * self.thrift / self.size**1.5)

    @property
    def in_space(self) -> float:
        """The weighted error that one cell may have. Beyond the cap, fronts turn unstable."""
        return min(12 * self.tolerance, 0.08)

    @property
    def in_time(self) -> float:
        """The weighted error that one step may make."""
        return 4 * self.tolerance


def degree_for(tolerance: float, rough: bool = False) -> int:
    """A `rough` spectrum, which has outgrown the budget of cells, is better served by less."""
    if rough:
        return 3 + sum(tolerance < limit for limit in (2e-3, 3e-5, 3e-7, 3e-9))
    return 4 + sum(tolerance < limit for limit in (3e-4, 3e-7, 3e-9))
