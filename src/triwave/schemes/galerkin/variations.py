"""The derivatives of the initial series and of the rate by each parameter."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from triwave.model.problem import Problem
from triwave.model.terms.base import Term
from triwave.model.terms.triads import Triads
from triwave.numerics.types import Array
from triwave.schemes.galerkin.adaptation import expand
from triwave.schemes.galerkin.equation import ASSEMBLERS, Equation
from triwave.schemes.galerkin.terms.base import Operator, Space
from triwave.schemes.galerkin.triads.pointwise import Pointwise

_Rates = Callable[[Sequence[float], Array], Array]
"""From times and states to an array shaped (states, terms or parameters, unknowns)."""


class Variations:
    def __init__(self, problem: Problem, size: int) -> None:
        self._variations, self.size = problem.variations, size
        terms = [(i, *part) for i, each in enumerate(self._variations) for part in each.terms]
        terms.sort(key=lambda part: isinstance(part[2], Triads))
        triads = [term for *_, term in terms if isinstance(term, Triads)]
        self._groups = [_alone(term, size) for *_, term in terms[: len(terms) - len(triads)]]
        self._groups += [_together(triads, size)] if triads else []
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

    def rates(self, equation: Equation) -> _Rates:
        """By parameter. Only those that were made last are valid."""
        groups = [make(equation.space) for make in self._groups]
        known: dict[tuple[float, bytes], Array] = {}  # a step starts where the last one ended

        def at(times: Sequence[float], states: Array) -> Array:
            keys = [(t * self.vary, x.tobytes()) for t, x in zip(times, states, strict=True)]
            first = [known[keys[0]]] if keys[0] in known else []
            times, states = times[len(first) :], states[len(first) :]
            rates = np.hstack([states[:, None][:, :0], *(each(times, states) for each in groups)])
            found = np.array([*first, *equation.of_series((self._weights @ rates).T).T])
            known.clear()
            known.update(zip(keys, found, strict=True))
            return found

        return at


def _alone(term: Term, size: int) -> Callable[[Space], _Rates]:
    assemble = ASSEMBLERS[type(term)](term, size)

    def rates(operator: Operator, times: Sequence[float], states: Array) -> Array:
        found = np.zeros(states.shape)
        for time, state, rate in zip(times, states, found, strict=True):
            operator.add_rate(time, state, rate)
        return found[:, None]

    return lambda space: partial(rates, assemble(space))


def _together(terms: Sequence[Triads], size: int) -> Callable[[Space], _Rates]:
    """The terms have one boundary. Their smooth kernels share one set of points."""
    shapes = [shape for term in terms for shape in term.shapes]
    firsts = np.cumsum([0, *(len(term.shapes) for term in terms[:-1])])
    smooth = [i for i, shape in enumerate(shapes) if not shape.seams]
    groups = [
        (x, Pointwise([shapes[i].system for i in x], shapes[x[0]].seams, terms[0].stride, size))
        for x in [[i] for i in range(len(shapes)) if i not in smooth] + [smooth] * bool(smooth)
    ]

    def rates(cells: int, times: Sequence[float], states: Array) -> Array:
        found, length = np.zeros((len(states), len(shapes), states.shape[1])), cells * size
        for places, points in groups:
            found[:, places, : length + 1] = points.rates(
                states[:, :length].reshape(-1, cells, size)
            )
        weights = [[x.course.weights(t) if x.course else [1.0] for x in terms] for t in times]
        found *= np.array([np.concatenate(each) for each in weights])[..., None]
        return np.add.reduceat(found, firsts, axis=1)

    def assemble(space: Space) -> _Rates:
        for _, points in groups:
            points.move_to(space.edges, terms[0].open and space.complete)
        return partial(rates, space.cells)

    return assemble
