"""The runs that one fit explains: each with its case, its data, and the numbers that vary in it."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from triwave.cases.case_file import CaseLike, check_case, flattened, override, read_raw
from triwave.cases.checking import check
from triwave.cases.members import parts_of
from triwave.cases.parameters import chosen
from triwave.cases.schema import Case
from triwave.cases.sections import Experiment, table_source
from triwave.errors import InputError
from triwave.files.attachments import Attachments
from triwave.files.measurements import read_measurements
from triwave.solution.measurements import DENSITY, Measurements
from triwave.tables.memory import InMemory

_SEVERAL = (
    "One fit to several files needs a section [experiments.NAME] for each in the case, with its "
    "`data` and the keys that it must `set`. Then give no data here."
)


@dataclass(frozen=True)
class Run:
    name: str
    """Empty for the one run of a fit to a single table."""
    case: Case
    """It saves the data's times."""
    data: Measurements
    notes: list[str]
    given: Collection[str] = ()
    """The parameters and the keys that the experiment sets."""
    own: Sequence[str] = ()
    """Those that it fits for itself."""
    varied: Mapping[str, str] = field(default_factory=dict)
    """From the fit's name for a number to this case's."""


def read_runs(
    case: CaseLike, data: Any, samples: tuple[int, int] | None, overrides: Mapping[str, Any]
) -> list[Run]:
    """The one of the `data`; without any, those of the case's experiments."""
    raw, folder = read_raw(case)
    raw, files = override(raw, overrides), Attachments(folder)
    stated = raw.pop("experiments", None)
    if (
        isinstance(data, list | tuple)
        and data
        and all(isinstance(x, str | os.PathLike) or hasattr(x, "columns") for x in data)
    ):
        if len(data) > 1:
            raise InputError(_SEVERAL)
        data = data[0]
    if data is not None:
        source = Path(given) if isinstance(given := table_source(data), str) else given
        return [_run("", raw, files, [source], samples)]
    if not (stated and isinstance(stated, dict)):
        raise InputError("There is nothing to fit to. Give the data, or add [experiments.NAME].")
    runs = []
    for name, keys in stated.items():
        experiment = check(Experiment, keys, ("experiments", name))
        changes = flattened(experiment.set)
        try:
            found = _run(
                name, override(raw, changes), files, map(files.source, experiment.data), samples
            )
        except InputError as error:
            raise InputError(f"In experiments.{name}: {error}") from None
        runs.append(replace(found, given=set(map(_short, changes)), own=experiment.fit))
    return runs


def with_unknowns(
    runs: list[Run], names: Sequence[str] | None
) -> tuple[list[Run], dict[str, float]]:
    """The runs with what varies in each, and the first value of every unknown.

    By default these are the parameters that no experiment sets. A number is shared, unless its name
    starts with an experiment's, or an experiment sets it or lists it under `fit`.
    """
    if not runs[0].name:
        start = chosen(runs[0].case, names)
        return [replace(runs[0], varied={name: name for name in start})], start
    listed = [names] if isinstance(names, str) else list(names or ())
    own, shared = {run.name: list(map(_short, run.own)) for run in runs}, list[str]()
    for name in listed:
        owner, _, key = name.removeprefix("experiments.").partition(".")
        (own[owner] if key and owner in own else shared).append(
            _short(key if key and owner in own else name)
        )
    if not listed:
        known = dict.fromkeys(name for run in runs for name in run.case.parameters or ())
        shared = [name for name in known if not any(name in run.given for run in runs)]
    start, found = dict[str, float](), []
    used = {
        key: [run.name for run in runs if _uses(run.case, key)] or [runs[0].name] for key in shared
    }
    for run in runs:
        keys = [*(key for key in shared if run.name in used[key]), *own[run.name]]
        values = chosen(run.case, keys) if keys else {}
        alone = {*run.given, *own[run.name]}
        varied = {f"{run.name}.{key}" if key in alone else key: key for key in values}
        start |= {name: values[key] for name, key in varied.items()}
        found.append(replace(run, varied=varied))
    return found, start or chosen(runs[0].case.model_copy(update={"parameters": None}), None)


def _uses(case: Case, key: str) -> bool:
    return "." in key or any(part.uses(key) for part in parts_of(case))


def _short(key: str) -> str:
    return key.removeprefix("parameters.")


def _run(
    name: str,
    raw: dict[str, Any],
    files: Attachments,
    sources: Iterable[Path | InMemory],
    samples: tuple[int, int] | None,
) -> Run:
    draft = _draft(raw, files)
    population = (draft.measured and draft.measured.population) or ""
    has_initial = "initial" in raw or "initial" in raw.get("populations", {}).get(population, ())
    read = [read_measurements(source, draft, samples, has_initial) for source in sources]
    measured = Measurements.joined([each.measured for each in read])
    if len(read) > 1 and (
        measured.counted or 0 < np.isnan(measured.sigma).sum() < len(measured.sigma)
    ):
        raise InputError(
            "Its files differ in their noise. Counts go alone, and uncertainties are for all "
            "files or none."
        )
    if not measured.time.any():
        raise InputError("The data needs some measurements after t = 0.")
    changes: dict[str, Any] = {"time.end": measured.times[-1], "time.save": measured.times}
    for initial in filter(None, (each.initial for each in read)):
        changes[f"populations.{population}.initial" if population else "initial"] = initial
    case = files.attach(check_case(override(raw, changes)))
    return Run(name, case, _usable(case, measured), [x for each in read for x in each.warnings])


def _draft(raw: dict[str, Any], files: Attachments) -> Case:
    """The case in whose terms the data is read."""
    time = raw.get("time")
    raw = raw | {"time": {"end": 1.0, "unit": time.get("unit") if isinstance(time, dict) else None}}
    with suppress(InputError):  # a series of scans may replace faulty initial data
        return files.attach(check_case(raw, "fit"))
    return check_case(raw | {"initial": {"density": 0}}, "fit")


def _usable(case: Case, data: Measurements) -> Measurements:
    """Without the channels of scans that the domain leaves out. Other faults are refused."""
    domain, spectral, half = case.domain, data.quantity == DENSITY, data.width / 2
    outside = (data.omega - half < domain.omega_min) | (data.omega + half > domain.omega_max)
    if data.counted:
        return data.where(~outside)
    if (bad := spectral & (outside | bool(domain.discrete) & (data.omega % 1 > 0))).any():
        raise InputError(
            f"The data has a density at omega = {data.omega[bad][0]:g}, which is not in the "
            "domain. Remove that row, or change the domain."
        )
    return data
