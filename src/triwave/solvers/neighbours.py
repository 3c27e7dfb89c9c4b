"""The derivatives of a run on moving cells, as differences of its neighbouring problems.

Each neighbour takes the run's own steps, under the same plans and changes of the mesh, so that the
differences hold none of the noise of those choices (Bock's internal differentiation).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.problem import Problem
from triwave.model.switches import Switches
from triwave.model.variation import Neighbour
from triwave.numerics import legendre
from triwave.numerics.radau import Radau
from triwave.numerics.types import Array
from triwave.schemes.collocation.step import Point, Scales, Step
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Space
from triwave.solution.slopes import Slopes
from triwave.solution.spectra import Spectrum
from triwave.solvers.stages import Stages
from triwave.solvers.tangent import scales_of

_OF_SWEEPS = 0.3  # the change in the last sweep, over the tolerance and the change of the parameter
_ROUND_OFF = 1e-13
_CATCHING_UP = 0.3  # the most that a neighbour's step differs, to bring its clock back to the run's
FAILED = 300.0
"""The error of a step whose sweeps diverge, which shortens it to a third."""

Lead = tuple[int | None, int | None]
"""What a step closes in on: the cell that a jump crushes, or the place of a switch."""


@dataclass
class _Side:
    problem: Neighbour
    stages: Stages
    switches: Switches
    point: Point
    step: Step | None = None


class Neighbours:
    def __init__(self, problem: Problem, layout: Space, rule: Radau) -> None:
        self._problem, self._rule, nowhere = problem, rule, Point(0.0, np.empty(0), np.empty(0))
        self._size = layout.size
        self._own = Stages(problem.terms, layout, rule), Switches(problem.terms, 0)
        self._sides = [
            [
                _Side(x, Stages(x.terms, layout, rule), Switches(x.terms, 0), nowhere)
                for x in each.neighbours
            ]
            for each in problem.variations
        ]
        self.slopes: list[Slopes] = []

    def start(self, space: Space) -> None:
        for variation, sides in zip(self._problem.variations, self._sides, strict=True):
            nodes = space.elements.nodes(variation.panels)
            for side in sides:
                series = nodes.moments(side.problem.initial.within(nodes.omega))
                state = space.state(series, scalars=side.problem.scalars)
                side.point = Point(0.0, space.elements.x, state)

    def move(self, old: Space, new: Space) -> None:
        """A new edge lies in a neighbour's cell where it lies in the run's own."""
        for side in (side for sides in self._sides for side in sides):
            time, x, state = side.point
            moved = np.interp(new.elements.x, old.elements.x, x)
            series = legendre.transfer(x, old.series(state), moved)
            side.point = Point(
                time, moved, new.state(series, state[old.budget], state[old.scalars])
            )

    def scaled(self, state: Array, weights: Array) -> list[Array]:
        slopes = self._differences(lambda side: side.point.state)
        return list(slopes * scales_of(self._problem, slopes, state, weights))

    def scaled_end(self, step: Step, scales: Scales) -> list[Array]:
        """The same at the end of the last attempt."""
        slopes = self._differences(lambda side: _taken(side).states[-1])
        return list(slopes * scales_of(self._problem, slopes, step.states[-1], scales.state))

    def attempt(
        self,
        step: Step,
        scales: Scales,
        lead: Lead,
        inside: tuple[float, float],
        settings: Settings,
    ) -> float:
        """Follow the run's step. Returns the derivatives' error in time, over the tolerance."""
        for sides in self._sides:
            for side in sides:
                tolerance = _OF_SWEEPS * settings.in_time * abs(sides[-1].problem.change)
                guess = self._guess(side, sides[0], step, lead, inside)
                times = (guess.time + guess.length * self._rule.nodes).clip(*inside)
                side.step, converged = side.stages.solve(
                    guess, times, lambda _: scales, max(tolerance, _ROUND_OFF)
                )
                if not converged:
                    return FAILED
        if (
            np.ptp([_taken(side).length for sides in self._sides for side in sides])
            > 1e-9 * step.length
        ):
            return 0.0
        states = self._differences(lambda side: _taken(side).states)
        factors = scales_of(self._problem, states[:, -1], step.states[-1], scales.state)
        edges = self._differences(lambda side: _taken(side).x)
        errors = [
            factor * replace(step, x=x, states=own).error(scales)
            for factor, x, own in zip(factors[:, 0], edges, states, strict=True)
        ]
        return float(max(errors) / settings.in_time)

    def accept(self) -> None:
        for side in (side for sides in self._sides for side in sides):
            side.point = _taken(side).end

    def save(
        self,
        frame: Spectrum,
        space: Space,
        state: Array,
        frame_of: Callable[[Space, Array], Spectrum],
    ) -> None:
        """The derivatives of a `frame` within the last attempt, which has this `state`."""

        def point(side: _Side) -> Point:
            step = side.step
            return step.at((frame.time - step.time) / step.length) if step else side.point

        pairs, root = [], space.basis.root
        edges = self._differences(lambda side: point(side).x)
        states = self._differences(lambda side: point(side).state)
        for variation, moved, slope in zip(self._problem.variations, edges, states, strict=True):
            change = abs(variation.neighbours[-1].change)
            change = min(
                change, 0.1 / np.abs(np.diff(moved) / space.elements.widths).max(initial=1e-300)
            )
            above, below = (
                frame_of(
                    replace(space, edges=(space.elements.x + x * moved) ** root), state + x * slope
                )
                for x in (change, -change)
            )
            pairs.append((above, below, 2 * change * variation.unit))
        self.slopes.append(Slopes(frame, pairs))

    def _differences(self, of: Callable[[_Side], Array]) -> Array:
        """By parameter. The weights add up to 0, so the first neighbour is taken off the others."""
        found = []
        for first, *others in self._sides:
            origin = of(first)
            found.append(sum(side.problem.weight * (of(side) - origin) for side in others))
        return np.array(found)

    def _guess(
        self, side: _Side, first: _Side, step: Step, lead: Lead, inside: tuple[float, float]
    ) -> Step:
        """The run's step, shifted to the neighbour's start.

        A step that closes in on something is as much longer as the neighbour is further from that.
        A neighbour's deviation from the run is nearly in proportion to that of the `first`.
        """
        time, x, state = side.point
        plan = replace(step.plan, x=x[step.plan.origins])
        start = plan.padded(state, self._size)
        values = side.stages.values_at(side.point._replace(time=max(time, inside[0])))
        length, (cell, switch) = step.time + step.length - time, lead
        if step.time + step.length >= inside[1]:  # all meet at a stop
            pass
        elif cell is not None:
            length = step.length * float(np.diff(plan.x)[cell] / np.diff(step.plan.x)[cell])
        elif switch is not None:
            ours = self._own[1].value(switch, _instant(self._own[0], step.time, step.values[0]))
            length = (
                step.length
                * side.switches.value(switch, _instant(side.stages, time, values))
                / ours
            )
        else:
            length = float(
                np.clip(length, (1 - _CATCHING_UP) * step.length, (1 + _CATCHING_UP) * step.length)
            )
        starts, courses = (plan.x, start, values), [step.x, step.states, step.values]
        guesses = [course + (own - course[0]) for own, course in zip(starts, courses, strict=True)]
        if side is not first and first.problem.change:
            known, ratio = _taken(first), side.problem.change / first.problem.change
            guesses = [
                x + ratio * (theirs - x)
                for x, theirs in zip(courses, (known.x, known.states, known.values), strict=True)
            ]
        for guess, own in zip(guesses, starts, strict=True):
            guess[0] = own
        guesses[0] = np.where(plan.follows | plan.pushed, guesses[0], plan.x)
        amounts = (np.arange(len(values)) >= side.stages.quantities.scalars) & (step.values >= 0)
        guesses[2] = np.where(amounts, guesses[2].clip(0), guesses[2])
        return Step(
            time,
            length,
            step.rule,
            plan,
            guesses[0],
            guesses[1],
            guesses[2],
            step.distant,
            step.blocks,
        )


def _taken(side: _Side) -> Step:
    assert side.step is not None
    return side.step


def _instant(stages: Stages, time: float, values: Array) -> Instant:
    return Instant(time, dict(zip(stages.quantities.names, values.tolist(), strict=True)))
