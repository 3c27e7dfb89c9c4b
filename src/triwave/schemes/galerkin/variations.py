"""The derivatives of the initial series and of the rate by each parameter."""

from collections.abc import Callable, Sequence

import numpy as np

from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.adaptation import expand
from triwave.schemes.galerkin.equation import ASSEMBLERS, Equation
from triwave.schemes.galerkin.terms.base import Space


class Variations:
    def __init__(self, problem: Problem, size: int) -> None:
        self._variations, self.size = problem.variations, size
        terms = [(i, *part) for i, each in enumerate(self._variations) for part in each.terms]
        self._assemblers = [ASSEMBLERS[type(term)](term, size) for *_, term in terms]
        self._weights = np.zeros((len(self._variations), len(terms)))
        for column, (row, weight, _) in enumerate(terms):
            self._weights[row, column] = weight
        self.vary = any(term.varies for *_, term in terms)
        """Whether they depend on time."""

    def initial(self, space: Space) -> Array:
        """Shaped (parameters, cells, coefficients)."""
        found = np.zeros((len(self._variations), space.cells, space.size))
        for moments, each in zip(found, self._variations, strict=True):
            for weight, data in each.initial:
                moments += weight * expand(
                    data, each.panels, 0, space.edges, space.size, space.ledger.power
                )
        return np.array([space.measure.series(space.edges, moments) for moments in found])

    def rates(self, equation: Equation) -> Callable[[Sequence[float], Array], Array]:
        """From times and states to an array shaped (states, parameters, unknowns)."""
        operators = [make(equation.space) for make in self._assemblers]

        def at(times: Sequence[float], states: Array) -> Array:
            rates = np.zeros((len(operators), *states.shape))
            for operator, own in zip(operators, rates, strict=True):
                operator.add_rates(times, states, own)
            return equation.of_series(rates.T @ self._weights.T).transpose(1, 2, 0)

        return at
