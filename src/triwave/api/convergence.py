"""`converge`: errors and experimental orders."""

from collections.abc import Mapping
from typing import Any

from triwave.api.result import public_errors
from triwave.cases.case_file import CaseLike
from triwave.studies.convergence import Convergence, measure_convergence


def converge(
    case: CaseLike,
    *,
    cells: int | None = None,
    levels: int = 4,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Convergence:
    """Run a case at `levels` + 1 resolutions, and compare each with the one before.

    Grids double from `cells`, or from the case's own. The adaptive Galerkin scheme tightens its
    tolerance tenfold each time instead, unless `cells` or method.edges fixes a grid.
    """
    with public_errors():
        return measure_convergence(case, cells, levels, overrides, progress)
