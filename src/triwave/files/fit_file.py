"""The file of a fit: its parameters with their errors, and while it runs, its best point so far."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from triwave import atomic
from triwave.cases.stored_case import dump_case
from triwave.files import netcdf
from triwave.files.experiments import Run
from triwave.files.netcdf import Field, Group
from triwave.files.result_file import file_attributes
from triwave.files.study_files import StudyFiles


class FitFile:
    def __init__(
        self, output: Path, runs: list[Run], options: object, resume: bool, overwrite: bool
    ) -> None:
        task = [
            (x.name, dump_case(x.case), [y.tolist() for y in vars(x.data).values()]) for x in runs
        ]
        self._files = StudyFiles(output, "fit", (task, options), resume, overwrite)
        self._attrs = file_attributes("fit", runs[0].case.title, dump_case(runs[0].case))

    def earlier(self) -> tuple[int, dict[str, float]] | None:
        """The stage and the values of an interrupted fit."""
        if (groups := self._files.earlier()) is None:
            return None
        names, values = (groups[""].fields[key].values.tolist() for key in ("parameter", "value"))
        return int(groups[""].attrs["stage"]), dict(zip(names, values, strict=True))

    def keep(self, stage: int, values: Mapping[str, float]) -> None:
        self._files.keep(Group(_by_parameter(values), self._attrs | {"stage": stage}))

    def finish(self, summary: Mapping[str, Any]) -> None:
        fields = _by_parameter(summary["parameters"]) | {
            "error": Field(("parameter",), np.array(list(summary["errors"].values()), float)),
            "correlation": Field(("parameter", "other"), np.array(summary["correlations"], float)),
            "residual": Field(("measurement",), np.array(summary["residuals"], float)),
        }
        self._files.finish(Group(fields, self._attrs | {"summary": json.dumps(summary)}))


def _by_parameter(values: Mapping[str, float]) -> dict[str, Field]:
    return {
        "parameter": Field(("parameter",), np.array(list(values), object)),
        "value": Field(("parameter",), np.array(list(values.values()))),
    }


def holds_a_fit(path: Path) -> bool:
    """Whether there is a fit at this path, or nothing at all."""
    if not path.exists():
        return True
    return (
        atomic.is_netcdf(path)
        and netcdf.decode(netcdf.read_bytes(path), path)[""].attrs.get("content") == "fit"
    )
