"""One step on moving cells: the solution at the nodes of Radau IIA, by sweeps.

Given the course of the quantities, a sweep finds in turn
1. the edges, by Newton's method for each;
2. the series of each population, from a linear system. The distant terms' rate, and the series of
   a later population from which a stream comes back, are those of the sweep before;
3. the integrals and the budget;
4. the variables, by a step of Newton's method with the spectrum held.
Anderson's method combines the sweeps.

On moving cells the mass is not linear in the unknowns, so collocation keeps its budget only to the
step's error. That defect is booked as growth, and so is part of the uptake: c + M1 is kept exactly.
It also counts in the step's error. A population that does not grow books none.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triwave.model.budget import ENERGY
from triwave.model.laws import Integral
from triwave.model.terms.base import Term
from triwave.model.terms.growth import GROWN, Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.transfer import Arrival
from triwave.model.terms.variables import Variable
from triwave.numerics.radau import Radau
from triwave.numerics.types import TINY, Array
from triwave.schemes.collocation.cells import Cells, masses, panels_of
from triwave.schemes.collocation.distant import Distant
from triwave.schemes.collocation.local import LOCAL, Local, Nucleating, arriving
from triwave.schemes.collocation.motion import Motion
from triwave.schemes.collocation.quantities import Held, Newton, Quantities
from triwave.schemes.collocation.step import Point, Scales, Step
from triwave.schemes.collocation.transport import Transport
from triwave.schemes.galerkin.space import Spaces
from triwave.stepping.anderson import Anderson

_MOST_SWEEPS = 24
_PATIENCE = 4  # sweeps within which the change must fall
_ROUGH = 0.03  # the change of the quantities down to which the weights and the Jacobian are renewed
_OF_INTEGRALS = 0.01  # the weight of an integral's own residual; its effect counts in full


class _Guess(NamedTuple):
    """What a sweep takes from the one before, by node."""

    values: Array
    """Of the quantities."""
    lagged: list[Array]
    """The distant terms' rate in each population."""
    recycled: dict[int, Array]
    """The series of the populations from which a stream goes back to an earlier one."""

    def flat(self) -> Array:
        return np.hstack([self.values, *self.lagged, *self.recycled.values()])

    def like(self, flat: Array) -> "_Guess":
        """A guess of this shape, from the columns of a `flat` one."""
        parts = [self.values, *self.lagged, *self.recycled.values()]
        values, *rest = np.split(flat, np.cumsum([x.shape[1] for x in parts[:-1]]), axis=1)
        count = len(self.lagged)
        return _Guess(values, rest[:count], dict(zip(self.recycled, rest[count:], strict=True)))


class _Swept(NamedTuple):
    steps: list[Step]
    """With the variables that close the budget."""
    values: Array
    """The quantities for the next sweep."""
    newton: Newton


class _Terms:
    """Those that act within a population's cells, or bring a stream into them."""

    def __init__(self, terms: Sequence[Term], integrals: Iterable[Integral]) -> None:
        self.local = [term for term in terms if type(term) in LOCAL]
        self.arrivals = [term for term in terms if isinstance(term, Arrival)]
        self.growth = next(term for term in terms if isinstance(term, Growth))
        self.nucleation = next((term for term in terms if isinstance(term, Nucleation)), None)
        self.schedules = [each for term in self.local for each in term.schedules]
        self.schedules += [each.schedule for each in integrals]


class Stages:
    """A sum of terms. Of the `layout` only the kinds of unknowns are used.

    Lists hold one entry for each population.
    """

    def __init__(self, terms: Sequence[Term], layout: Spaces, rule: Radau) -> None:
        self._layout, self._rule = layout, rule
        self._basis, self._size = layout[0].basis, layout[0].size
        others = [term for term in terms if type(term) not in (*LOCAL, Variable, Arrival)]
        self.distant, self.quantities = Distant(others, layout), Quantities(terms, layout)
        self._terms = [
            _Terms(
                [term for term in terms if term.population == place],
                [each for each in self.quantities.integrals if each.population == place],
            )
            for place in range(len(layout.parts))
        ]
        growths = [each.growth for each in self._terms]
        self.motions = [Motion(growths, i, x.nucleation, rule) for i, x in enumerate(self._terms)]
        self._recycled = sorted(
            {x for t in terms for x in t.origins if isinstance(t, Arrival) and x > t.population}
        )
        self._signs = [np.array(each.ledger.signs(ENERGY)) for each in layout.parts]
        self._largest = np.zeros(len(self.quantities.names))

    def values_at(self, points: Sequence[Point]) -> Array:
        """The quantities in one state."""
        times, quantities, last = np.array([points[0].time]), self.quantities, points[-1].state
        values = np.zeros((1, len(quantities.names)))
        values[0, : quantities.scalars] = last[len(last) - quantities.scalars :]
        if len(quantities.names) > quantities.scalars:
            held = []
            for (_, x, state), panels in zip(points, self._panels(times), strict=True):
                cells, series = (
                    Cells(self._basis, x[None], self._size, panels),
                    self._series(x, state)[None],
                )
                staying = np.zeros(len(x), bool)
                held.append(
                    Held(Transport(cells, 0 * cells.x), series, cells.numbers(series), staying)
                )
            quantities.integrate(held, now := quantities.instant(times, values))
            quantities.take_up(held, now)
        self._largest = np.maximum(self._largest, np.abs(values[0]))
        return np.asarray(values[0])

    def solve(
        self,
        steps: list[Step],
        times: Array,
        weigh: Callable[[list[Step]], list[Scales]],
        tolerance: float,
    ) -> tuple[list[Step], bool]:
        """Sweep from a guess until the weighted change is under the `tolerance`.

        The equation is evaluated at the `times`. Returns the last sweep, and whether it converged.
        """
        count, distant, panels = len(self.quantities.names), self.distant, self._panels(times)
        guess = _Guess(steps[0].values[1:], [x.distant for x in steps], self._returning(steps))
        mixer, changes, newton = Anderson(), list[float](), None
        iterates = count or distant or self._recycled
        distant.forget(steps)
        while steps[0].sweeps < _MOST_SWEEPS:
            if not (swept := self._sweep(steps, times, panels, guess, newton)):
                break
            if newton is None:
                scales = weigh(swept.steps)
            weights = self._weights(scales[-1], swept.values)
            drift = float(
                (np.abs(swept.steps[0].values[1:] - guess.values) * weights).max(initial=0)
            )
            change = max(drift, *map(_change, steps, swept.steps, scales)) if iterates else 0.0
            steps, newton = swept.steps, swept.newton if drift < _ROUGH else None
            if change <= tolerance and distant.serves(steps, tolerance):
                return steps, True
            if len(changes) > _PATIENCE + 1 and not change < max(changes[-_PATIENCE:]):
                break
            changes.append(change)
            now = self.quantities.instant(times, swept.values)
            near = drift < _ROUGH or steps[0].sweeps > 2 or bool(distant.blocks)
            if renewed := near and not distant.serves(steps, max(change, tolerance)):
                distant.assemble(now, steps, scales, tolerance)
            lagged = distant.rate(now, steps, scales) if distant and near else guess.lagged
            found = _Guess(swept.values, lagged, self._returning(steps))
            if renewed:  # from here on it is another iteration
                guess, mixer, changes = found, Anderson(), []
                continue
            of_lagged = [steps[0].length * each.state for each in scales]
            of_series = [scales[x].state[scales[x].space.spectrum] for x in self._recycled]
            weights = np.hstack([weights, *of_lagged, *of_series])
            guess = guess.like(mixer.next(guess.flat(), found.flat(), weights))
            # Formulas see no negative moment.
            flipped = (guess.values * found.values <= 0) & (
                np.arange(count) >= self.quantities.scalars
            )
            guess = guess._replace(values=np.where(flipped, found.values, guess.values))
        return steps, False

    def _sweep(
        self,
        last: list[Step],
        times: Array,
        panels: list[Array],
        guess: _Guess,
        newton: Newton | None,
    ) -> _Swept | None:
        """One iteration on the stages of a step; None if it breaks down."""
        quantities, count, length = self.quantities, self.quantities.scalars, last[0].length
        if not (carried := self._carry(last, times, panels, guess)):
            return None
        (held, local), found, integral = carried, guess.values.copy(), length * self._rule.integral
        lines = self._lines(held, local)
        booked = [
            self._book(x, *own)
            for x, own in enumerate(zip(last, held, lines, guess.lagged, strict=True))
        ]
        quantities.integrate(held, now := quantities.instant(times, found))
        quantities.take_up(held, now, lines)
        scalars = last[-1].states[0, last[-1].states.shape[1] - count :]
        residual = scalars + integral @ quantities.rates(now) - guess.values[:, :count]
        newton, later = newton or quantities.newton(held, times, found, integral), found.copy()
        found[:, :count] += (newton.closing @ residual.ravel()).reshape(residual.shape)
        later[:, :count] += (newton.whole @ residual.ravel()).reshape(residual.shape)
        steps, values = [], np.vstack([last[0].values[0], found])
        for place, (step, own, (budget, defect)) in enumerate(zip(last, held, booked, strict=True)):
            kept = found[:, : len(self._layout[place].names)]
            states = np.hstack([own.series.reshape(len(times), -1), budget, kept])
            if not np.abs(states).max() < 1e150:
                return None
            blocked = sum(each.blocked for each in local[place] if isinstance(each, Nucleating))
            steps.append(
                replace(
                    step,
                    x=np.vstack([step.x[0], own.system.cells.x]),
                    states=np.vstack([step.states[0], states]),
                    values=values,
                    distant=guess.lagged[place],
                    blocks=self.distant.blocks[place] if self.distant.blocks else None,
                    defect=defect,
                    blocked=float(np.sum(integral[-1] * blocked)),
                    by_uptake=newton.by_uptake[place],
                    sweeps=step.sweeps + 1,
                )
            )
        return _Swept(steps, later, newton)

    def _carry(
        self, last: list[Step], times: Array, panels: list[Array], guess: _Guess
    ) -> tuple[list[Held], list[list[Local]]] | None:
        """The edges and the series, and the local terms on them. None if edges cross."""
        now, systems = self.quantities.instant(times, guess.values), []
        for step, motion, cuts in zip(last, self.motions, panels, strict=True):
            x, velocities = motion.course(step.plan, step.x[1:], now, step.length)
            if not (x[:, 1:] > x[:, :-1]).all():
                return None
            systems.append(Transport(Cells(self._basis, x, self._size, cuts), velocities))
        known = {
            x: each.reshape(len(times), -1, self._size).copy() for x, each in guess.recycled.items()
        }
        held, local = [], []
        for place, (step, system, terms) in enumerate(zip(last, systems, self._terms, strict=True)):
            plan, sealed = step.plan, self.motions[place].sealed(step.plan)
            local.append([LOCAL[type(term)](term, system, now, sealed) for term in terms.local])
            for each in local[-1]:
                each.add()
            for term in terms.arrivals:
                origin = term.departure.population
                system.rates += arriving(
                    term, now, systems[origin].cells, known[origin], system.cells
                )
            self.distant.add(place, system, guess.lagged[place])
            series = system.solve(self._series(plan.x, step.states[0]), step.length, self._rule)
            if not terms.growth.open:  # the thin cell under the top keeps only its number
                series[:, -1, 1:] = 0
            known[place] = series
            held.append(Held(system, series, system.cells.numbers(series), sealed))
        return held, local

    def _lines(self, held: list[Held], local: list[list[Local]]) -> list[Array]:
        """The rates of the budgets' lines. A stream is booked as it left, so the sum closes."""
        lines = [
            self.quantities.lines(x, *own) for x, own in enumerate(zip(held, local, strict=True))
        ]
        for term in (term for each in self._terms for term in each.arrivals):
            (here, entry), (there, exit_) = (
                (x.population, self._layout[x.population].ledger[x.lines[0]])
                for x in (term, term.departure)
            )
            lines[here][:, entry] = lines[there][:, exit_]
        return lines

    def _book(
        self, place: int, last: Step, held: Held, lines: Array, lagged: Array
    ) -> tuple[Array, float]:
        """A population's budget at the nodes, and its defect at the end. The `lines` gain that."""
        signs, cells = self._signs[place], held.system.cells
        own = slice(held.series[0].size, held.series[0].size + len(signs))
        weights = masses(self._basis, last.x[0], self._size)  # a cell may have no width yet
        gained = np.vecdot(cells.omega, held.numbers) - np.vdot(
            weights, self._series(last.x[0], last.states[0])
        )
        added = last.length * self._rule.integral @ (lines + lagged[:, own])
        defect, grown = gained + added @ signs, self._layout[place].ledger[GROWN]
        if not self._terms[place].growth.idle:
            added[:, grown] += defect
            lines[:, grown] += self._rule.derivative @ defect / last.length
        return last.states[0, own] + added, float(defect[-1])

    def _panels(self, times: Array) -> list[Array]:
        return [panels_of(each.schedules, self._basis, times) for each in self._terms]

    def _returning(self, steps: list[Step]) -> dict[int, Array]:
        return {
            x: steps[x].states[1:, : (steps[x].x.shape[1] - 1) * self._size] for x in self._recycled
        }

    def _series(self, x: Array, state: Array) -> Array:
        return state[: (len(x) - 1) * self._size].reshape(-1, self._size)

    def _weights(self, last: Scales, values: Array) -> Array:
        """The weights of the quantities' residuals. The `last` population holds the scalars."""
        weights = _OF_INTEGRALS / (np.abs(values).max(axis=0) + 1e-6 * self._largest + TINY)
        weights[: self.quantities.scalars] = last.state[last.space.scalars]
        weights[self.quantities.iterated :] = 0
        return np.asarray(weights)


def _change(before: Step, after: Step, scales: Scales) -> float:
    of_states = np.abs(after.states - before.states) * scales.state
    return float(max(of_states.max(), (np.abs(after.x - before.x) * scales.edges).max()))
