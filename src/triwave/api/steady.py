"""`steady`: a forced case in, its stationary state out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from triwave.api.result import PathLike, Result, present, public_errors
from triwave.atomic import check_writable
from triwave.cases.case_file import CaseLike
from triwave.files.case_reading import read_case
from triwave.studies.steady import find_steady


def steady(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    allow_unstable: bool = False,
) -> Result:
    """Find the stable stationary state of a forced case; raise SolverError if there is none.

    The case may leave out [initial] and [time]. The result holds the state at every saved time,
    and summary["steady"] has the measured power law and the least damped eigenvalues. A state
    that is unstable is an error, unless `allow_unstable`.
    """
    checked = read_case(case, overrides, "steady")
    if output is not None:
        check_writable(Path(output), overwrite)
    with public_errors():
        solution = find_steady(checked, progress, allow_unstable)
    if output is not None:
        Result(solution).save(output, overwrite=overwrite)
    return present(solution)
