"""One step on moving cells: the solution at the nodes of Radau IIA, by sweeps.

Given the course of the quantities, a sweep finds in turn
1. the edges, by Newton's method for each;
2. the series, from a linear system, with the distant terms' rate of the sweep before;
3. the integrals and the budget;
4. the variables, by a step of Newton's method with the spectrum held.
Anderson's method combines the sweeps.

On moving cells the mass is not linear in the unknowns, so collocation keeps its budget only to the
step's error. That defect is booked as growth, and so is part of the uptake: c + M1 is kept exactly.
It also counts in the step's error.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triwave.model.budget import ENERGY
from triwave.model.terms.base import Term
from triwave.model.terms.growth import GROWN, Growth
from triwave.model.terms.nucleation import Nucleation
from triwave.model.terms.variables import Variable
from triwave.numerics.radau import Radau
from triwave.numerics.types import TINY, Array
from triwave.schemes.collocation.cells import Cells, masses, panels_of
from triwave.schemes.collocation.distant import Distant
from triwave.schemes.collocation.local import LOCAL, Local, Nucleating
from triwave.schemes.collocation.motion import Motion
from triwave.schemes.collocation.quantities import Held, Newton, Quantities
from triwave.schemes.collocation.step import Point, Scales, Step
from triwave.schemes.collocation.transport import Transport
from triwave.schemes.galerkin.space import Space
from triwave.stepping.anderson import Anderson

_MOST_SWEEPS = 24
_PATIENCE = 4  # sweeps within which the change must fall
_ROUGH = 0.03  # the change of the quantities down to which the weights and the Jacobian are renewed
_OF_INTEGRALS = 0.01  # the weight of an integral's own residual; its effect counts in full


class _Swept(NamedTuple):
    step: Step
    """With the variables that close the budget."""
    values: Array
    """The quantities for the next sweep."""
    newton: Newton


class Stages:
    """A sum of terms. `layout` is any space of the run: only its kinds of unknowns are used."""

    def __init__(self, terms: Sequence[Term], layout: Space, rule: Radau) -> None:
        self._layout, self._rule = layout, rule
        self._local = [term for term in terms if type(term) in LOCAL]
        self.distant = Distant([x for x in terms if type(x) not in (*LOCAL, Variable)], layout)
        self.quantities = Quantities(terms, layout)
        growth = next(term for term in terms if isinstance(term, Growth))
        nucleation = next((term for term in terms if isinstance(term, Nucleation)), None)
        self.motion, self._closed = Motion(growth, nucleation, rule), not growth.open
        self._schedules = [each for term in self._local for each in term.schedules]
        self._schedules += [each.schedule for each in self.quantities.integrals]
        self._signs = np.array(layout.ledger.signs(ENERGY))
        self._largest = np.zeros(len(self.quantities.names))

    def values_at(self, point: Point) -> Array:
        """The quantities in one state."""
        layout, times, quantities = self._layout, np.array([point.time]), self.quantities
        values = np.zeros((1, len(quantities.names)))
        values[0, : quantities.scalars] = point.state[len(point.state) - quantities.scalars :]
        if len(quantities.names) > quantities.scalars:
            panels = panels_of(self._schedules, layout.basis, times)
            cells = Cells(layout.basis, point.x[None], layout.size, panels)
            series, staying = self._series(point.x, point.state)[None], np.zeros(len(point.x), bool)
            held = Held(Transport(cells, 0 * cells.x), series, cells.numbers(series), staying)
            quantities.integrate(held, now := quantities.instant(times, values))
            quantities.take_up(held, now)
        self._largest = np.maximum(self._largest, np.abs(values[0]))
        return np.asarray(values[0])

    def solve(
        self, step: Step, times: Array, weigh: Callable[[Step], Scales], tolerance: float
    ) -> tuple[Step, bool]:
        """Sweep from a guess until the weighted change is under the `tolerance`.

        The equation is evaluated at the `times`. Returns the last sweep, and whether it converged.
        """
        count, distant = len(self.quantities.names), self.distant
        panels = panels_of(self._schedules, self._layout.basis, times)
        values, lagged, newton = step.values[1:], step.distant, None
        mixer, changes = Anderson(), list[float]()
        distant.forget(step.blocks)
        while step.sweeps < _MOST_SWEEPS:
            if not (swept := self._sweep(step, times, panels, values, lagged, newton)):
                break
            if newton is None:
                scales = weigh(swept.step)
            weights = self._weights(scales, swept.values)
            drift = float((np.abs(swept.step.values[1:] - values) * weights).max(initial=0))
            change = max(drift, _change(step, swept.step, scales)) if count or distant else 0.0
            step, newton = swept.step, swept.newton if drift < _ROUGH else None
            if change <= tolerance and distant.serves(step, tolerance):
                return step, True
            if len(changes) > _PATIENCE + 1 and not change < max(changes[-_PATIENCE:]):
                break
            changes.append(change)
            now, later = self.quantities.instant(times, swept.values), lagged
            near = drift < _ROUGH or step.sweeps > 2 or distant.blocks is not None
            if renewed := near and not distant.serves(step, max(change, tolerance)):
                distant.assemble(now, step, scales, tolerance)
            if distant and near:
                later = distant.rate(now, step, scales)
            if renewed:  # from here on it is another iteration
                values, lagged, mixer, changes = swept.values, later, Anderson(), []
                continue
            tried, found = np.hstack([values, lagged]), np.hstack([swept.values, later])
            mixed = mixer.next(tried, found, np.append(weights, step.length * scales.state))
            values, lagged = mixed[:, :count], mixed[:, count:]
            flipped = (values * swept.values <= 0) & (np.arange(count) >= self.quantities.scalars)
            values = np.where(flipped, swept.values, values)  # formulas see no negative moment
        return step, False

    def _sweep(
        self,
        last: Step,
        times: Array,
        panels: Array,
        values: Array,
        lagged: Array,
        newton: Newton | None,
    ) -> _Swept | None:
        """From these `values` of the quantities and this `lagged` rate. None if it breaks down."""
        quantities, count, integral = (
            self.quantities,
            self.quantities.scalars,
            last.length * self._rule.integral,
        )
        if not (carried := self._carry(last, times, panels, values, lagged)):
            return None
        (held, local), found = carried, values.copy()
        of_lines, of_scalars = np.split(
            lagged[:, held.series[0].size :], [len(self._signs)], axis=1
        )
        budget, scalars = np.split(last.states[0, held.series[0].size :], [len(self._signs)])

        lines, grown = quantities.lines(held, local), self._layout.ledger[GROWN]
        gained = np.vecdot(held.system.cells.omega, held.numbers) - self._first_mass(last)
        added = integral @ (lines + of_lines)
        defect = gained + added @ self._signs
        added[:, grown] += defect
        lines[:, grown] += self._rule.derivative @ defect / last.length

        quantities.integrate(held, now := quantities.instant(times, found))
        quantities.take_up(held, now, lines)
        residual = scalars + integral @ (quantities.rates(now) + of_scalars) - values[:, :count]
        newton, later = newton or quantities.newton(held, times, found, integral), found.copy()
        found[:, :count] += (newton.closing @ residual.ravel()).reshape(residual.shape)
        later[:, :count] += (newton.whole @ residual.ravel()).reshape(residual.shape)

        states = np.hstack([held.series.reshape(len(times), -1), budget + added, found[:, :count]])
        blocked = sum(each.blocked for each in local if isinstance(each, Nucleating))
        step = replace(
            last,
            x=np.vstack([last.x[0], held.system.cells.x]),
            states=np.vstack([last.states[0], states]),
            values=np.vstack([last.values[0], found]),
            distant=lagged,
            blocks=self.distant.blocks,
            defect=float(defect[-1]),
            blocked=float(np.sum(integral[-1] * blocked)),
            by_uptake=newton.by_uptake,
            sweeps=last.sweeps + 1,
        )
        return _Swept(step, later, newton) if np.abs(states).max() < 1e150 else None

    def _carry(
        self, last: Step, times: Array, panels: Array, values: Array, lagged: Array
    ) -> tuple[Held, list[Local]] | None:
        """The edges and the series, and the local terms on them. None if edges cross."""
        layout, plan, now = self._layout, last.plan, self.quantities.instant(times, values)
        x, velocities = self.motion.course(plan, last.x[1:], now, last.length)
        if not (x[:, 1:] > x[:, :-1]).all():
            return None
        system = Transport(Cells(layout.basis, x, layout.size, panels), velocities)
        local = [LOCAL[type(term)](term, system, now, plan.follows) for term in self._local]
        for each in local:
            each.add()
        self.distant.add(system, lagged)
        series = system.solve(self._series(plan.x, last.states[0]), last.length, self._rule)
        if self._closed:  # the thin cell under the top keeps only its number
            series[:, -1, 1:] = 0
        return Held(system, series, system.cells.numbers(series), plan.follows), local

    def _series(self, x: Array, state: Array) -> Array:
        return state[: (len(x) - 1) * self._layout.size].reshape(-1, self._layout.size)

    def _first_mass(self, step: Step) -> float:
        """M1 at the start, where a cell may have no width."""
        weights = masses(self._layout.basis, step.x[0], self._layout.size)
        return float(np.vdot(weights, self._series(step.x[0], step.states[0])))

    def _weights(self, scales: Scales, values: Array) -> Array:
        """Of the quantities' residuals."""
        weights = _OF_INTEGRALS / (np.abs(values).max(axis=0) + 1e-6 * self._largest + TINY)
        weights[: self.quantities.scalars] = scales.state[scales.space.scalars]
        weights[self.quantities.iterated :] = 0
        return np.asarray(weights)


def _change(before: Step, after: Step, scales: Scales) -> float:
    of_states = np.abs(after.states - before.states) * scales.state
    return float(max(of_states.max(), (np.abs(after.x - before.x) * scales.edges).max()))
