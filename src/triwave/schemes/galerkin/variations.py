"""The derivatives of the initial state and of the rate by each parameter."""

from collections.abc import Callable, Sequence

import numpy as np

from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.space import Space


class Variations:
    def __init__(self, problem: Problem) -> None:
        self._variations = problem.variations
        self._parts = [
            (row, weight, Scheme(terms))
            for row, each in enumerate(problem.variations)
            for weight, terms in each.terms
        ]
        self.vary = any(scheme.varying for *_, scheme in self._parts)
        """Whether they depend on time."""

    def initial(self, space: Space) -> Array:
        """A state for each parameter."""
        states = []
        for each in self._variations:
            nodes, moments = space.elements.nodes(each.panels), np.zeros((space.cells, space.size))
            for weight, data in each.initial:
                moments += weight * nodes.moments(data.within(nodes.omega))
            states.append(space.state(space.elements.to_series(moments), scalars=each.scalars))
        return np.array(states)

    def rates(self, space: Space) -> Callable[[Sequence[float], Array], Array]:
        """From times and states to an array shaped (states, parameters, unknowns)."""
        parts = [(row, weight, Equation(scheme, space)) for row, weight, scheme in self._parts]

        def at(times: Sequence[float], states: Array) -> Array:
            found = np.zeros((len(states), len(self._variations), space.unknowns))
            for row, weight, equation in parts:
                found[:, row] += [weight * rate for rate in map(equation.rate, times, states)]
            return found

        return at
