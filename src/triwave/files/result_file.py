"""The result file. Its root holds the dataset, and its group `solver` the solver's own state."""

import json
import os
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from triwave import atomic
from triwave.cases.stored_case import dump_case, load_case, lost_callables
from triwave.cases.systems import build_system
from triwave.errors import InputError
from triwave.files import netcdf
from triwave.files.netcdf import Field, Group
from triwave.model.budget import Budget, Ledger, Line
from triwave.model.problem import Totals
from triwave.solution.records import (
    BlowupFacts,
    Facts,
    GalerkinState,
    PowerLaw,
    RunState,
    SteadyFacts,
)
from triwave.solution.solution import Solution
from triwave.solution.spectra import (
    ActionSeries,
    CellIntegrals,
    Series,
    Spectrum,
    WholeSeries,
    series_kind,
)
from triwave.solution.summary import jsonable, plain_facts, summarise
from triwave.solution.variables import variables
from triwave.theories.kz import Theory
from triwave.version import __version__

FORMAT_VERSION = 1


def attributes(result: Solution) -> dict[str, Any]:
    return file_attributes("result", result.case.title, dump_case(result.case)) | {
        "summary": json.dumps(summarise(result))
    }


def file_attributes(content: str, title: str, case: str) -> dict[str, Any]:
    return {
        "title": title.replace("\0", "").encode(errors="replace").decode(),
        "content": content,
        "triwave_version": __version__,
        "format_version": FORMAT_VERSION,
        "case": case,
    }


def check_format(attrs: dict[str, Any], name: object) -> None:
    if "triwave_version" not in attrs or "format_version" not in attrs:
        raise InputError(f"'{name}' is not a result file. Give a file that triwave wrote.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"'{name}' has format version {attrs['format_version']}, and this triwave reads up to "
            f"{FORMAT_VERSION}. Upgrade triwave."
        )


def save(result: Solution, path: Path, overwrite: bool) -> None:
    atomic.check_writable(path, overwrite)
    atomic.write(path, to_bytes(result), overwrite)


def load(path: str | os.PathLike[str]) -> Solution:
    """Open a result file, or the checkpoint of a run."""
    return from_groups(netcdf.decode(netcdf.read_bytes(Path(path)), path), path)


def to_bytes(result: Solution) -> memoryview:
    fields, declared = {}, variables(result.ledger, result.case)
    for name, values in result.arrays.items():
        dims, attrs = declared[name].dims, declared[name].attrs
        along = [
            key for key in ("k", "diameter") if key in result.arrays and dims == ("time", "omega")
        ]
        fields[name] = Field(dims, values, attrs | ({"coordinates": along[0]} if along else {}))
    return netcdf.encode(Group(fields, attributes(result)), solver=_solver(result))


def _solver(result: Solution) -> Group:
    """Frames differ in size, so they are joined end to end; frames on one grid share its edges."""
    frames, state = result.frames, vars(result.state) if result.state else {}
    grids: dict[bytes, int] = {}
    grid_of = [grids.setdefault(frame.edges.tobytes(), len(grids)) for frame in frames]
    fields = {
        "grid": Field(("frame",), np.array(grid_of)),
        "edge_count": Field(("grids",), np.array([len(edges) // 8 for edges in grids])),
        "edges": Field(("edge",), np.frombuffer(b"".join(grids))),
        "values": Field(("cell", "mode"), np.concatenate([frame.values for frame in frames])),
        "rates": Field(("cell", "mode"), np.concatenate([frame.rates for frame in frames])),
        "ledger": Field(("frame", "entry"), np.array([frame.ledger for frame in frames])),
        "history": Field(("step", "column"), result.history),
    }
    arrays = {key: value for key, value in state.items() if isinstance(value, np.ndarray)}
    fields |= {f"state_{key}": Field((f"n_{key}",), value) for key, value in arrays.items()}
    scalars = {key: value for key, value in state.items() if key not in arrays}
    records: dict[str, Any] = {
        "state": {key: value for key, value in scalars.items() if value is not None},
        "facts": plain_facts(result.facts),
    }
    if result.ledger != Ledger():
        records["ledger"] = [asdict(line) for line in result.ledger.lines]
    return Group(fields, {key: json.dumps(jsonable(value)) for key, value in records.items()})


def from_groups(groups: dict[str, Group], name: object) -> Solution:
    root = groups[""]
    check_format(root.attrs, name)
    if root.attrs.get("content") == "sweep":
        raise InputError(
            f"'{name}' holds a sweep, not one result. Open it with xarray.open_dataset."
        )
    if "solver" not in groups:
        raise InputError(f"'{name}' is a copy without the solver's state. Give the original file.")
    with netcdf.damage_named(name):
        case, solver = load_case(root.attrs["case"]), groups["solver"]
        stored = {key: field.values for key, field in solver.fields.items()}
        state = json.loads(solver.attrs["state"])
        state |= {key[6:]: values for key, values in stored.items() if key.startswith("state_")}
        system = None if lost_callables(case.model) else build_system(case.model, case.named)
        galerkin = case.method.scheme == "galerkin"
        record = (GalerkinState if galerkin else RunState)(**state) if "y" in state else None
        facts, lines = _facts(json.loads(solver.attrs["facts"])), solver.attrs.get("ledger", "[]")
        ledger = Ledger().including(
            Line(**line | {"budget": Budget(**line["budget"])}) for line in json.loads(lines)
        )
        kind = series_kind(ledger, bool(case.domain.discrete)) if galerkin else CellIntegrals
        frames = _frames(kind, root.fields["time"].values, stored)
        result = Solution(case, frames, stored["history"], record, facts, system, ledger)
        # As they were stored, since a system of callables cannot give them again.
        declared, theories = variables(ledger, case), json.loads(root.attrs["summary"])["theory"]
        result.arrays = {key: field.values for key, field in root.fields.items() if key in declared}
        result.theories = {limit: Theory(**theory) for limit, theory in theories.items()}
    return result


def _facts(plain: dict[str, Any]) -> Facts:
    plain["inputs"] = {key: Totals(**totals) for key, totals in plain["inputs"].items()}
    if blowup := plain.get("blowup"):
        plain["blowup"] = BlowupFacts(**blowup)
    if steady := plain.get("steady"):
        measured = {limit: PowerLaw(**law) for limit, law in steady["measured"].items()}
        plain["steady"] = SteadyFacts(**steady | {"measured": measured})
    return Facts(**plain)


def _frames(
    kind: type[Series | ActionSeries | WholeSeries | CellIntegrals],
    times: Any,
    stored: dict[str, Any],
) -> list[Spectrum]:
    grids = np.split(stored["edges"], stored["edge_count"].cumsum()[:-1])
    starts = np.append(0, (stored["edge_count"][stored["grid"]] - 1).cumsum())
    if starts[-1] != len(stored["values"]):
        raise ValueError("the spectra do not match their grids")
    rows = zip(times, stored["grid"], pairwise(starts), stored["ledger"], strict=True)
    return [
        kind(float(time), grids[grid], stored["values"][a:b], stored["rates"][a:b], ledger)
        for time, grid, (a, b), ledger in rows
    ]
