"""The result file. Its root holds the dataset, and its group `solver` the solver's own state.

The frames of each population and each stream are in a group of their own, `part_0` and so on.
"""

import json
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from triwave import atomic
from triwave.cases.members import members_of
from triwave.cases.schema import Case
from triwave.cases.stored_case import dump_case, load_case, lost_callables
from triwave.cases.systems import build_system
from triwave.errors import InputError
from triwave.files import migration, netcdf
from triwave.files.netcdf import Field, Group
from triwave.model.budget import Budget, Ledger, Line, of_sum
from triwave.model.problem import Totals
from triwave.numerics.basis import Basis, basis_named, restored, stored
from triwave.numerics.types import Array
from triwave.solution.outputs import outputs_of
from triwave.solution.records import (
    BlowupFacts,
    Facts,
    GalerkinState,
    PowerLaw,
    RunState,
    SteadyFacts,
)
from triwave.solution.sampling import by_diameter, by_time
from triwave.solution.solution import Part, Solution
from triwave.solution.spectra import CellIntegrals, Series, Spectrum, summed
from triwave.solution.summary import jsonable, plain_facts, summarise
from triwave.theories.kz import Theory
from triwave.version import __version__

FORMAT_VERSION = 3
"""The only one that is written. `migration.py` says how older ones are read."""


def attributes(result: Solution) -> dict[str, Any]:
    own = file_attributes("result", result.case.title, dump_case(result.whole.case))
    own |= {"part": result.name} if result.name else {}
    return own | {"summary": json.dumps(summarise(result))}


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
    """A population or a stream is stored with all that it belongs to."""
    fields, outputs, whole = {}, outputs_of(result), result.whole
    for name, (variable, values) in outputs.items():
        along = [
            x for x in ("k", "diameter") if x in outputs and variable.dims[-2:] == ("time", "omega")
        ]
        attrs = variable.attrs | ({"coordinates": along[0]} if along else {})
        fields[name] = Field(variable.dims, values, attrs)
    parts = {
        f"part_{place}": _spectra(whole.part(name))
        for place, name in enumerate([*whole.populations, *whole.streams])
    }
    return netcdf.encode(Group(fields, attributes(result)), solver=_solver(whole), **parts)


def _solver(result: Solution) -> Group:
    """How the run went and stands, with the frames of its one spectrum."""
    state = vars(result.state) if result.state else {}
    arrays = {key: value for key, value in state.items() if isinstance(value, np.ndarray)}
    fields = {f"state_{key}": Field((f"n_{key}",), value) for key, value in arrays.items()}
    records = {
        "state": {key: x for key, x in state.items() if key not in arrays and x is not None},
        "facts": plain_facts(result.facts),
    }
    own = (
        Group({}, _as_json({"derived": _derived(result)}))
        if result.populations
        else _spectra(result)
    )
    return Group(own.fields | fields, _as_json(records) | own.attrs)


def _derived(result: Solution) -> dict[str, list[float | None]]:
    return {
        name: [x.derived.get(name) for x in result.frames] for name in result.frames[-1].derived
    }


def _as_json(records: Mapping[str, Any]) -> dict[str, str]:
    return {key: json.dumps(jsonable(value)) for key, value in records.items()}


def _spectra(result: Solution) -> Group:
    """Frames differ in size, so they are joined end to end; frames on one grid share its edges."""
    frames = result.frames
    grids: dict[bytes, int] = {}
    grid_of = [grids.setdefault(frame.edges.tobytes(), len(grids)) for frame in frames]
    fields = {
        "grid": Field(("frame",), np.array(grid_of)),
        "edge_count": Field(("grids",), np.array([len(edges) // 8 for edges in grids])),
        "edges": Field(("edge",), np.frombuffer(b"".join(grids))),
        "values": Field(
            ("cell", "mode"), np.concatenate([stored(x.basis, x.edges, x.values) for x in frames])
        ),
        "rates": Field(
            ("cell", "mode"), np.concatenate([stored(x.basis, x.edges, x.rates) for x in frames])
        ),
        "ledger": Field(("frame", "entry"), np.array([frame.ledger for frame in frames])),
        "history": Field(("step", "column"), result.history),
    }
    records: dict[str, Any] = {}
    if not frames[0].basis.power:
        records["basis"] = frames[0].basis.name
    if frames[0].scalars:
        records["scalars"] = {name: [x.scalars[name] for x in frames] for name in frames[0].scalars}
    records["derived"] = _derived(result)
    if result.ledger != Ledger():
        records["ledger"] = [asdict(line) for line in result.ledger.lines]
    return Group(fields, _as_json(records))


def from_groups(groups: dict[str, Group], name: object) -> Solution:
    root = groups[""]
    check_format(root.attrs, name)
    if (content := root.attrs.get("content")) in ("sweep", "branch", "fit"):
        raise InputError(
            f"'{name}' holds a {content}, not one result. Open it with xarray.open_dataset."
        )
    if "solver" not in groups:
        raise InputError(f"'{name}' is a copy without the solver's state. Give the original file.")
    with netcdf.damage_named(name):
        case, solver = load_case(root.attrs["case"]), groups["solver"]
        fields = {key: field.values for key, field in solver.fields.items()}
        state = json.loads(solver.attrs["state"])
        state |= {key[6:]: values for key, values in fields.items() if key.startswith("state_")}
        if root.attrs["format_version"] < 3 and case.model.system in migration.HALF_RATE:
            case, state["half_rate"] = migration.at_half_rate(case), True
        galerkin, times = case.method.scheme == "galerkin", root.fields["time"].values
        record = (GalerkinState if galerkin else RunState)(**state) if "y" in state else None
        facts = _facts(json.loads(solver.attrs["facts"]))
        if case.populations:
            return _of_populations(case, groups, record, facts).part(root.attrs.get("part", ""))
        frames, (system, ledger, history) = _read(case, solver, times)
        result = Solution(case, frames, history, record, facts, system, ledger)
        # As they were stored, since a system of callables cannot give them again.
        declared, theories = result.declared, json.loads(root.attrs["summary"])["theory"]
        spelt = {unicodedata.normalize("NFC", key): key for key in declared}  # as netCDF does
        result.arrays = {spelt[key]: x.values for key, x in root.fields.items() if key in spelt}
        if root.attrs["format_version"] < 3:  # it may lack diameters, and lacks definitions
            omega, density = result.arrays["omega"], result.arrays["density"]
            result.arrays = (
                by_diameter(frames, case, omega, density) | by_time(frames) | result.arrays
            )
        result.theories = {limit: Theory(**theory) for limit, theory in theories.items()}
    return result


def _of_populations(
    case: Case, groups: dict[str, Group], state: RunState | None, facts: Facts
) -> Solution:
    members = [each for each in members_of(case) if each.role.kind != "collisions"]
    times, names = groups[""].fields["time"].values, list(case.populations or ())
    read = {x.role.name: _read(x, groups[f"part_{i}"], times) for i, x in enumerate(members)}
    parts, frames = {name: read[name][1] for name in names}, list[Spectrum]()
    ledgers = [each.ledger for each in parts.values()]
    for row in range(len(times)):
        streams = {name: own[row] for name, (own, _) in read.items()}
        populations = {name: streams.pop(name) for name in names}
        frames.append(replace(summed(populations, ledgers), streams=streams))
    frames = _with_derived(frames, json.loads(groups["solver"].attrs["derived"]))
    history = np.sum([each.history for each in parts.values()], axis=0)
    history[:, 0] = parts[names[0]].history[:, 0]
    return Solution(case, frames, history, state, facts, None, of_sum(ledgers), parts)


def _read(case: Case, group: Group, times: Array) -> tuple[list[Spectrum], Part]:
    """One spectrum."""
    fields = {key: field.values for key, field in group.fields.items()}
    lost = lost_callables(case.model, case.names.definitions)
    ledger = Ledger().including(
        Line(**line | {"budget": Budget(**line["budget"])})
        for line in json.loads(group.attrs.get("ledger", "[]"))
    )
    name_of_basis = json.loads(group.attrs.get("basis", "null"))
    basis = (
        basis_named(name_of_basis)
        if name_of_basis
        else migration.implied_basis(case, ledger, fields["edges"])
    )
    kind = Series if case.method.scheme == "galerkin" else CellIntegrals
    scalars = json.loads(group.attrs.get("scalars", "{}"))
    known = "derived" in group.attrs
    derived = (
        json.loads(group.attrs["derived"]) if known else migration.derived(case, times, scalars)
    )
    frames = _with_derived(_frames(kind, basis, times, fields, scalars), derived)
    system = None if lost else build_system(case.model, case.names)
    return frames, Part(system, ledger, fields["history"])


def _with_derived(frames: list[Spectrum], derived: Mapping[str, Any]) -> list[Spectrum]:
    """JSON has null for a value that is not finite."""
    columns = {name: np.array(values, float).tolist() for name, values in derived.items()}
    return [replace(x, derived={k: y[i] for k, y in columns.items()}) for i, x in enumerate(frames)]


def _facts(plain: dict[str, Any]) -> Facts:
    plain["inputs"] = {key: Totals(**totals) for key, totals in plain["inputs"].items()}
    if blowup := plain.get("blowup"):
        plain["blowup"] = BlowupFacts(**blowup)
    if steady := plain.get("steady"):
        measured = {limit: PowerLaw(**law) for limit, law in steady["measured"].items()}
        plain["steady"] = SteadyFacts(**steady | {"measured": measured})
    return Facts(**plain)


def _frames(
    kind: type[Series | CellIntegrals],
    basis: Basis,
    times: Any,
    fields: dict[str, Any],
    scalars: dict[str, list[float]],
) -> list[Spectrum]:
    grids = np.split(fields["edges"], fields["edge_count"].cumsum()[:-1])
    starts = np.append(0, (fields["edge_count"][fields["grid"]] - 1).cumsum())
    if starts[-1] != len(fields["values"]):
        raise ValueError("the spectra do not match their grids")
    rows = zip(times, fields["grid"], pairwise(starts), fields["ledger"], strict=True)
    frames: list[Spectrum] = []
    for i, (time, grid, (a, b), ledger) in enumerate(rows):
        values, rates = (restored(basis, grids[grid], fields[x][a:b]) for x in ("values", "rates"))
        own = {name: each[i] for name, each in scalars.items()}
        frames.append(kind(float(time), grids[grid], values, rates, ledger, basis, own))
    return frames
