"""The files of one run: its result, and beside it the checkpoint of a run in progress."""

import json
import re
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from triwave import atomic
from triwave.cases.building import build_problem
from triwave.cases.case_file import flattened
from triwave.cases.schema import Case
from triwave.cases.sections import Classes
from triwave.cases.stored_case import dump_case
from triwave.errors import InputError, OutputError, brief
from triwave.files import migration, result_file
from triwave.model.fingerprint import fingerprint
from triwave.solution.records import RunState
from triwave.solution.solution import Solution

_INTERVAL = 2.0  # seconds between checkpoints, at least
_SPARING = 20  # solving takes at least this many times as long as checkpointing
# A run may continue under another value of these keys.
# How a table was read shows in its rows, which are compared.
_READING = re.compile(
    rf"(populations\.\w+\.)?(initial|forcing\.\w+)\.({'|'.join(Classes.model_fields)})\b"
)
_FREE = (
    "title",
    "time.end",
    "time.save",
    "method.max_",
    "method.estimate_error",
    "time.unit",
    "output.",
)
_CARRIED = ("initial.spectrum.variables", "initial.spectrum.of")  # older files say these otherwise


def checkpoint_of(output: Path, resume: bool, overwrite: bool) -> Path:
    """The checkpoint beside an output. Neither may be lost unasked."""
    atomic.check_writable(output, resume or overwrite)
    if (checkpoint := Path(f"{output}.checkpoint")).exists() and not (resume or overwrite):
        raise InputError(
            f"'{checkpoint}' holds an unfinished run. Continue it with --resume "
            "(resume=True), or start again with --force (overwrite=True)."
        )
    return checkpoint


class RunFiles:
    def __init__(self, output: Path, resume: bool, overwrite: bool) -> None:
        self.output, self.checkpoint = output, checkpoint_of(output, resume, overwrite)
        self._resume, self._overwrite = resume, overwrite
        self._due = time.monotonic() + _INTERVAL

    def earlier(self, case: Case) -> tuple[Case, Solution | None]:
        """The case to solve, and the result to continue if that was asked for and there is one."""
        paths = [path for path in (self.checkpoint, self.output) if path.exists()]
        if not (self._resume and paths):
            return case, None
        earlier = result_file.load(paths[0])
        if earlier.state and earlier.state.half_rate and case.model != earlier.case.model:
            case = migration.at_half_rate(case)
        state = check_continues(case, earlier, f"'{paths[0]}'")
        if case.initial.spectrum:
            case = case.model_copy(update={"initial": earlier.case.initial})
        _check_callables(case, state, f"'{paths[0]}'")
        self._overwrite |= state.overwrite
        if paths[-1] == self.output and not self._overwrite:
            if len(paths) == 2:
                check_continues(case, result_file.load(self.output), f"'{self.output}'")
            self._overwrite = True
        return case, earlier

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def keep(self, result: Solution) -> None:
        """Write a checkpoint, unless another program holds the last one open."""
        start = time.monotonic()
        result.state = result.state and replace(result.state, overwrite=self._overwrite)
        try:
            atomic.write(self.checkpoint, result_file.to_bytes(result), like=self.output)
        except OutputError as error:
            if not (isinstance(error.__context__, PermissionError) and self.checkpoint.exists()):
                raise
        self._due = time.monotonic() + max(_INTERVAL, _SPARING * (time.monotonic() - start))

    def finish(self, result: Solution) -> None:
        atomic.write(self.output, result_file.to_bytes(result), self._overwrite)
        with suppress(PermissionError):
            self.checkpoint.unlink(missing_ok=True)
        for path in (self.output, self.checkpoint):
            atomic.remove_leftovers(path)


def check_continues(case: Case, earlier: Solution, name: str) -> RunState:
    """Refuse to continue `earlier` with a different problem."""
    anew = "To start a new case from it, name it as initial.file and write to another file."
    if earlier.state is None:
        raise InputError(f"{name} is not a run in time, so it cannot be continued. {anew}")
    old, new = (flattened(json.loads(dump_case(each))) for each in (earlier.case, case))
    for key in sorted({*old, *new}):
        free = (
            key.startswith(_FREE) or key.endswith((".file", ".note")) or bool(_READING.match(key))
        )
        free |= key.startswith(_CARRIED) or key == "output"
        if not (free or _same(old.get(key), new.get(key))):
            raise InputError(
                f"{name} cannot be continued: its {key} is {brief(old.get(key))}, and here it is "
                f"{brief(new.get(key))}. {anew}"
            )
    if case.time.end < earlier.state.time:
        raise InputError(
            f"{name} has already reached t = {earlier.state.time:g}, beyond "
            f"time.end = {case.time.end:g}. Raise time.end, or write to another file."
        )
    return earlier.state


def _same(old: Any, new: Any) -> bool:
    """A table that is read again may differ by round-off."""
    tables = all(isinstance(x, list) and x and isinstance(x[0], list) for x in (old, new))
    if tables and np.shape(old) == np.shape(new):
        return bool(np.allclose(old, new, rtol=1e-13, atol=0))
    return bool(old == new)


def _check_callables(case: Case, state: RunState, name: str) -> None:
    """A file holds only the name of a callable, so its values are compared instead."""
    if state.fingerprint is None:
        return
    found = fingerprint(build_problem(case), state.time)
    if not np.allclose(found, state.fingerprint, rtol=0, atol=1e-9):
        raise InputError(
            f"{name} cannot be continued: a Python callable of the case gives other values now. "
            "Start again with overwrite=True in place of resume=True."
        )
