"""The result file. Its root holds the dataset, and its group `solver` the solver's own state."""

import json
import os
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from triwave import __version__
from triwave.errors import InputError
from triwave.io import atomic, netcdf
from triwave.io.netcdf import Field, Group
from triwave.io.stored_case import dump_case, load_case, lost_callables
from triwave.model.catalogue import build_system
from triwave.results.result import Result
from triwave.results.spectra import CellIntegrals, Series, Spectrum
from triwave.results.summary import jsonable
from triwave.results.variables import VARIABLES

FORMAT_VERSION = 1


def attributes(result: Result) -> dict[str, Any]:
    return file_attributes("result", result.case.title, dump_case(result.case)) | {
        "summary": json.dumps(result.summary)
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


def save(result: Result, path: Path, overwrite: bool) -> None:
    atomic.check_writable(path, overwrite)
    atomic.write(path, to_bytes(result), overwrite)


def load(path: str | os.PathLike[str]) -> Result:
    """Open a result file, or the checkpoint of a run."""
    return from_groups(netcdf.decode(netcdf.read_bytes(Path(path)), path), path)


def to_bytes(result: Result) -> memoryview:
    fields = {}
    for name, values in result._arrays.items():
        dims, attrs = VARIABLES[name].dims, VARIABLES[name].attrs
        with_k = "k" in result._arrays and len(dims) == 2 and "omega" in dims
        fields[name] = Field(dims, values, attrs | ({"coordinates": "k"} if with_k else {}))
    return netcdf.encode(Group(fields, attributes(result)), solver=_solver(result))


def _solver(result: Result) -> Group:
    """Frames differ in size, so they are joined end to end; frames on one grid share its edges."""
    frames, state = result._frames, result._state
    grids: dict[bytes, int] = {}
    grid_of = [grids.setdefault(frame.edges.tobytes(), len(grids)) for frame in frames]
    fields = {
        "grid": Field(("frame",), np.array(grid_of)),
        "edge_count": Field(("grids",), np.array([len(edges) // 8 for edges in grids])),
        "edges": Field(("edge",), np.frombuffer(b"".join(grids))),
        "values": Field(("cell", "mode"), np.concatenate([frame.values for frame in frames])),
        "rates": Field(("cell", "mode"), np.concatenate([frame.rates for frame in frames])),
        "ledger": Field(("frame", "entry"), np.array([frame.ledger for frame in frames])),
        "history": Field(("step", "column"), result._history),
    }
    arrays = {key: value for key, value in state.items() if isinstance(value, np.ndarray)}
    fields |= {f"state_{key}": Field((f"n_{key}",), value) for key, value in arrays.items()}
    scalars = {key: value for key, value in state.items() if key not in arrays}
    attrs = {"state": json.dumps(jsonable(scalars)), "facts": json.dumps(jsonable(result._facts))}
    return Group(fields, attrs)


def from_groups(groups: dict[str, Group], name: object) -> Result:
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
        kind = Series if case.method.scheme == "galerkin" else CellIntegrals
        frames = _frames(kind, root.fields["time"].values, stored)
        state = json.loads(solver.attrs["state"])
        state |= {key[6:]: values for key, values in stored.items() if key.startswith("state_")}
        system = None if lost_callables(case.model) else build_system(case.model)
        result = Result(
            case, frames, stored["history"], state, json.loads(solver.attrs["facts"]), system
        )
        result._arrays = {key: root.fields[key].values for key in VARIABLES if key in root.fields}
        result.summary = json.loads(root.attrs["summary"])
    return result


def _frames(
    kind: type[Series | CellIntegrals], times: Any, stored: dict[str, Any]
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
