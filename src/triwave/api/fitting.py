"""`sensitivity` and `fit`: how results depend on parameters, and which explain the data."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from triwave.api.result import PathLike, Result, present, public_errors
from triwave.atomic import check_view
from triwave.cases.case_file import CaseLike, check_case, override, read_raw
from triwave.cases.parameters import chosen
from triwave.cases.schema import Case
from triwave.cases.sections import DIAMETERS, table_source
from triwave.errors import InputError, TriwaveWarning
from triwave.files.attachments import Attachments
from triwave.files.case_reading import read_case
from triwave.files.measurements import read_measurements
from triwave.numerics.types import Array
from triwave.solution.measurements import DENSITY, PASSING, Measurements, number_of
from triwave.solution.slopes import Slopes
from triwave.solution.solution import Solution
from triwave.solution.summary import jsonable
from triwave.solvers.driver import differentiate, integrate
from triwave.studies.fitting import Fitted, find_fit, usable
from triwave.views.kinds import STILL
from triwave.views.progress import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_SMOOTH = 60  # times at which a plot shows the model's moments


@dataclass(frozen=True)
class Sensitivity:
    result: Result
    dataset: "Dataset"
    """The result's, with `moment_sensitivity` and `density_sensitivity`."""


def sensitivity(
    case: CaseLike,
    parameters: Sequence[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Sensitivity:
    """Derivatives of the saved moments and spectra by `parameters`, by default all of them.

    Another number of the case can be named by its key, as in "model.theta".
    """
    checked = read_case(case, overrides)
    values = chosen(checked, parameters)
    with public_errors(), Progress(progress) as bar:
        solution, slopes = differentiate(checked, values, lambda *now: bar.show(*now[:2]))
    result, omega = present(solution), solution.arrays["omega"]
    dataset = result.dataset.assign_coords(parameter=list(values))
    for name in checked.names.variables:
        rows = [each.of(partial(number_of, name=name, sizes=None)) for each in slopes]
        dataset[f"{name}_sensitivity"] = ("parameter", "time"), np.stack(rows, axis=1)
    for prefix, names in (("", list(solution.populations) or [""]), ("stream_", solution.streams)):
        parts = [
            _of_spectrum([x.part(name) for x in slopes], solution.part(name), omega)
            for name in names
        ]
        for key in dict.fromkeys(key for part in parts for key in part):
            known = next(part[key] for part in parts if key in part)
            rows = [part.get(key, known * np.nan) for part in parts]
            dims = ("parameter", *dataset[prefix + key].dims)
            dataset[f"{prefix}{key}_sensitivity"] = dims, np.stack(rows, 1) if names[0] else rows[0]
    return Sensitivity(result, dataset)


def _of_spectrum(slopes: list[Slopes], part: Solution, omega: Array) -> dict[str, Array]:
    """The derivatives of its outputs, by parameter and time."""
    found = {
        "moment": [each.moments() for each in slopes],
        "density": [each.density(omega) for each in slopes],
    }
    for name in DIAMETERS * bool(sizes := part.case.sizes):
        found[name] = [each.of(partial(number_of, name=name, sizes=sizes)) for each in slopes]
    return {key: np.stack(rows, axis=1) for key, rows in found.items()}


@dataclass(frozen=True)
class Fit(Fitted):
    result: Result = field(repr=False)
    """The run at the optimum."""
    _data: Measurements = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(jsonable({k: v for k, v in vars(self).items() if k not in ("result", "_data")}))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the data against the model."""
        from triwave.views import canvas, fitting

        data, solution = self._data, self.result._solution
        if path is not None:
            check_view(Path(path), STILL)
        if data.counted or not np.isin(data.quantity, (DENSITY, PASSING)).all():
            times = np.union1d(data.times, np.linspace(0, data.times[-1], _SMOOTH))
            keys = {"time.save": times, "method.estimate_error": False}
            solution = integrate(read_case(solution.case, keys))
        figure = fitting.draw_fit(solution, data)
        if path is not None:
            canvas.save(figure, Path(path))
        return figure


def fit(
    case: CaseLike,
    data: Any,
    parameters: Sequence[str] | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    samples: Sequence[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Fit:
    """Fit `parameters`, by default all of them, to `data`, from the case's values.

    `data` is a path, a DataFrame, an xarray object, or a dict of columns.

    Of an instrument's export, `samples` names the first scan and the last; by default all are used.
    The first is then the initial data.
    """
    draft, has_initial = _draft(case, overrides or {})
    source = Path(given) if isinstance(given := table_source(data), str) else given
    measured, initial, notes = read_measurements(source, draft, _ends(samples), has_initial)
    if not measured.time.any():
        raise InputError("The data needs some measurements after t = 0.")
    times = {"time.end": measured.times[-1], "time.save": measured.times}
    checked = read_case(
        case, {**(overrides or {}), **times, **({"initial": initial} if initial else {})}
    )
    measured, start = usable(checked, measured), chosen(checked, parameters)
    with public_errors(), Progress(progress) as bar:
        fitted, solution = find_fit(checked, measured, start, bounds or {}, bar)
    fitted = replace(fitted, warnings=notes + fitted.warnings)
    for message in fitted.warnings:
        warnings.warn(message, TriwaveWarning, stacklevel=2)
    return Fit(**vars(fitted), result=present(solution), _data=measured)


def _draft(case: CaseLike, overrides: Mapping[str, Any]) -> tuple[Case, bool]:
    """The case in whose terms the data is read, and whether it has initial data of its own."""
    raw, folder = read_raw(case)
    raw = {key: value for key, value in override(raw, overrides).items() if key != "time"}
    with suppress(InputError):  # a series of scans may replace faulty initial data
        return Attachments(folder).attach(check_case(raw, "fit")), "initial" in raw
    return check_case(raw | {"initial": {"density": 0}}, "fit"), "initial" in raw


def _ends(samples: Sequence[int] | None) -> tuple[int, int] | None:
    if samples is None:
        return None
    if len(samples) < 2 or (len(samples) > 2 and set(np.diff(samples)) != {1}):
        raise InputError("samples should be the first and the last of a series, as in (85, 97).")
    return samples[0], samples[-1]
