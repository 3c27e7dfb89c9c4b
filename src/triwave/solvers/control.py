"""The error control of every kind of solve.

Solve at ten times the tolerance with one degree less, and then at the tolerance. A third of their
distance is the error of the second, or more if their cells differ less than tenfold. While that is
too large, tighten tenfold and compare the last two. A run that breaks down counts as not converged.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Generic, Protocol, TypeVar

from triwave.errors import SolverError, Unresolved
from triwave.schemes.galerkin.settings import Settings, degree_for
from triwave.solution.distance import Distance

_FACTOR = 10.0  # between the tolerances of two runs
_SHARE = 1 / 3  # of their distance that counts as the error of the tighter one
_LOOSEST = 1e-2  # of the tighter run; beyond it, the cells of both are at their coarsest
_TIGHTEST = 1e-11  # round-off ends the gain
_MOST_LEVELS = 4

_CELL_LIMITED = (
    "The spectrum has more detail than the default budget of cells can hold, so it is resolved "
    "more coarsely than the tolerance asks. Set method.max_cells to spend more. If it is a comb of "
    "harmonics, state it on whole sizes, with domain.discrete."
)
_UNESTIMATED = (
    "The error could not be estimated, because the runs to compare with failed. "
    "Compare with a run at another method.tolerance before you trust this one."
)


class Level(Protocol):
    @property
    def loosened(self) -> float:
        """The factor by which the budget of cells has loosened its tolerance."""


_Level = TypeVar("_Level", bound=Level)


@dataclass(frozen=True)
class Converged(Generic[_Level]):
    last: _Level
    before: _Level | None
    error: float | None
    warnings: list[str]


def levels(tolerance: float, degree: int | None) -> list[Settings]:
    """The settings of the runs, from the one at the tolerance to the tightest. The user may have
    fixed the `degree`."""
    tolerances = [tolerance / _FACTOR**count for count in range(_MOST_LEVELS)]
    return [
        Settings(each, degree or min(degree_for(tolerance) + count, 7))
        for count, each in enumerate(tolerances)
        if count == 0 or each >= _TIGHTEST
    ]


def unchecked(
    solve: Callable[[Settings], _Level], tolerance: float, degree: int | None
) -> Converged[_Level]:
    """The first run that does not break down, without an estimate."""
    *others, tightest = levels(tolerance, degree)
    for settings in others:
        with suppress(Unresolved):
            return _alone(solve(settings))
    return _alone(solve(tightest))


def converge(
    solve: Callable[[Settings], _Level],
    distance: Callable[[_Level, _Level], Distance],
    tolerance: float,
    degree: int | None,
) -> Converged[_Level]:
    """Raises the SolverError of a run at the tolerance, unless a tighter one may mend it."""
    ladder, before, found = levels(min(tolerance, _LOOSEST), degree), None, None
    usual = ladder[0].degree  # below degree 3 a series has no decay to judge it by
    looser = Settings(_FACTOR * ladder[0].tolerance, usual + (-1 if usual > 3 else 1))
    with suppress(SolverError):
        before = solve(looser)
    for settings in ladder:
        try:
            last = solve(settings)
        except SolverError as failure:
            if isinstance(failure, Unresolved) and settings != ladder[-1]:
                continue
            if found is None:
                raise
            break
        closer = max(_FACTOR * settings.in_space / looser.in_space, 1) * last.loosened
        judged = _judged(last, before, distance, tolerance, min(_SHARE * closer, 1))
        if last.loosened > 1 and found and (found.error or inf) < (judged.error or inf):
            return found  # short of cells, the tighter run is the worse
        found = judged
        if not found.warnings or (before and last.loosened > 1):
            break
        before, looser = last, settings
    assert found is not None
    return found


def against_adaptive(
    fixed: _Level,
    solve: Callable[[Settings], _Level],
    distance: Callable[[_Level, _Level], Distance],
    tolerance: float,
) -> tuple[float | None, list[str]]:
    """The error on fixed edges: the distance from an adaptive run that is tight enough."""
    aim = _LOOSEST / _FACTOR
    while True:
        try:
            other = converge(solve, distance, aim, None)
        except SolverError:
            return None, [_UNESTIMATED]
        if other.error is None:
            return None, [_UNESTIMATED]
        apart = distance(other.last, fixed)
        error, told = max(apart.size, other.error), _SHARE * apart.size > other.error
        if error <= tolerance:
            return error, []
        if told or aim <= tolerance or other.warnings:
            cause = "Refine method.edges." if told or not other.warnings else _UNESTIMATED
            return error, [f"{_missed(tolerance, error, apart.output)} {cause}"]
        aim = max(apart.size / _FACTOR**2, tolerance)


def _missed(tolerance: float, error: float, output: str) -> str:
    return (
        f"The tolerance of {tolerance:g} was missed: the error is about {error:.1e}, in {output}."
    )


def _alone(run: _Level) -> Converged[_Level]:
    return Converged(run, None, None, ([_CELL_LIMITED] if run.loosened > 1 else []))


def _judged(
    last: _Level,
    before: _Level | None,
    distance: Callable[[_Level, _Level], Distance],
    tolerance: float,
    share: float,
) -> Converged[_Level]:
    """The error is that `share` of the distance."""
    if before is None:
        return Converged(last, None, None, [_UNESTIMATED])
    apart = distance(last, before)
    error = share * apart.size
    cause = _CELL_LIMITED if last.loosened > 1 else "Tighter runs failed, or converged too slowly."
    warnings = (
        [f"{_missed(tolerance, error, apart.output)} {cause}"] if not error <= tolerance else []
    )
    return Converged(last, before, error, warnings)
