"""From the members of a sweep to one dataset, with a dimension for each parameter."""

import json
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from triwave.cases.schema import Case
from triwave.errors import brief
from triwave.files import netcdf
from triwave.files.result_file import from_groups
from triwave.numerics.types import Array
from triwave.solution.outputs import Output, outputs_of
from triwave.solution.solution import Solution
from triwave.solution.sweep_dataset import SCALARS
from triwave.studies.sweeps.member import Outcome

POINTS = 256
_SPECTRA = ("density", "energy_flux", "stream_density")


def saved_times(cases: Sequence[Case]) -> Array:
    return np.unique(np.concatenate([case.time.saved() for case in cases]))


def collect(
    values: Mapping[str, Sequence[Any]],
    cases: Sequence[Case],
    names: Sequence[str],
    outcome_of: Callable[[str], Outcome],
    mode: str,
) -> netcdf.Group:
    """`names` lists the members in row-major order, and `cases` are those that were valid."""
    dims, shape = tuple(values), tuple(map(len, values.values()))
    fields = {key: netcdf.Field((key,), _coordinate(each)) for key, each in values.items()}
    spectra = _Spectra(cases, len(names)) if mode != "blowup" else None
    rows, warned = [], []
    for i, name in enumerate(names):
        outcome = outcome_of(name)
        rows.append(_row(outcome.summary) | {"member": name if outcome.file else ""})
        warned.append(outcome.summary.get("warnings", []))
        if spectra and outcome.file:
            spectra.add(i, from_groups(netcdf.decode(outcome.file, name), name))
    for key in ("status", "message", "member"):
        fields[key] = netcdf.Field(
            dims, np.array([row[key] for row in rows], object).reshape(shape)
        )
    for key, label in SCALARS.items():
        if any(key in row for row in rows):
            column = np.array([row.get(key) for row in rows], float).reshape(shape)
            fields[key] = netcdf.Field(dims, column, {"long_name": label})
    for key, (variable, array) in spectra.outputs.items() if spectra else ():
        inner, attrs = variable.dims, variable.attrs
        whole = (
            (inner, array)
            if inner == (key,)
            else (dims + inner, array.reshape(shape + array.shape[1:]))
        )
        taken = key in (*SCALARS, "member")  # a variable of the case may have such a name
        fields[f"variables.{key}" if taken else key] = netcdf.Field(*whole, attrs)
    return netcdf.Group(fields, {"mode": mode, "warnings": json.dumps(_warnings(values, warned))})


def _warnings(values: Mapping[str, Sequence[Any]], by_member: list[list[str]]) -> list[str]:
    """The members' warnings. Of those that differ only in their numbers, the first."""
    alike: dict[str, list[str]] = {}
    for member, texts in zip(product(*values.values()), by_member, strict=True):
        label = ", ".join(f"{key} = {brief(x)}" for key, x in zip(values, member, strict=True))
        for text in texts:
            alike.setdefault("".join(filter(str.isalpha, text)), []).append(f"At {label}: {text}")
    return [
        first + (f" So it is in {len(others)} more of the members." if others else "")
        for first, *others in alike.values()
    ]


def _coordinate(values: Sequence[Any]) -> Any:
    if all(type(value) in (int, float) for value in values):
        return np.array(values, None if max(map(abs, values)) < 2**62 else float)
    labels = [
        f"{getattr(value, '__name__', 'function')} {i}" if callable(value)
        else value if isinstance(value, str) else json.dumps(value, default=repr)
        for i, value in enumerate(values)
    ]  # fmt: skip
    return np.array(labels, object)


def _row(summary: Mapping[str, Any]) -> dict[str, Any]:
    notes = [summary.get("message"), *summary.get("warnings", [])]
    row = {"status": summary["status"], "message": " ".join(filter(None, notes))}
    if found := summary.get("blowup"):
        row |= {f"blowup_{key}": value for key, value in found.items()}
        return row | {"blowup_exponent_theory": found["kz_exponent"]}
    if summary["status"] != "complete":
        return row
    row |= {key: summary[key] for key in ("error_estimate", "seconds")}
    row |= {
        "final_energy": summary["moments"]["M1"],
        "budget_residual": summary["budget"]["residual"],
    }
    if summary["decay"]:
        row["decay_exponent"] = summary["decay"]["exponent"]
    measured = summary.get("steady", {}).get("measured", {})
    limit = next(iter(measured), "all")
    row |= {f"kz_{key}": value for key, value in measured.get(limit, {}).items()}
    if theory := summary["theory"].get(limit):
        row |= {f"kz_{key}_theory": theory[key] for key in ("exponent", "constant")}
    return row | {"slowest_rate": summary["steady"]["slowest_rate"]} if "steady" in summary else row


class _Spectra:
    """The members' spectra on common axes; NaN where a member has no such time or frequency."""

    def __init__(self, cases: Sequence[Case], count: int) -> None:
        self._count, self._times = count, saved_times(cases)
        self._results: dict[int, Solution] = {}

    def add(self, index: int, result: Solution) -> None:
        result.arrays = {"omega": result.arrays["omega"][:1]}  # the rest is sampled anew
        self._results[index] = result

    @property
    def outputs(self) -> dict[str, Output]:
        """Those that are no coordinates have a first axis for the members."""
        if not self._results:
            return {}
        low = min(result.arrays["omega"][0] for result in self._results.values())
        high = max(result.case.domain.omega_max for result in self._results.values())
        omega, found = np.geomspace(low, high, POINTS), dict[str, Output]()
        if any(result.case.domain.discrete for result in self._results.values()):
            omega = np.unique(np.rint(omega))
        for index, result in self._results.items():
            domain = result.case.domain
            outside = (omega < domain.omega_min) | (omega > domain.omega_max)
            _, rows, own = np.intersect1d(self._times, result.times, return_indices=True)
            for key, (variable, values) in outputs_of(result, omega).items():
                dims = variable.dims
                if dims == (key,):
                    found[key] = Output(variable, self._times if key == "time" else values)
                elif key != "entropy" and ("omega" not in dims or key in _SPECTRA):
                    axis = dims.index("time")
                    shape = (
                        self._count,
                        *values.shape[:axis],
                        len(self._times),
                        *values.shape[axis + 1 :],
                    )
                    array = found.setdefault(key, Output(variable, np.full(shape, np.nan))).values
                    values = np.where(outside, np.nan, values) if key in _SPECTRA else values
                    array[index].swapaxes(0, axis)[rows] = values.swapaxes(0, axis)[own]
        return found
