"""From a tolerance to the degree, the lattice and the thresholds."""

from dataclasses import dataclass

# Collisions smooth the errors of cells, and growth carries them along.
SMOOTHED, MIXED, CARRIED = (4.0, 1.5), (1.5, 1.0), (0.5, 0.5)
_LOOSEST = 0.08  # of both; beyond it, fronts turn unstable
_DEGREES = (1.0, 3e-3, 3e-4, 3e-7)  # the tolerances under which degrees 4 to 7 are the fastest
_WIDE_DOWN_TO = 1e-6  # the tolerance that quadrature over cells of ratio 4 can still meet
_CELL_BUDGET = 4500  # cells × size^1.5, which bounds the memory of the operator


@dataclass(frozen=True)
class Settings:
    tolerance: float
    degree: int
    step_factor: float = 1.0
    """The tolerance of the steps over that of the cells."""
    shares: tuple[float, float] = SMOOTHED
    """The weighted error of a cell, and of a step, over the tolerance."""
    narrow: bool = False
    """Whether narrow cells stand ahead of the front, where the noise of wide ones would grow."""

    @property
    def size(self) -> int:
        return self.degree + 1

    @property
    def ratio(self) -> float:
        """The ratio of the edges of the widest cells, in the basis's coordinate."""
        return 4.0 if self.tolerance >= _WIDE_DOWN_TO and self.degree >= 3 else 2.0

    @property
    def budget(self) -> int:
        """The default limit of cells. The operator grows as cells² · size³."""
        return int(_CELL_BUDGET / self.size**1.5)

    @property
    def in_space(self) -> float:
        """The weighted error that one cell may have."""
        return min(self.shares[0] * self.tolerance, _LOOSEST)

    @property
    def in_time(self) -> float:
        """The weighted error that one step may make."""
        return min(self.shares[1] * self.tolerance * self.step_factor, _LOOSEST)


def degree_for(tolerance: float) -> int:
    return 3 + sum(tolerance < limit for limit in _DEGREES)
