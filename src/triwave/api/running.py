"""A solve with its progress bar and, if it has an output, its checkpoints."""

from collections.abc import Callable, Sequence
from pathlib import Path

from triwave import signals
from triwave.cases.schema import Case
from triwave.cases.stored_case import holds_callables, lost_callables, sections
from triwave.errors import InputError, OutputError, SolverError
from triwave.files.case_reading import read_case
from triwave.solution.solution import Solution
from triwave.solvers.driver import integrate
from triwave.views.progress import Progress


def extend(earlier: Solution, end: float, save: int | Sequence[float]) -> Solution:
    from triwave.files.checkpoint import check_continues

    case = read_case(earlier.case, {"time.end": end, "time.save": save})
    check_continues(case, earlier, "This result")
    return in_memory(case, earlier, progress=True)


def in_memory(case: Case, earlier: Solution | None, progress: bool) -> Solution:
    with Progress(progress) as bar:
        return integrate(case, earlier, lambda stage, share, _: bar.show(stage, share))


def to_file(case: Case, output: Path, resume: bool, overwrite: bool, progress: bool) -> Solution:
    from triwave.files.checkpoint import RunFiles

    files = RunFiles(output, resume, overwrite)
    case, earlier = files.earlier(case)
    finished = earlier and earlier.facts.status == "complete" and not files.checkpoint.exists()
    if earlier and finished and earlier.times[-1] == case.time.end:
        missing = [time for time in case.time.saved() if earlier.saved(time) is None]
        if not (missing or holds_callables(case)):  # nothing proves that callables are the same
            return earlier
        case, earlier = read_case(case, {"time.save": sorted([*earlier.times, *missing])}), None
    with Progress(progress) as bar, signals.deferred() as received:

        def watch(stage: str, share: float, so_far: Callable[[], Solution]) -> None:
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


def solved_to(solution: Solution, time: float) -> Solution:
    """The case solved again up to a time that was not saved."""
    if not 0 < time < solution.times[-1]:
        raise InputError(f"t = {time:g} is outside the run, from 0 to {solution.times[-1]:g}.")
    case = solution.case
    if solution.state is None or lost_callables(*sections(case)):
        solution.frame(time)  # it cannot be solved again: this names the nearest saved time
    changes = {"time.end": time, "time.save": []}
    return in_memory(read_case(solution.case, changes), None, progress=True)
