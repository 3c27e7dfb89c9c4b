"""The derivatives of a run on moving cells, as differences of its neighbouring problems.

Each neighbour takes the run's own steps, under the same plans and changes of the mesh, so that the
differences hold none of the noise of those choices (Bock's internal differentiation).
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.switches import Switches
from triwave.model.variation import Neighbour
from triwave.numerics import legendre
from triwave.numerics.radau import Radau
from triwave.numerics.types import Array
from triwave.schemes.collocation.step import Point, Scales, Step, points_of
from triwave.schemes.galerkin.first_mesh import expand
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.solution.slopes import Pair, Slopes
from triwave.solution.spectra import Spectrum
from triwave.solvers.frames import Frames
from triwave.solvers.stages import Stages
from triwave.solvers.tangent import scales_of

_OF_SWEEPS = 0.3  # the change in the last sweep, over the tolerance and the change of the parameter
_ROUND_OFF = 1e-13
_CATCHING_UP = 0.3  # the most that a neighbour's step differs, to bring its clock back to the run's
FAILED = 300.0
"""The error of a step whose sweeps diverge, which shortens it to a third."""


@dataclass
class _Side:
    """Its lists hold one entry for each population."""

    problem: Neighbour
    stages: Stages
    switches: Switches
    points: list[Point] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    """Its last attempt."""

    def at(self, time: float) -> list[Point]:
        return [step.at((time - step.time) / step.length) for step in self.steps] or self.points


class Neighbours:
    def __init__(self, problem: Problem, layout: Spaces, rule: Radau, frames: Frames) -> None:
        self._problem, self._rule, self._size, self._frames = problem, rule, layout[0].size, frames
        self._own = Stages(problem.terms, layout, rule), Switches(problem.terms, 0)
        self._sides = [
            [_Side(x, Stages(x.terms, layout, rule), Switches(x.terms, 0)) for x in each.neighbours]
            for each in problem.variations
        ]
        self.slopes: list[Slopes] = []

    def start(self, spaces: Spaces) -> None:
        for variation, sides in zip(self._problem.variations, self._sides, strict=True):
            for side in sides:
                data = zip(spaces.parts, side.problem.initial, variation.panels, strict=True)
                state = np.concatenate(
                    [
                        space.state(expand(space.elements, x, panels, 0.0))
                        for space, x, panels in data
                    ]
                )
                state[spaces.scalars] = side.problem.scalars
                side.points = points_of(0.0, spaces, state)

    def move(self, old: Spaces, new: Spaces) -> None:
        for side in (side for sides in self._sides for side in sides):
            side.points = list(map(_moved, side.points, old.parts, new.parts))

    def scaled(self, state: Array, weights: Array) -> list[Array]:
        slopes = self._differences(lambda side: np.concatenate([x.state for x in side.points]))
        return list(slopes * scales_of(self._problem, slopes, state, weights))

    def scaled_end(self, state: Array, weights: Array) -> list[Array]:
        """The scaled derivatives at the end of the last attempt."""
        slopes = self._differences(lambda side: np.concatenate([x.states[-1] for x in side.steps]))
        return list(slopes * scales_of(self._problem, slopes, state, weights))

    def attempt(
        self,
        steps: list[Step],
        scales: list[Scales],
        switch: int | None,
        inside: tuple[float, float],
        settings: Settings,
    ) -> float:
        """Follow the run's step, which may close in on a `switch`.

        Returns the derivatives' error in time, over the tolerance.
        """
        for sides in self._sides:
            for side in sides:
                tolerance = _OF_SWEEPS * settings.in_time * abs(sides[-1].problem.change)
                guess = self._guess(side, sides[0], steps, switch, inside)
                times = (guess[0].time + guess[0].length * self._rule.nodes).clip(*inside)
                side.steps, converged = side.stages.solve(
                    guess, times, lambda _: scales, max(tolerance, _ROUND_OFF)
                )
                if not converged:
                    return FAILED
        lengths = [side.steps[0].length for sides in self._sides for side in sides]
        if np.ptp(lengths) > 1e-9 * steps[0].length:
            return 0.0
        states = self._differences(lambda side: np.hstack([x.states for x in side.steps]))
        edges = self._differences(lambda side: np.hstack([x.x for x in side.steps]))
        end = np.concatenate([step.states[-1] for step in steps])
        factors = scales_of(self._problem, states[:, -1], end, np.hstack([x.state for x in scales]))
        spaces = Spaces(each.space for each in scales)
        errors = [
            factor * replace(step, x=x, states=y).error(own)
            for factor, *courses in zip(factors[:, 0], edges, states, strict=True)
            for step, own, x, y in zip(
                steps,
                scales,
                _by_population(courses[0], spaces),
                spaces.split(courses[1]),
                strict=True,
            )
        ]
        return float(max(errors) / settings.in_time)

    def accept(self) -> None:
        for side in (side for sides in self._sides for side in sides):
            side.points = [step.end for step in side.steps]

    def save(self, frame: Spectrum, spaces: Spaces, state: Array) -> None:
        """The derivatives of a `frame` within the last attempt, which has this `state`."""
        edges = self._differences(lambda side: np.concatenate([x.x for x in side.at(frame.time)]))
        states = self._differences(lambda side: np.hstack([x.state for x in side.at(frame.time)]))
        pairs = []
        for variation, joined_edges, slope in zip(
            self._problem.variations, edges, states, strict=True
        ):
            moves = list(zip(spaces.parts, _by_population(joined_edges, spaces), strict=True))
            strain = max(np.abs(np.diff(x) / space.elements.widths).max() for space, x in moves)
            change = min(abs(variation.neighbours[-1].change), 0.1 / (strain + 1e-300))
            above, below = (
                self._frames.of(
                    frame.time,
                    Spaces(
                        replace(space, edges=(space.elements.x + step * x) ** space.basis.root)
                        for space, x in moves
                    ),
                    state + step * slope,
                )
                for step in (change, -change)
            )
            pairs.append(Pair(above, below, 2 * change * variation.unit))
        self.slopes.append(self._frames.slopes(frame, spaces, state, pairs))

    def _differences(self, of: Callable[[_Side], Array]) -> Array:
        """The difference quotient for each parameter. Its weights add up to 0, so the first
        neighbour is subtracted from the others."""
        found = []
        for first, *others in self._sides:
            origin = of(first)
            found.append(sum(side.problem.weight * (of(side) - origin) for side in others))
        return np.array(found)

    def _guess(
        self,
        side: _Side,
        first: _Side,
        steps: list[Step],
        switch: int | None,
        inside: tuple[float, float],
    ) -> list[Step]:
        """The run's step, shifted to the neighbour's start.

        A neighbour's deviation from the run is nearly in proportion to that of the `first`.
        """
        time = side.points[0].time
        values = side.stages.values_at([x._replace(time=max(time, inside[0])) for x in side.points])
        length, guesses = self._length(side, steps, values, switch, inside[1]), []
        for place, (step, (_, x, state)) in enumerate(zip(steps, side.points, strict=True)):
            plan = replace(step.plan, x=x[step.plan.origins])
            starts = plan.x, plan.padded(state, self._size), values
            courses = step.x, step.states, step.values
            own = [y + (start - y[0]) for start, y in zip(starts, courses, strict=True)]
            if side is not first and first.problem.change:
                known, ratio = first.steps[place], side.problem.change / first.problem.change
                theirs = known.x, known.states, known.values
                own = [y + ratio * (z - y) for y, z in zip(courses, theirs, strict=True)]
            for course, start in zip(own, starts, strict=True):
                course[0] = start
            amounts = (np.arange(len(values)) >= side.stages.quantities.scalars) & (
                step.values >= 0
            )
            x = np.where(plan.follows | plan.pushed, own[0], plan.x)
            kept = np.where(amounts, own[2].clip(0), own[2])
            guesses.append(
                Step(time, length, step.rule, plan, x, own[1], kept, step.distant, step.blocks)
            )
        return guesses

    def _length(
        self, side: _Side, steps: list[Step], values: Array, switch: int | None, stop: float
    ) -> float:
        """The length of a neighbour's step, which starts from these `values`.

        A step that closes in on something, a cell that a jump crushes or a switch, is as much
        longer as the neighbour is further from that.
        """
        time, step = side.points[0].time, steps[0]
        length = step.time + step.length - time
        if step.time + step.length >= stop:  # all meet there
            return length
        crushed = [
            (np.diff(each.x[-1])[cell] / ours, np.diff(point.x[each.plan.origins])[cell] / ours)
            for each, point in zip(steps, side.points, strict=True)
            if (cell := each.plan.ahead) is not None and (ours := np.diff(each.plan.x)[cell])
        ]
        if crushed:
            return step.length * float(min(crushed)[1])
        if switch is not None:
            gap = self._own[1].value(switch, _instant(self._own[0], step.time, step.values[0]))
            return (
                step.length * side.switches.value(switch, _instant(side.stages, time, values)) / gap
            )
        return min(max(length, (1 - _CATCHING_UP) * step.length), (1 + _CATCHING_UP) * step.length)


def _moved(point: Point, old: Space, new: Space) -> Point:
    """A new edge lies in a neighbour's cell where it lies in the run's own."""
    if old is new:
        return point
    time, x, state = point
    moved = np.interp(new.elements.x, old.elements.x, x)
    series = legendre.transfer(x, old.series(state), moved)
    return Point(time, moved, new.state(series, state[old.budget], state[old.scalars]))


def _by_population(edges: Array, spaces: Spaces) -> list[Array]:
    """Split the edges of all the populations, which follow each other along the last axis."""
    return np.split(edges, np.cumsum([each.cells + 1 for each in spaces.parts[:-1]], dtype=int), -1)


def _instant(stages: Stages, time: float, values: Array) -> Instant:
    return Instant(time, dict(zip(stages.quantities.names, values.tolist(), strict=True)))
