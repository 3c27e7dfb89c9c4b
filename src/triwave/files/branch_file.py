"""The file of a branch: its states by `value`, sampled at common frequencies."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from triwave.cases.schema import Case
from triwave.cases.stored_case import dump_case
from triwave.files import netcdf
from triwave.files.netcdf import Field, Group
from triwave.files.result_file import file_attributes, from_groups, to_bytes
from triwave.files.study_files import StudyFiles
from triwave.solution.branch import Bifurcation, Continuation, Followed
from triwave.solution.outputs import outputs_of
from triwave.solution.records import MODES
from triwave.solution.sampling import frequencies
from triwave.solution.summary import jsonable


def summarise(branch: Followed) -> dict[str, Any]:
    errors = [state.facts.error_estimate for state in branch.states]
    summary = {
        "title": branch.case.title,
        "status": "failed"
        if branch.message
        else "unfinished"
        if branch.continuation
        else "complete",
        "message": branch.message,
        "key": branch.key,
        "range": [min(branch.values), max(branch.values)],
        "states": len(branch.values),
        "error_estimate": max((each for each in errors if each is not None), default=None),
        "bifurcations": [asdict(each) for each in branch.bifurcations],
        "warnings": branch.warnings,
    }
    return dict(jsonable(summary))


def as_group(branch: Followed) -> Group:
    frames = [x.frames[-1] for x in branch.states]
    facts = [x.facts.steady for x in branch.states if x.facts.steady]
    omega, by_value = frequencies(frames, branch.case.domain.omega_max), ("value",)
    eigenvalues = np.full((len(frames), MODES, 2), np.nan)
    for row, each in zip(eigenvalues, facts, strict=True):
        row[: len(each.eigenvalues)] = np.reshape(each.eigenvalues, (-1, 2))
    sampled = [outputs_of(each, omega) for each in branch.states]
    parts = [branch.states[0].ledger, *(x.ledger for x in branch.states[0].populations.values())]
    fields, amounts = {}, {"time", "entropy", *(x.variable for each in parts for x in each.lines)}
    for name, (variable, values) in sampled[0].items():
        if name in amounts or not all(name in each for each in sampled):
            continue
        dims = tuple("value" if x == "time" else x for x in variable.dims)
        if "value" in dims:
            axis = dims.index("value")
            values = np.stack([each[name].values.take(-1, axis) for each in sampled], axis)
        elif any(not np.array_equal(values, each[name].values) for each in sampled):
            continue  # the key changes the dispersion law
        fields[name] = Field(dims, values, variable.attrs)
    fields |= {
        "value": Field(by_value, np.array(branch.values), {"long_name": branch.key}),
        "eigenvalues": Field(
            ("value", "mode", "part"),
            eigenvalues,
            {"description": "the least damped first; the real part, and then the imaginary"},
        ),
        "stable": Field(by_value, np.array([each.stable for each in facts], np.int8)),
        "error_estimate": Field(
            by_value, np.array([x.facts.error_estimate for x in branch.states], float)
        ),
    }
    attrs = file_attributes("branch", branch.case.title, dump_case(branch.case))
    return Group(fields, attrs | {"summary": json.dumps(summarise(branch))})


class BranchFile:
    """A checkpoint is the branch so far, with the result file of each state in a group."""

    def __init__(
        self,
        output: Path,
        case: Case,
        span: tuple[str, float, float],
        resume: bool,
        overwrite: bool,
    ) -> None:
        self._files = StudyFiles(output, "branch", (dump_case(case), span), resume, overwrite)
        self._case, self._key, self._states = case, span[0], dict[str, Group]()

    def earlier(self) -> Followed | None:
        if (groups := self._files.earlier()) is None:
            return None
        root, name = groups[""], self._files.output
        with netcdf.damage_named(name):
            values = root.fields["value"].values.tolist()
            self._states = {key: groups[key] for key in (f"state_{i}" for i in range(len(values)))}
            stored = [each.fields["file"].values.tobytes() for each in self._states.values()]
            states = [from_groups(netcdf.decode(each, name), name) for each in stored]
            found = [Bifurcation(**x) for x in json.loads(root.attrs["summary"])["bifurcations"]]
            return Followed(
                self._case,
                self._key,
                values,
                states,
                found,
                continuation=Continuation(*json.loads(root.attrs["continuation"])),
            )

    def keep(self, branch: Followed, at_once: bool = False) -> None:
        if not (branch.continuation and (at_once or self._files.due)):
            return
        for place in range(len(self._states), len(branch.states)):
            data = np.frombuffer(to_bytes(branch.states[place]), np.uint8)
            self._states[f"state_{place}"] = Group({"file": Field(("byte",), data)}, {})
        fields, attrs = as_group(branch)
        self._files.keep(
            Group(fields, attrs | {"continuation": json.dumps(branch.continuation)}), **self._states
        )

    def finish(self, branch: Followed) -> None:
        self._files.finish(as_group(branch))
