"""`sensitivity` and `fit`: how results depend on parameters, and which explain the data."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from triwave.api.result import PathLike, Result, present, public_errors
from triwave.atomic import check_view
from triwave.cases.case_file import CaseLike
from triwave.errors import TriwaveWarning
from triwave.files.case_reading import read_case
from triwave.files.measurements import Measurements, read_measurements
from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum
from triwave.solution.summary import jsonable
from triwave.solvers.driver import trace
from triwave.studies.fitting import Fitted, find_fit
from triwave.studies.sensitivity import chosen, derivatives
from triwave.views.kinds import STILL
from triwave.views.progress import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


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
) -> Sensitivity:
    """Derivatives of the saved moments and spectra by `parameters`, by default all of them.

    A number of [model] can be named too, as in "model.theta".
    """
    checked = read_case(case, overrides)
    values = chosen(checked, parameters)
    with public_errors():
        solution, path = trace(checked)
    result, omega = present(solution), solution.arrays["omega"]

    def read(frames: list[Spectrum]) -> Array:
        return np.array([np.append(frame.moments(), frame.density(omega)) for frame in frames])

    found = derivatives(checked, path, values, read)
    dataset = result.dataset.assign_coords(parameter=list(values)).assign(
        moment_sensitivity=(("parameter", "time", "order"), found[..., :4]),
        density_sensitivity=(("parameter", "time", "omega"), found[..., 4:]),
    )
    return Sensitivity(result, dataset)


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

        data = self._data
        figure = fitting.draw_fit(
            self.result._solution, data.time, data.quantity, data.omega, data.value
        )
        if path is not None:
            check_view(Path(path), STILL)
            canvas.save(figure, Path(path))
        return figure


def fit(
    case: CaseLike,
    data: PathLike,
    parameters: Sequence[str] | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Fit:
    """Fit `parameters`, by default all of them, to the file `data`, from the case's values."""
    checked, measured = read_case(case, overrides), read_measurements(Path(data))
    with public_errors(), Progress(progress) as bar:
        fitted, solution = find_fit(
            checked, measured, chosen(checked, parameters), bounds or {}, bar
        )
    for message in fitted.warnings:
        warnings.warn(message, TriwaveWarning, stacklevel=2)
    return Fit(**vars(fitted), result=present(solution), _data=measured)
