"""The derivatives of the initial state and of the rate by each parameter."""

from collections.abc import Callable, Sequence

import numpy as np

from triwave.model.problem import Problem
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.first_mesh import expand
from triwave.schemes.galerkin.space import Spaces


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

    def initial(self, spaces: Spaces) -> Array:
        """A state for each parameter."""
        states = np.zeros((len(self._variations), spaces.unknowns))
        for state, each in zip(states, self._variations, strict=True):
            state[spaces.scalars] = each.scalars
            for place in each.changed:
                cells, panels = spaces[place].elements, each.panels[place]
                for side in each.neighbours:
                    series = expand(cells, side.initial[place], panels, 0.0)
                    spaces.series(state)[place] += side.weight * series
        return states

    def rates(self, spaces: Spaces) -> Callable[[Sequence[float], Array], Array]:
        """A function from times and states to ∂rate/∂p, shaped (states, parameters, unknowns)."""
        parts = [(row, weight, Equation(scheme, spaces)) for row, weight, scheme in self._parts]

        def at(times: Sequence[float], states: Array) -> Array:
            found = np.zeros((len(states), len(self._variations), spaces.unknowns))
            for row, weight, equation in parts:
                found[:, row] += [weight * rate for rate in map(equation.rate, times, states)]
            return found

        return at
