"""One member of a sweep. It travels as a whole case and returns as bytes: no files are shared."""

import warnings
from typing import Any, NamedTuple

from triwave.errors import SolverError, TriwaveError, TriwaveWarning
from triwave.io.schema import Case
from triwave.numerics import threads


class Outcome(NamedTuple):
    summary: dict[str, Any]
    """With "status", and for a failure its "message"."""
    file: bytes = b""
    """The result file, if there is a result."""


def failure(reason: str) -> Outcome:
    return Outcome({"status": "failed", "message": reason})


def solve_member(case: Case, mode: str) -> Outcome:
    """Never raises: a failure is an outcome like any other."""
    from triwave.analysis.blowup import blowup
    from triwave.analysis.steady import steady
    from triwave.io.result_file import to_bytes
    from triwave.solvers.driver import integrate

    try:
        with warnings.catch_warnings(action="ignore", category=TriwaveWarning), threads.alone():
            if mode == "blowup":
                found = blowup(case, progress=False)
                return Outcome(
                    {"status": "complete", "message": found.message, "blowup": found.summary}
                )
            result = steady(case, progress=False) if mode == "steady" else integrate(case)
        return Outcome(result.summary, bytes(to_bytes(result)))
    except SolverError as error:
        if error.result is None:
            return failure(str(error))
        return Outcome(error.result.summary, bytes(to_bytes(error.result)))
    except TriwaveError as error:
        return failure(str(error))
    except Exception as error:
        return failure(f"{type(error).__name__}: {error}")
