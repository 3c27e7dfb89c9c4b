"""The result of a solve."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from triwave.errors import InputError, brief
from triwave.io.schema import Case
from triwave.model.system import System
from triwave.numerics.types import Array
from triwave.results.sampling import sample
from triwave.results.spectra import Spectrum
from triwave.results.summary import summarise
from triwave.results.variables import COORDINATES, VARIABLES

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


class Result:
    """A solution at its saved times. Made by `run`, `solve`, `steady` or `load`."""

    def __init__(
        self,
        case: Case,
        frames: list[Spectrum],
        history: Array,
        state: dict[str, Any],
        facts: dict[str, Any],
        system: System | None,
    ) -> None:
        self.case = case
        """The problem that was solved, with the sections of a case file as attributes."""
        self._frames, self._history, self._state = frames, history, state
        self._facts, self._system = facts, system

    @cached_property
    def times(self) -> Array:
        """The saved times."""
        return np.array([frame.time for frame in self._frames])

    @property
    def moments(self) -> Array:
        """M0 to M3 at the saved times, shaped (times, 4)."""
        return np.array(self._arrays["moment"])

    @property
    def error_estimate(self) -> float | None:
        """The estimated relative error, if there is one."""
        return self._facts.get("error_estimate")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """How the run went, its energy budget and the theory: what `--json` prints."""
        return summarise(self)

    @cached_property
    def dataset(self) -> "xarray.Dataset":
        """The outputs, as in the result file."""
        import xarray

        from triwave.io.result_file import attributes

        variables = {
            name: (VARIABLES[name].dims, values.copy(), VARIABLES[name].attrs)
            for name, values in self._arrays.items()
        }
        coordinates = {name: variables.pop(name) for name in COORDINATES if name in variables}
        return xarray.Dataset(variables, coordinates, attributes(self))

    def density(self, omega: ArrayLike, time: float | None = None) -> Array:
        """N at any frequencies, at a saved time (by default the last). Zero outside the domain."""
        return self._frame(time).density(_frequencies(omega))

    def flux(self, omega: ArrayLike, time: float | None = None) -> Array:
        """The energy flux through any frequencies, at a saved time (by default the last)."""
        return self._frame(time).flux(_frequencies(omega))

    def extend(self, end: float, save: int | Sequence[float] = ()) -> "Result":
        """A new result that continues this one to a later `end`, and keeps its saved times."""
        from triwave.api import extend

        return extend(self, end, save)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a netCDF file."""
        from triwave.io.result_file import save

        save(self, Path(path), overwrite)

    def to_csv(self, path: PathLike, table: str = "spectra", *, overwrite: bool = False) -> None:
        """Write the "spectra", or the "moments" with the energy budget."""
        from triwave.io.export import export

        export(self.dataset, Path(path), table, overwrite)

    def plot(self, path: PathLike | None = None, *, kind: str = "overview") -> "Figure":
        """Draw a figure, and save it if a `path` is given. A path in .gif makes an animation."""
        from triwave.views.figures import plot

        return plot(self, None if path is None else Path(path), kind)

    def report(self, path: PathLike) -> None:
        """Write one HTML file that works offline."""
        from triwave.views.report import write_report

        write_report(self, Path(path))

    def __repr__(self) -> str:
        from triwave.views.text import as_text, rows_of

        return as_text(rows_of(self.summary))

    def _repr_html_(self) -> str:
        from triwave.views.report import notebook_view

        return notebook_view(self)

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        return sample(self._frames, self._system, self.case.domain.omega_max)

    def _frame(self, time: float | None) -> Spectrum:
        if time is None:
            return self._frames[-1]
        if np.ndim(time) or isinstance(time, str):
            raise InputError(f"time = {brief(time)} should be one number, a saved time.")
        nearest = self._frames[int(np.abs(self.times - float(time)).argmin())]
        if not abs(nearest.time - float(time)) <= 1e-9 * nearest.time:
            raise InputError(
                f"t = {float(time):g} was not saved; the nearest saved time is "
                f"{nearest.time:.12g}. Add it to time.save."
            )
        return nearest


def _frequencies(omega: ArrayLike) -> Array:
    points = np.asarray(omega, dtype=float)
    if np.isnan(points).any():
        raise InputError("The frequencies hold NaN. Give numbers.")
    return points
