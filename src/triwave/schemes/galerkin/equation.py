"""The Galerkin scheme as an ordinary differential equation: the sum of its terms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from triwave.model.budget import Budget
from triwave.model.problem import Problem
from triwave.model.terms.base import Term
from triwave.model.terms.damping import Damping
from triwave.model.terms.source import Source
from triwave.model.terms.triads import Triads
from triwave.numerics import legendre
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms import damping, source, triads
from triwave.schemes.galerkin.terms.base import Assembler, Operator, Space

ASSEMBLERS: dict[type[Term], Callable[[Any, int], Assembler]] = {
    Triads: triads.assembler,
    Source: source.assembler,
    Damping: damping.assembler,
}


class Scheme:
    """A problem at one degree. Only the equation that it made last is valid."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem, self._size = problem, size
        self._assemblers = [ASSEMBLERS[type(term)](term, size) for term in problem.terms]

    def space(self, edges: Array) -> Space:
        return Space(edges, self._size, self._problem.ledger, edges[-1] == self._problem.high)

    def equation(self, edges: Array) -> "Equation":
        space = self.space(edges)
        return Equation(space, [make(space) for make in self._assemblers], self._problem.autonomous)


class Equation:
    def __init__(self, space: Space, operators: list[Operator], autonomous: bool) -> None:
        self.space, self.autonomous, self._operators = space, autonomous, operators
        self._transports = [operator for operator in operators if operator.transports]
        self._others = [operator for operator in operators if not operator.transports]
        self.invariants = [_invariant(space, budget) for budget in space.ledger.budgets]

    def rate(self, time: float, state: Array) -> Array:
        return _sum(self._operators, time, state, np.zeros(len(state)))

    def transport(self, time: float, state: Array) -> Array:
        """The part of the rate that moves energy along ω."""
        return _sum(self._transports, time, state, np.zeros(len(state)))

    def forcing(self, time: float, state: Array, rate: Array) -> Array:
        """Add the other parts to `rate`."""
        return _sum(self._others, time, state, rate)

    def jacobian(self, time: float, state: Array) -> Array:
        jacobian = self.space.blank_jacobian()
        for operator in self._operators:
            operator.add_jacobian(time, state, jacobian)
        return jacobian


def _sum(operators: list[Operator], time: float, state: Array, rate: Array) -> Array:
    for operator in operators:
        operator.add_rate(time, state, rate)
    return rate


def _invariant(space: Space, budget: Budget) -> Invariant:
    """M_q = ∫ ω^(q−1) g dω needs only the first q coefficients of each cell."""
    order, moment = budget.order, np.zeros((space.cells, space.size))
    powers = legendre.nodes_in(space.edges, order)[0] ** (order - 1)
    moment[:, :order] = powers * legendre.gauss(order)[1] @ legendre.at_gauss(order, order).T
    signs = np.array(space.ledger.signs(budget))
    return Invariant(space.state(moment, signs), space.state(np.sign(moment)))
