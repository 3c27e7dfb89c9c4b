"""`run` and `solve`: a case in, a result out."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from triwave import signals
from triwave.errors import InputError, OutputError, SolverError, TriwaveWarning, brief
from triwave.io.attachments import spectrum_of
from triwave.io.case_file import CaseLike, read_case
from triwave.io.schema import Case, Function
from triwave.model.system import System
from triwave.results.result import PathLike, Result
from triwave.solvers.driver import integrate
from triwave.views.progress import Progress


def run(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Result:
    """Solve a case: the path of a TOML file, or a dict of the same shape.

    `overrides` sets dotted keys, such as {"model.theta": 0.5}. With an `output` path, the result is
    written there and a long run leaves checkpoints; `resume` then continues an interrupted run, or
    extends a finished one. A run that fails raises SolverError, whose `result` is what it reached.
    """
    checked = read_case(case, overrides)
    if output is not None:
        return warn(_run_to_file(checked, Path(output), resume, overwrite, progress))
    if resume:
        raise InputError("resume=True needs the output path of the run to continue.")
    return warn(_run(checked, None, progress))


def solve(
    system: System,
    initial: Function | Result,
    *,
    omega_max: float,
    end: float,
    omega_min: float = 0.0,
    boundary: str = "open",
    source: Function | None = None,
    damping: Function | None = None,
    save: int | Sequence[float] = 11,
    quantity: str = "density",
    breakpoints: Sequence[float] = (),
    time_breakpoints: Sequence[float] = (),
    progress: bool = True,
    **method: Any,
) -> Result:
    """Solve from t = 0 to `end`.

    `initial` is a function of ω, a formula, or a result whose last spectrum starts this run;
    `source` and `damping` are functions of ω, or of ω and t. `quantity` says what `initial` and
    `source` give, such as "n(k)". Other keywords are those of a case's [method], such as
    `tolerance`, `scheme`, `cells` or `edges`.
    """
    if not isinstance(system, System):
        raise InputError(f"solve takes a system, such as triwave.product(1), not {brief(system)}.")
    start = {"density": initial, "quantity": quantity}
    domain = {"omega_min": omega_min, "omega_max": omega_max, "boundary": boundary}
    case = {
        "model": system,
        "domain": domain | {"breakpoints": breakpoints},
        "initial": {"spectrum": spectrum_of(initial)} if isinstance(initial, Result) else start,
        "forcing": {
            "source": None if source is None else {"formula": source, "quantity": quantity},
            "damping": damping,
        },
        "time": {"end": end, "save": save, "breakpoints": time_breakpoints},
        "method": method,
    }
    return warn(_run(read_case(case), None, progress))


def extend(earlier: Result, end: float, save: int | Sequence[float]) -> Result:
    from triwave.io.checkpoint import check_continues

    case = read_case(earlier.case, {"time.end": end, "time.save": save})
    check_continues(case, earlier, "This result")
    return warn(_run(case, earlier, progress=True))


def warn(result: Result) -> Result:
    """Raise the result's caveats as warnings, in the name of the user's own call."""
    for message in result._facts["warnings"]:
        warnings.warn(message, TriwaveWarning, stacklevel=3)
    return result


def _run(case: Case, earlier: Result | None, progress: bool) -> Result:
    with Progress(progress) as bar:
        return integrate(case, earlier, lambda stage, share, _: bar.show(stage, share))


def _run_to_file(case: Case, output: Path, resume: bool, overwrite: bool, progress: bool) -> Result:
    from triwave.io.checkpoint import RunFiles

    files = RunFiles(output, resume, overwrite)
    earlier = files.earlier(case)
    finished = earlier and earlier._facts["status"] == "complete" and not files.checkpoint.exists()
    if earlier and finished and earlier.times[-1] == case.time.end:
        return earlier
    with Progress(progress) as bar, signals.deferred() as received:

        def watch(stage: str, share: float, so_far: Callable[[], Result]) -> None:
            bar.show(stage, share)
            if received or files.due:
                files.keep(so_far())
            if received:
                raise signals.interruption(received[0])

        try:
            result = integrate(case, earlier, watch)
        except SolverError as error:
            if error.result is None:
                raise
            files.finish(error.result)
            raise SolverError(
                f"{error} The results so far are in '{output}'.", error.result
            ) from None
        try:
            files.finish(result)
        except OutputError as error:
            error.result = result
            raise
    return result
