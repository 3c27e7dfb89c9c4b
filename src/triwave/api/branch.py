"""`branch`: the steady states as one key changes."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triwave import atomic, signals
from triwave.api.result import PathLike, Result
from triwave.cases.case_file import CaseLike
from triwave.errors import InputError, SolverError, TriwaveWarning
from triwave.files import branch_file, netcdf
from triwave.files.case_reading import read_case
from triwave.solution.branch import Followed
from triwave.studies.branch import follow
from triwave.views.rows import branch_rows
from triwave.views.text import as_text

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class Branch:
    """Steady states in the order in which they were passed. Made by `branch`."""

    def __init__(self, followed: Followed) -> None:
        self._followed, self.summary = followed, branch_file.summarise(followed)
        self.bifurcations = followed.bifurcations
        """Each has a `kind`, a `value`, its `uncertainty`, and at a Hopf point the `period`."""
        self.states = [Result(each) for each in followed.states]

    @cached_property
    def dataset(self) -> "xarray.Dataset":
        """The moments, the eigenvalues, the variables and the spectra, by `value`."""
        return netcdf.as_dataset(branch_file.as_group(self._followed))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a netCDF file."""
        atomic.check_writable(Path(path), overwrite)
        atomic.write(Path(path), netcdf.encode(branch_file.as_group(self._followed)), overwrite)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the diagram, with its unstable parts dashed, and save it if a `path` is given."""
        from triwave.views.diagram import plot

        return plot(self.dataset, None if path is None else Path(path))

    def to_csv(self, path: PathLike, table: str = "moments", *, overwrite: bool = False) -> None:
        """Write the "moments" with the stability, or the "spectra"."""
        from triwave.files.export import export

        export(self.dataset, Path(path), table, overwrite)

    def report(self, path: PathLike) -> None:
        """Write one HTML file that works offline."""
        from triwave.views.report import write_report

        write_report(self.dataset, Path(path))

    def __repr__(self) -> str:
        return as_text(branch_rows(self._followed))


def branch(
    case: CaseLike,
    key: str,
    start: float,
    stop: float,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Branch:
    """Follow the steady state from `key` = `start`, through folds, until the key leaves its range.

    If it cannot go on, the states so far are written, and are the `result` of a SolverError.
    With an `output`, an interrupted branch leaves a checkpoint, from which `resume` goes on.
    """
    checked = read_case(case, overrides, "steady")
    if resume and output is None:
        raise InputError("resume=True needs the output path of the branch to continue.")
    span = key, float(start), float(stop)
    file = (
        branch_file.BranchFile(Path(output), checked, span, resume, overwrite) if output else None
    )
    followed = (file and file.earlier()) or Followed(checked, key)
    with signals.deferred() as received:
        for _ in follow(followed, *span[1:], progress):
            if file:
                file.keep(followed, at_once=bool(received))
            if received:
                break
    found = Branch(followed)
    if file:
        file.finish(followed)
    if followed.message:
        raise SolverError(followed.message, found)
    for message in followed.warnings:
        warnings.warn(message, TriwaveWarning, stacklevel=2)
    return found
