"""The value of each kind of quantity in a state, and its gradient."""

from collections.abc import Callable, Iterable

import numpy as np

from triwave.model.feedback import Instant, Quantity, Scalar
from triwave.model.terms.base import Term
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Operator

Operators = Callable[[Iterable[type[Term]]], list[Operator]]
"""Those of the equation's terms of these kinds."""


class Functional:
    """A quantity that is linear in the state while the quantities that it needs are held."""

    def __init__(self, weights: Callable[[Instant], Array]) -> None:
        self._weights = weights

    def value(self, now: Instant, state: Array) -> float:
        return float(self._weights(now) @ state)

    def gradient(self, now: Instant, state: Array) -> Array:
        return self._weights(now)


def functional(quantity: Quantity, space: Space, operators: Operators) -> Functional:
    assert isinstance(quantity, Scalar)
    unit = np.eye(1, space.unknowns, space.scalar(quantity.name))[0]
    return Functional(lambda _: unit)
