"""One member of a sweep. It travels as a whole case and returns as bytes: no files are shared."""

from typing import Any, NamedTuple

from triwave.cases.schema import Case
from triwave.errors import SolverError, TriwaveError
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
    from triwave.files.result_file import to_bytes
    from triwave.solution.summary import summarise
    from triwave.solvers.driver import integrate
    from triwave.studies.steady import find_steady

    try:
        with threads.alone():
            if mode == "blowup":
                from triwave.studies.blowup import find_blowup

                found, way = find_blowup(case)
                own = {"blowup": vars(found), "warnings": way.facts.warnings if way else []}
                return Outcome({"status": "complete", "message": found.message, **own})
            result = find_steady(case) if mode == "steady" else integrate(case)
        return Outcome(summarise(result), bytes(to_bytes(result)))
    except SolverError as error:
        if error.result is None:
            return failure(str(error))
        return Outcome(summarise(error.result), bytes(to_bytes(error.result)))
    except TriwaveError as error:
        return failure(str(error))
    except Exception as error:
        return failure(f"{type(error).__name__}: {error}")
