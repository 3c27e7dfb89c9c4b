"""The Galerkin scheme as an ordinary differential equation: the sum of its terms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from triwave.model.budget import Budget
from triwave.model.problem import Problem
from triwave.model.terms.base import Term
from triwave.model.terms.breakage import Breakage
from triwave.model.terms.damping import Damping
from triwave.model.terms.growth import Growth
from triwave.model.terms.quartets import Quartets
from triwave.model.terms.source import Source
from triwave.model.terms.triads import Triads
from triwave.numerics.invariant import Invariant
from triwave.numerics.measure import WholeSizes
from triwave.numerics.types import Array
from triwave.numerics.unformed import Unformed
from triwave.schemes.galerkin.terms import breakage, damping, growth, quartets, source, triads
from triwave.schemes.galerkin.terms.base import AddRate, Assembler, Operator, Space, expansion

ASSEMBLERS: dict[type[Term], Callable[[Any, int], Assembler]] = {
    Triads: triads.assembler,
    Quartets: quartets.assembler,
    Breakage: breakage.assembler,
    Growth: growth.assembler,
    Source: source.assembler,
    Damping: damping.assembler,
}


class _Linearised(NamedTuple):
    """At several states. All but the `jacobians` are those of the last."""

    time: float
    state: Array
    jacobians: Array
    parts: list[AddRate]


class Scheme:
    """A problem at one degree. Only the equation that it made last is valid."""

    def __init__(self, problem: Problem, size: int, plain: bool = False) -> None:
        self._problem, self._size, self._plain = problem, size, plain
        self._assemblers = [ASSEMBLERS[type(term)](term, size) for term in problem.terms]

    def space(self, edges: Array) -> Space:
        return Space(
            edges,
            self._size,
            self._problem.ledger,
            edges[-1] == self._problem.high,
            self._problem.measure,
            tuple(self._problem.jumps),
            self._plain,
        )

    def equation(self, edges: Array, tolerance: float = 0.0) -> "Equation":
        space = replace(self.space(edges), tolerance=tolerance)
        operators = [make(space) for make in self._assemblers]
        equation = Equation(space, operators, self._problem.autonomous)
        if not all(each.formed for each in operators):
            from triwave.schemes.galerkin.coarse import CoarseGrid  # SciPy loads slowly

            formed = Scheme(self._problem, self._size).equation
            equation.unformed = CoarseGrid(space, formed).jacobian
        return equation


class Equation:
    def __init__(self, space: Space, operators: list[Operator], autonomous: bool) -> None:
        self.space, self.autonomous, self._operators = space, autonomous, operators
        self._transports = [each.add_rate for each in operators if each.transports]
        self._others = [each.add_rate for each in operators if not each.constant]
        self._kept: _Linearised | None = None
        self._inverse = None
        self.unformed: Callable[[Callable[[Array], Array], float, Array], Unformed] | None = None
        """Gives steps their Jacobian, if an operator does not."""
        if isinstance(space.measure, WholeSizes):
            self._inverse = space.measure.inverse_gram(space.edges, space.size)
        budgets = sorted(space.ledger.budgets, key=lambda budget: budget.order)
        self.invariants = [_invariant(space, budget) for budget in budgets]

    def rate(self, time: float, state: Array) -> Array:
        return self._sum([each.add_rate for each in self._operators], time, state)

    def transport(self, time: float, state: Array) -> Array:
        """The part of the rate that moves energy along ω."""
        return self._sum(self._transports, time, state)

    def forcing(self, time: float, state: Array, rate: Array) -> Array:
        """`rate` plus the parts that may depend on time."""
        return np.asarray(rate + self._sum(self._others, time, state))

    def singularity(self, time: float, state: Array) -> str | None:
        return next(filter(None, (each.singularity(time, state) for each in self._operators)), None)

    def jacobian(self, time: float, state: Array) -> Array:
        return np.asarray(self._linearised([time], state[None]).jacobians[0])

    def jacobians(self, times: Sequence[float], states: Array) -> Array:
        """At each state. The last is kept for a step that may start from there."""
        self._kept = self._linearised(times, states)
        return self._kept.jacobians

    def near(
        self, time: float, state: Array
    ) -> tuple[Array | Unformed, Callable[[float, Array], Array]]:
        """The Jacobian, and the rate for states within a step of this one."""
        if self.unformed:
            return self.unformed(partial(self.rate, time), time, state), self.rate
        found, self._kept = self._kept, None
        if not (found and (self.autonomous or found.time == time) and (found.state == state).all()):
            found = self._linearised([time], state[None].copy())
        return found.jacobians[-1], partial(self._sum, found.parts)

    def _linearised(self, times: Sequence[float], states: Array) -> _Linearised:
        assert not self.unformed, "a caller that needs Jacobians must not ask for a plain scheme"
        jacobians = self.space.blank_jacobians(len(states))
        parts = expansion(self._operators, times, states, jacobians)
        if self._inverse is not None:
            jacobians = jacobians.copy("K")  # the parts still read those of the moments
            for jacobian in jacobians:
                self.of_series(jacobian)
        return _Linearised(times[-1], states[-1], jacobians, parts)

    def _sum(self, parts: Sequence[AddRate], time: float, state: Array) -> Array:
        rate = np.zeros(len(state))
        for add_rate in parts:
            add_rate(time, state, rate)
        return self.of_series(rate)

    def of_series(self, rows: Array) -> Array:
        """From the rates of the moments; on the continuum they are the same."""
        if (inverse := self._inverse) is not None:
            part = rows[: -len(self.space.ledger)]
            part[...] = (inverse @ part.reshape(*inverse.shape[:2], -1)).reshape(part.shape)
        return rows


def _invariant(space: Space, budget: Budget) -> Invariant:
    moment = space.moment(budget.order)
    carriers = space.state(moment / moment.max())
    if isinstance(space.measure, WholeSizes):
        moment = np.einsum("jm,jmn->jn", moment, space.measure.gram(space.edges, space.size))
    signs = np.array(space.ledger.signs(budget))
    return Invariant(space.state(moment, signs), carriers)
