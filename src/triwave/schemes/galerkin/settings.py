"""From a tolerance to the degree, the lattice and the thresholds."""

from dataclasses import dataclass
from enum import Enum

# These were set so that the known solutions of `benchmarks/accuracy.py` come out near the
# tolerance, in the least time.
_IN_SPACE, _IN_TIME = 12.0, 5.0  # the weighted error of a cell, and of a step, over the tolerance
_WIDE_DOWN_TO = 1e-6  # the tolerance that quadrature over cells of ratio 4 can still meet
_LOOSEST_IN_SPACE = 0.08  # beyond it, fronts turn unstable
_CELL_BUDGET = 3000  # cells × size^1.5, which bounds the memory of the operator
HIGHEST = 3  # the order of the highest moment that is kept accurate
CONVERGING = 3e-7  # a tolerance that a mesh meets only by resolving every feature


class Cells(Enum):
    """What sets the number of cells; and the tolerances under which one more degree is faster."""

    FREE = (1.0, 3e-3, 3e-4, 3e-7)
    GIVEN = (1.0, 3e-4, 3e-7, 3e-9)
    """A table's points, whole sizes, or the narrow cells of a careful run."""
    SHORT = (2e-3, 3e-5, 3e-6, CONVERGING)
    """The budget, which the spectrum has outgrown."""


@dataclass(frozen=True)
class Settings:
    tolerance: float
    degree: int
    local: bool = False
    """Whether to hold faint stretches of the spectrum to the tolerance too."""
    thrift: float = 1.0
    """The share of the default budget of cells that the run may use."""
    careful: bool = False
    """Whether narrow cells wait ahead of the front, whose noise would otherwise grow."""
    detail: float = 1.0
    """The weight of the spectrum, M0 and M1, beside that of the higher moments."""
    pace: float = 1.0
    """The share of its usual error that a step may make, where these errors add up."""
    stationary: bool = False
    """Whether the run serves Newton's method, which needs its Jacobians formed."""
    fluxes: bool = True
    """Whether saved spectra get their rates, which a run that is only compared can spare."""

    @property
    def size(self) -> int:
        return self.degree + 1

    @property
    def ratio(self) -> float:
        """Of the widest cells: quadrature over wider ones would limit the accuracy."""
        return 4.0 if self.tolerance >= _WIDE_DOWN_TO and self.degree >= 3 else 2.0

    @property
    def budget(self) -> int:
        """The default limit of cells. The operator grows as cells² · size³."""
        return int(_CELL_BUDGET * self.thrift / self.size**1.5)

    @property
    def in_space(self) -> float:
        """The weighted error that one cell may have."""
        return min(_IN_SPACE * self.tolerance, _LOOSEST_IN_SPACE)

    @property
    def in_time(self) -> float:
        """The weighted error that one step may make."""
        return _IN_TIME * self.tolerance * self.pace


def degree_for(tolerance: float, cells: Cells = Cells.FREE) -> int:
    return 3 + sum(tolerance < limit for limit in cells.value)
