"""`sensitivity` and `fit`: how results depend on parameters, and which explain the data."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from triwave.api.result import PathLike, Result, present, public_errors
from triwave.atomic import check_view
from triwave.cases.building import UNUSED
from triwave.cases.case_file import CaseLike
from triwave.cases.parameters import chosen
from triwave.errors import InputError, TriwaveWarning, brief
from triwave.files.case_reading import read_case
from triwave.files.experiments import Run, read_runs, with_unknowns
from triwave.files.fit_file import FitFile
from triwave.numerics.threads import cores
from triwave.numerics.types import Array
from triwave.solution.measurements import DENSITY, PASSING, Measurements, number_of
from triwave.solution.slopes import Slopes
from triwave.solution.solution import Solution
from triwave.solution.summary import jsonable
from triwave.solvers.driver import differentiate, integrate
from triwave.studies.fitting import Fitted, Reached, find_fit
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
    for name in (*checked.names.variables, *solution.frames[-1].derived):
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
    for name in part.case.diameters * bool(sizes := part.case.sizes):
        found[name] = [each.of(partial(number_of, name=name, sizes=sizes)) for each in slopes]
    return {key: np.stack(rows, axis=1) for key, rows in found.items()}


@dataclass(frozen=True)
class Fit(Fitted):
    results: dict[str, Result] = field(repr=False)
    """The run of each experiment at the optimum."""
    _runs: list[Run] = field(repr=False)

    @property
    def result(self) -> Result:
        """The run at the optimum; of several experiments, the first."""
        return next(iter(self.results.values()))

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(jsonable({x.name: getattr(self, x.name) for x in fields(Fitted)}))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the data against the model, with a row for each experiment."""
        from triwave.views import canvas, fitting

        if path is not None:
            check_view(Path(path), STILL)
        rows = {
            run.name and f"{run.name}: misfit {self.misfits[run.name]:.3g}": (
                _densely(self.results[run.name]._solution, run.data),
                run.data,
            )
            for run in self._runs
        }
        figure = fitting.draw_fit(rows)
        if path is not None:
            canvas.save(figure, Path(path))
        return figure


def _densely(solution: Solution, data: Measurements) -> Solution:
    """With enough saved times to draw numbers against time."""
    if not data.counted and np.isin(data.quantity, (DENSITY, PASSING)).all():
        return solution
    times = np.union1d(data.times, np.linspace(0, data.times[-1], _SMOOTH))
    return integrate(read_case(solution.case, {"time.save": times, "method.estimate_error": False}))


def fit(
    case: CaseLike,
    data: Any = None,
    parameters: Sequence[str] | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    samples: Sequence[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> Fit:
    """Fit `parameters`, by default all of them, to `data`, from the case's values.

    `data` is a path, a DataFrame, an xarray object, or a dict of columns. Without it, one fit is
    made to all the case's experiments, on as many local `workers`.
    Of an instrument's export, `samples` names the first scan and the last; by default all are used.
    The first is then the initial data.
    With an `output` path the fit is written there, and `resume` continues an interrupted one.
    """
    if resume and output is None:
        raise InputError("resume=True needs the output path of the fit to continue.")
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers = {brief(workers)} must be at least 1.")
    runs, start = with_unknowns(read_runs(case, data, _ends(samples), overrides or {}), parameters)
    file = (
        FitFile(Path(output), runs, (start, dict(bounds or {})), resume, overwrite)
        if output
        else None
    )
    earlier = file and file.earlier()
    with public_errors(), Progress(progress) as bar:
        fitted, solutions = find_fit(
            runs,
            start,
            bounds or {},
            bar,
            workers or cores(),
            Reached(*earlier) if earlier else None,
            lambda reached: file.keep(*reached) if file else None,
        )
    fitted = replace(fitted, warnings=[x for run in runs for x in run.notes] + fitted.warnings)
    for message in fitted.warnings:
        warnings.warn(message, TriwaveWarning, stacklevel=2)
    results = {}
    for run, solution in zip(runs, solutions, strict=True):
        # A parameter may serve only some of the experiments.
        kept = [
            x
            for x in solution.facts.warnings
            if all(x in y.facts.warnings for y in solutions) or not x.startswith(UNUSED)
        ]
        solution.facts = replace(solution.facts, warnings=kept)
        results[run.name] = present(solution)
    found = Fit(**vars(fitted), results=results, _runs=runs)
    if file:
        file.finish(found.summary)
    return found


def _ends(samples: Sequence[int] | None) -> tuple[int, int] | None:
    if samples is None:
        return None
    if len(samples) < 2 or (len(samples) > 2 and set(np.diff(samples)) != {1}):
        raise InputError("samples should be the first and the last of a series, as in (85, 97).")
    return samples[0], samples[-1]
