"""`blowup`: the time at which the front of the spectrum reaches ω = ∞."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from triwave.api.result import PathLike, Result, present, public_errors
from triwave.cases.case_file import CaseLike
from triwave.errors import InputError
from triwave.files.case_reading import read_case
from triwave.solution.records import BlowupFacts
from triwave.studies.blowup import find_blowup

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Blowup(BlowupFacts):
    """The outcome of `blowup`. The numbers are None if there is no blow-up."""

    result: Result | None = field(default=None, repr=False)
    """The spectra on the way."""

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {key: value for key, value in vars(self).items() if key != "result"}

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the self-similar collapse."""
        if self.result is None:
            raise InputError(f"There is nothing to draw. {self.message}")
        return self.result.plot(path, kind="collapse")


def blowup(
    case: CaseLike, *, overrides: Mapping[str, Any] | None = None, progress: bool = True
) -> Blowup:
    """Follow the front far beyond domain.omega_max, and extrapolate it to infinity.

    Initial data and source stay on the case's domain. time.end matters only if the forcing depends
    on time, and then bounds the search.
    """
    checked = read_case(case, overrides, "blowup")
    with public_errors():
        facts, solution = find_blowup(checked, progress)
    return Blowup(**vars(facts), result=present(solution) if solution else None)
