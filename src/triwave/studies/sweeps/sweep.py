"""A case and lists of values for its keys give one dataset."""

import json
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from triwave import atomic, limits
from triwave.cases.case_file import CaseLike, override, read_raw
from triwave.cases.schema import Case
from triwave.cases.stored_case import dump_case
from triwave.errors import InputError, TriwaveWarning, brief, folded
from triwave.files import netcdf
from triwave.files.result_file import check_format, file_attributes
from triwave.numerics.threads import cores
from triwave.studies.sweeps import collect, executors, plan
from triwave.studies.sweeps.member import Outcome, failure
from triwave.studies.sweeps.store import MemberStore, name_of
from triwave.views.progress import Progress

if TYPE_CHECKING:
    from xarray import Dataset

PathLike = str | os.PathLike[str]


def sweep(
    case: CaseLike,
    vary: Mapping[str, Iterable[Any]],
    output: PathLike | None = None,
    *,
    mode: str = "run",
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> "Dataset":
    """Do `mode` ("run", "steady" or "blowup") for every combination of the values in `vary`.

    Members run in `workers` local processes, or on the Dask cluster at `scheduler`. One that fails
    has its reason in the dataset's `status` and `message`. With an `output` path, finished members
    are kept beside it, and a later call does only what is missing; members that hold callables
    are always solved again. `plot` names a figure to write.
    """
    if workers is not None and (scheduler or not (isinstance(workers, int) and workers >= 1)):
        raise InputError(
            f"workers = {brief(workers)} must be at least 1, and is not for a scheduler."
        )
    values, mode = plan.checked_values(vary), folded(mode)
    raw, folder = read_raw(case)
    planned = plan.member_cases(override(raw, overrides or {}), folder, values, mode)
    names = [
        name_of(each, mode) if isinstance(each, Case) else f"invalid {i}"
        for i, each in enumerate(planned)
    ]
    members = dict(zip(names, planned, strict=True))
    cases = {name: each for name, each in members.items() if isinstance(each, Case)}
    _check_size(list(cases.values()), len(names), mode)
    if plot is not None:
        from triwave.views.kinds import STILL

        atomic.check_view(Path(plot), STILL)
    with ExitStack() as stack:
        if output is None:
            store = MemberStore(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        else:
            _check_output(Path(output), overwrite, cases)
            store = MemberStore(Path(f"{output}.members"))
        missing = {name: each for name, each in cases.items() if not store.serves(name, each)}
        _compute(missing, mode, store, workers, scheduler, progress)

        def outcome_of(name: str) -> Outcome:
            lost = "Its file was removed during the sweep." if name in cases else str(members[name])
            return store.get(name) or failure(lost)

        group = collect.collect(values, list(cases.values()), names, outcome_of, mode)
    first = next(iter(cases.values()))
    group.attrs.update(file_attributes("sweep", first.title, dump_case(first)))
    complete = np.array(names)[group.fields["status"].values.ravel() == "complete"]
    group.attrs.update(computed=len(missing), complete=json.dumps(complete.tolist()))
    if output is not None:
        atomic.write(Path(output), netcdf.encode(group))
    dataset = netcdf.as_dataset(group)
    if plot is not None:
        from triwave.views.comparison import compare

        compare(dataset, Path(plot))
    if failed := int((dataset["status"] != "complete").sum()):
        warnings.warn(
            f"{failed} of {len(names)} members failed: see the sweep's 'message'.",
            TriwaveWarning,
            2,
        )
    for text in json.loads(dataset.attrs["warnings"]):
        warnings.warn(text, TriwaveWarning, 2)
    return dataset


def _check_size(cases: list[Case], count: int, mode: str) -> None:
    times = (
        0
        if mode == "blowup"
        else len(collect.saved_times(list({repr(c.time): c for c in cases}.values())))
    )
    if count * times * collect.POINTS > limits.SAVED_VALUES:
        raise InputError(
            f"{count} members at {times} different saved times pass the limit of "
            f"{limits.SAVED_VALUES:,} values. Shorten time.save, or split the sweep."
        )


def _check_output(path: Path, overwrite: bool, cases: Mapping[str, Case]) -> None:
    """An earlier sweep may be replaced unasked only by one that holds all of its members."""
    if not overwrite and atomic.is_netcdf(path):
        attrs = netcdf.decode(netcdf.read_bytes(path), path)[""].attrs
        if overwrite := attrs.get("content") == "sweep":
            check_format(attrs, path)
            overwrite = set(json.loads(attrs["complete"])) <= set(cases)
    atomic.check_writable(path, overwrite)


def _compute(
    cases: Mapping[str, Case],
    mode: str,
    store: MemberStore,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> None:
    if not cases:
        return
    if scheduler:
        outcomes = executors.on_cluster(cases, mode, scheduler)
    else:
        outcomes = executors.on_processes(cases, mode, workers or cores())
    with closing(outcomes), Progress(progress) as bar:
        for done, (name, outcome) in enumerate(outcomes, 1):
            store.put(name, outcome)
            bar.show(f"Member {done} of {len(cases)}", done / len(cases))
