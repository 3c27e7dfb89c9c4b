"""The file of a branch: its states by `value`, sampled at common frequencies."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from triwave.cases.stored_case import dump_case
from triwave.files.netcdf import Field, Group
from triwave.files.result_file import file_attributes
from triwave.solution.branch import Followed
from triwave.solution.records import MODES
from triwave.solution.sampling import frequencies
from triwave.solution.summary import jsonable


def summarise(branch: Followed) -> dict[str, Any]:
    errors = [state.facts.error_estimate for state in branch.states]
    summary = {
        "title": branch.case.title,
        "status": "failed" if branch.message else "complete",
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
    frames, declared = [x.frames[-1] for x in branch.states], branch.states[0].declared
    facts = [x.facts.steady for x in branch.states if x.facts.steady]
    omega, by_value = frequencies(frames, branch.case.domain.omega_max), ("value",)
    eigenvalues = np.full((len(frames), MODES, 2), np.nan)
    for row, each in zip(eigenvalues, facts, strict=True):
        row[: len(each.eigenvalues)] = np.reshape(each.eigenvalues, (-1, 2))
    sampled = {
        "omega": omega,
        "order": np.arange(4),
        "moment": np.array([x.moments() for x in frames]),
        "density": np.array([x.density(omega) for x in frames]),
        "energy_flux": np.array([x.flux(omega) for x in frames]),
        **{name: np.array([x.scalars[name] for x in frames]) for name in frames[0].scalars},
    }
    fields = {
        name: Field(
            tuple("value" if x == "time" else x for x in declared[name].dims),
            values,
            declared[name].attrs,
        )
        for name, values in sampled.items()
    }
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
