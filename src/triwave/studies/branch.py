"""Follow a steady state as one key changes.

A point has as coordinates the key's value, M0 to M3 and the variables. Each step goes along the
secant, and holds the coordinate that changes most (Rheinboldt's local parametrisation). So it
passes folds. Every point is solved under the error control.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np

from triwave.cases.parameters import chosen, with_values
from triwave.cases.schema import Case
from triwave.errors import InputError, SolverError, Unresolved, brief
from triwave.model.problem import Problem
from triwave.numerics.threads import blas_threads
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.branch import Bifurcation, Continuation, Followed
from triwave.solvers.approach import approach
from triwave.solvers.control import Converged
from triwave.solvers.pinned import Family, Pinned, totals
from triwave.solvers.stationary import Stationary
from triwave.studies.steady import as_solution, converged, endless
from triwave.views.progress import Progress

_LONGEST, _FIRST, _SHORTEST = 0.06, 2e-3, 1e-6  # steps, as shares of the key's range
_OF_TOTALS = 0.15  # what a relative change of a total counts for in a step
_FAINT = 0.05  # of a total's largest value so far: below it, changes count as absolute
_OFF_COURSE = 0.3  # the distance from the secant's guess, over the step, at which it is halved
_MOST_POINTS = 500


class _Point(NamedTuple):
    place: Array
    found: Converged[Stationary]

    @property
    def value(self) -> float:
        return float(self.place[0])


def follow(branch: Followed, start: float, stop: float, progress: bool = False) -> Iterator[None]:
    """Add states to the `branch`, and yield whenever it could be continued from what it has.

    Raises SolverError only if there is no first state; later faults end it with a `message`.
    """
    chosen(branch.case, [key := branch.key])
    if not (np.isfinite([start, stop]).all() and start != stop):
        raise InputError(f"{brief(key)} must go from one finite value to another.")
    with blas_threads(1), Progress(progress) as bar:
        path, started = _Path(branch.case, key, start, stop), time.perf_counter()
        try:
            for points, continuation in path.points(branch):
                for point, bifurcation in points:
                    if bifurcation:
                        branch.bifurcations.append(replace(bifurcation, place=len(branch.values)))
                    branch.values.append(point.value)
                    branch.states.append(as_solution(path.case(point.value), point.found, started))
                    started = time.perf_counter()
                branch.continuation = continuation
                bar.show("Following the branch", abs((branch.values[-1] - start) / (stop - start)))
                yield
        except SolverError as fault:
            if not branch.states:
                raise
            branch.message = f"The branch ends at {key} = {branch.values[-1]:.8g}. {fault}"
    branch.continuation = None


class _Path:
    def __init__(self, case: Case, key: str, start: float, stop: float) -> None:
        self._method, self._key = case.method, key
        self._case = case
        self._family = Family(lru_cache(8)(lambda x: endless(self.case(x), fed=False)), start, stop)
        self._largest: Array | float = 0.0
        self._kept = 0

    def case(self, value: float) -> Case:
        return with_values(self._case, {self._key: value})

    def points(
        self, known: Followed
    ) -> Iterator[tuple[list[tuple[_Point, Bifurcation | None]], Continuation | None]]:
        """The points of each step beyond the `known` ones, and how to go on from them."""
        low, high = sorted(self._family[1:])
        if continuation := known.continuation:
            self._kept, self._largest, step = (
                continuation.kept,
                np.array(continuation.largest),
                continuation.step,
            )
            plain = set(range(len(known.values))) - {each.place for each in known.bifurcations}
            recent = [
                self._restored(known, place, continuation.scale) for place in sorted(plain)[-2:]
            ]
            before, last = recent[0], recent[-1]
        else:
            before = last = self._first()
            yield [(last, None)], self._continuation(last, step := _FIRST)
        for _ in range(_MOST_POINTS):
            point, held, step = self._next(before, last, step)
            found: list[tuple[_Point, Bifurcation | None]] = [
                *self._bifurcations(last, point, held)
            ]
            before, last, step = last, point, min(2 * step, _LONGEST)
            inside = low < point.value < high
            yield [*found, (point, None)], self._continuation(point, step) if inside else None
            if not inside:
                return
        raise SolverError(
            f"It has {_MOST_POINTS} states, and may be closed or run off to infinity."
        )

    def _continuation(self, last: _Point, step: float) -> Continuation:
        self._largest = largest = np.maximum(self._largest, np.abs(last.place))
        return Continuation(step, last.found.last.scale, self._kept, largest.tolist())

    def _restored(self, known: Followed, place: int, scale: float) -> _Point:
        value, frame = known.values[place], known.states[place].frames[-1]
        make = partial(
            Stationary, self._family.problem(value), scale=scale, value=value, kept=self._kept
        )
        seed = make(self._method, Settings(self._method.tolerance, frame.values.shape[1] - 1))
        seed.take(frame)
        found = converged(make, self._method, seed)
        return _Point(_place(value, found.last), found)

    def _first(self) -> _Point:
        at, start, stop = self._family
        point, problem, other = (
            self._approached(start),
            at(start),
            at(start + _FIRST * (stop - start)),
        )
        self._kept = len(point.found.last.conserved())
        if problem.basis != other.basis or (self._kept and _differ(problem, other)):
            raise InputError(
                f"{brief(self._key)} changes an amount that the equation keeps, or the density of "
                "modes. Use `triwave sweep --mode steady` for it."
            )
        return point

    def _approached(self, value: float) -> _Point:
        """By a run from the case's initial data."""
        rough = approach(problem := self._family.problem(value), self._method, lambda _: None)
        found = converged(partial(Stationary, problem, scale=rough.time), self._method, rough)
        return _Point(_place(value, found.last), found)

    def _next(self, before: _Point, last: _Point, step: float) -> tuple[_Point, int, float]:
        """With the coordinate that was held, and the step that served."""
        _, start, stop = self._family
        units = (np.abs(last.place) + _FAINT * self._largest + TINY) / _OF_TOTALS
        units[0], secant = abs(stop - start), last.place - before.place
        secant[0] += (stop - start) * (before is last)
        held, (low, high) = int(np.abs(secant / units).argmax()), sorted((start, stop))
        while step > _SHORTEST:
            guess, own = last.place + secant * step / abs(secant / units)[held], held
            try:
                if (end := min(max(guess[0], low), high)) == guess[0]:
                    point = self._solve(before, last, held, guess)
                    end = min(max(point.value, low), high)
                if end in (start, stop):
                    guess, own = last.place + secant * (end - last.value) / secant[0], 0
                    point = self._solve(before, last, 0, np.append(end, guess[1:]))
                if (
                    before is last
                    or np.abs((point.place - guess) / units).max() < _OFF_COURSE * step
                ):
                    return point, own, step
            except (Unresolved, InputError):
                pass
            step /= 2
        raise SolverError("No steady state was found beside it, however short the step.")

    def _solve(self, before: _Point, last: _Point, held: int, guess: Array) -> _Point:
        """From the secant through two points, with one coordinate as in the `guess`."""
        near, other = last.found.last, before.found.last
        if near.is_empty:  # an empty state gives Newton's method no scale
            return self._approached(guess[0])
        share = (guess - last.place)[held] / ((last.place - before.place)[held] or np.inf)
        state = near.y + share * (near.y - other.spaces.converted(other.y, near.spaces))

        make = (
            partial(Pinned, self._family, held - 1, guess[held])
            if held
            else partial(Stationary, self._family.problem(guess[0]))
        )
        make = partial(make, scale=near.scale, value=guess[0], kept=self._kept)
        found = converged(make, self._method, near, state)
        return _Point(_place(found.last.value, found.last), found)

    def _bifurcations(
        self, first: _Point, second: _Point, held: int
    ) -> Iterator[tuple[_Point, Bifurcation]]:
        """One for each eigenvalue, or pair, that is unstable at only one of two neighbours."""
        counts, found = sorted(each.found.last.unstable for each in (first, second)), []
        mode = counts[0]
        while mode < counts[1]:
            share, point, bifurcation = self._locate(first, second, held, mode)
            found.append((share, point, bifurcation))
            mode += 1 + (bifurcation.kind == "hopf")
        yield from (each[1:] for each in sorted(found, key=lambda each: each[0]))

    def _locate(
        self, first: _Point, second: _Point, held: int, mode: int
    ) -> tuple[float, _Point, Bifurcation]:
        from scipy.optimize import brentq

        @cache
        def at(share: float) -> _Point:
            guess = first.place + share * (second.place - first.place)
            return {0.0: first, 1.0: second}.get(share) or self._solve(first, second, held, guess)

        def growth(share: float) -> float:
            return float(at(share).found.last.eigenvalues[mode].real)

        if growth(0) * growth(1) < 0:
            share = brentq(growth, 0, 1, xtol=self._method.tolerance)
        else:  # one of them is unstable by less than can be told
            share = min((0, 1), key=lambda end: abs(growth(end)))
        point, ends = at(share), (first.value, second.value)
        last, before = point.found.last, point.found.before or point.found.last
        value = last.eigenvalues[mode]
        kind: Literal["fold", "hopf", "crossing"] = "crossing"
        if abs(value.imag) > 1e-3 * abs(growth(1) - growth(0)):
            kind = "hopf"
        elif not min(ends) <= point.value <= max(ends):
            kind = "fold"
        doubt = abs(value.real) + np.abs(before.eigenvalues - value).min()
        slope = abs((ends[1] - ends[0]) / (growth(1) - growth(0))) * (kind != "fold")
        error = doubt * slope + np.nan_to_num(abs(point.value - before.value))
        period = float(2 * np.pi / abs(value.imag)) if kind == "hopf" else None
        return share, point, Bifurcation(kind, point.value, float(error), period, 0)


def _place(value: float, state: Stationary) -> Array:
    return np.append(value, totals(state.spaces) @ state.y)


def _differ(first: Problem, second: Problem) -> bool:
    """In their initial states."""
    same = all(
        np.array_equal(ours(omega := ours.panels.edges[1:]), theirs(omega))
        for (*_, ours), (*_, theirs) in zip(first.starts, second.starts, strict=True)
    )
    return not same or any(
        x.initial != y.initial for x, y in zip(first.scalars, second.scalars, strict=True)
    )
