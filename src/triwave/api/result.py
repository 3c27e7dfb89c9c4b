"""The result of a solve."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from triwave.api import running
from triwave.cases.building import build_problem
from triwave.errors import InputError, OutputError, SolverError, TriwaveWarning, brief, suggest
from triwave.numerics.types import Array
from triwave.solution.diameters import percentile
from triwave.solution.outputs import outputs_of
from triwave.solution.sampling import is_empty
from triwave.solution.solution import Solution
from triwave.solution.spectra import Spectrum
from triwave.solution.summary import summarise
from triwave.solution.variables import COORDINATES
from triwave.solvers.rates import rate_of
from triwave.views.rows import rows_of
from triwave.views.text import as_text

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


class Result:
    """A solution at its saved times. Made by `run`, `solve`, `steady` or `load`."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self.case = solution, solution.case
        """The problem that was solved, with the sections of a case file as attributes."""

    @cached_property
    def times(self) -> Array:
        """The saved times."""
        return self._solution.times.copy()

    @property
    def moments(self) -> Array:
        """M0 to M3 at the saved times, shaped (times, 4)."""
        return self._solution.moments

    @property
    def error_estimate(self) -> float | None:
        """The estimated relative error, if there is one."""
        return self._solution.facts.error_estimate

    @cached_property
    def summary(self) -> dict[str, Any]:
        """How the run went, its energy budget and the theory: what `--json` prints."""
        return summarise(self._solution)

    @cached_property
    def dataset(self) -> "xarray.Dataset":
        """The outputs, as in the result file."""
        import xarray

        from triwave.files.result_file import attributes

        fields = {
            name: (variable.dims, values.copy(), variable.attrs)
            for name, (variable, values) in outputs_of(self._solution).items()
        }
        own = self._solution.frames[-1].scalars | self._solution.frames[-1].derived
        coordinates = {x: fields.pop(x) for x in COORDINATES if x in fields and x not in own}
        return xarray.Dataset(fields, coordinates, attributes(self._solution))

    @property
    def populations(self) -> list[str]:
        """The names of its populations; none, if the case names none."""
        return list(self._solution.populations)

    def population(self, name: str) -> "Result":
        """One population. The result itself is their sum."""
        return self._part(name, self.populations, "population")

    def stream(self, name: str) -> "Result":
        """What a transfer takes in unit time: its M1 is the flow of mass or energy."""
        return self._part(name, self._solution.streams, "transfer")

    def _part(self, name: str, known: list[str], kind: str) -> "Result":
        if name not in known:
            hint = suggest(str(name), known) if known else "This result has none."
            raise InputError(f"{brief(name)} is no {kind}. {hint}")
        return Result(self._solution.part(name))

    def density(self, omega: ArrayLike, time: float | None = None) -> Array:
        """N at any frequencies, by default at the last time. Zero outside the domain.

        A time that was not saved costs a solve.
        """
        points = _frequencies(omega)
        if self.case.domain.discrete and (points != np.rint(points)).any():
            stray = points[points != np.rint(points)].flat[0]
            raise InputError(f"This result has whole sizes, and {stray:g} is none. Round it.")
        return self._frame(time).density(points)

    def flux(self, omega: ArrayLike, time: float | None = None) -> Array:
        """The energy flux through any frequencies, at a time as for `density`."""
        return self._frame(time).flux(_frequencies(omega))

    def rate(self, omega: ArrayLike, time: float | None = None, term: str | None = None) -> Array:
        """∂N/∂t at any frequencies, at a time as for `density`.

        A `term` picks one process, such as "collisions", "source", "damping" or "growth".
        """
        whole, tolerance = self._solution.whole, self.case.method.tolerance
        frame = (self if whole is self._solution else Result(whole))._frame(time)
        problem, points = build_problem(whole.case), _frequencies(omega)
        return rate_of(problem, frame, self._solution.name, term, tolerance, points)

    def percentile(self, percent: float, by: str = "mass") -> Array:
        """By time, the diameter below which that percentage of the "mass" or the "number" lies."""
        frames, sizes = self._solution.frames, self.case.sizes
        if sizes is None:
            raise InputError(
                "Only particles of one shape have percentiles. Choose a population of them."
            )
        if by not in ("mass", "number") or not 0 < percent < 100:
            raise InputError(
                "percentile takes a percentage between 0 and 100, by 'mass' or by 'number'."
            )
        found = [percentile(frame, sizes, percent, int(by == "mass")) for frame in frames]
        return np.where(is_empty(frames, self.case), np.nan, found)

    def extend(self, end: float, save: int | Sequence[float] = ()) -> "Result":
        """A new result that continues this one to a later `end`, and keeps its saved times."""
        with public_errors():
            later = running.extend(self._solution.whole, end, save)
            return present(later.part(self._solution.name))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a netCDF file."""
        from triwave.files.result_file import save

        save(self._solution, Path(path), overwrite)

    def to_csv(self, path: PathLike, table: str = "spectra", *, overwrite: bool = False) -> None:
        """Write the "spectra", the "moments" with the energy budget, or those of the "streams"."""
        from triwave.files.export import export

        export(self.dataset, Path(path), table, overwrite)

    def plot(
        self,
        path: PathLike | None = None,
        *,
        kind: str = "overview",
        times: float | Sequence[float] | None = None,
        axis: str | None = None,
        quantity: str | None = None,
        names: str | Sequence[str] | None = None,
        size_unit: str | None = None,
        xlim: tuple[float | None, float | None] | None = None,
        ylim: tuple[float | None, float | None] | None = None,
        ax: "Axes | None" = None,
        column: bool = False,
    ) -> "Figure":
        """Draw a figure, and save it if a `path` is given. A path in .gif makes an animation.

        Spectra are drawn at the `times`, over the `axis` "omega", "k" or "d", and as the `quantity`
        "density", "energy", "per-log", "mass", "n(k)", "E(k)", "dN/dlogd" or "dN/dd", with
        diameters in the `size_unit`. `names` are those of variables, inputs or definitions. `ax` is
        your own Matplotlib axes, and `column` gives the size of one column of a journal.
        """
        from triwave.views.figures import Layout, plot
        from triwave.views.view import View

        solution, chosen = self._solution, None if times is None else np.ravel(times).tolist()
        if chosen == []:
            raise InputError("times is empty. Give some, or leave it out.")
        if more := [self._frame(t) for t in set(chosen or ()) if not solution.saved(t)]:
            frames = sorted(solution.frames + more, key=lambda frame: frame.time)
            solution = solution if solution.facts.steady else replace(solution, frames=frames)
        listed = None if names is None else list(map(str, np.ravel(names)))
        view = View(solution, chosen, axis, quantity, listed, size_unit)
        layout = Layout(xlim, ylim, ax, column)
        return plot(view, None if path is None else Path(path), kind, layout)

    def report(self, path: PathLike) -> None:
        """Write one HTML file that works offline."""
        from triwave.views.report import write_report

        write_report(self._solution, Path(path))

    def __repr__(self) -> str:
        return as_text(rows_of(self._solution))

    def _repr_html_(self) -> str:
        from triwave.views.report import notebook_view

        return notebook_view(self._solution)

    def _frame(self, time: float | None) -> Spectrum:
        solution = self._solution
        if frame := solution.saved(time):
            return frame
        time = float(time or 0)
        if solution.facts.steady and 0 < time < solution.times[-1]:
            return solution.frames[-1]
        if time not in self._unsaved:
            with public_errors():
                found = present(running.solved_to(solution.whole, time))
                self._unsaved[time] = found._frame(None).part(solution.name)
        return self._unsaved[time]

    @cached_property
    def _unsaved(self) -> dict[float, Spectrum]:
        return {}


def load(path: PathLike) -> Result:
    """Open a result file, or the checkpoint of a run."""
    from triwave.files import result_file

    return Result(result_file.load(path))


def present(solution: Solution) -> Result:
    """Its caveats are raised as warnings, in the name of the user's own call."""
    for message in solution.facts.warnings:
        warnings.warn(message, TriwaveWarning, stacklevel=3)
    return Result(solution)


@contextmanager
def public_errors() -> Iterator[None]:
    """What a failed run reached becomes a `Result`."""
    try:
        yield
    except (SolverError, OutputError) as error:
        if isinstance(error.result, Solution):
            error.result = Result(error.result)
        raise


def _frequencies(omega: ArrayLike) -> Array:
    points = np.asarray(omega, dtype=float)
    if np.isnan(points).any():
        raise InputError("The frequencies hold NaN. Give numbers.")
    return points
