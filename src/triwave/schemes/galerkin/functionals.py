"""The value of each kind of quantity in a state, and its gradient."""

from collections.abc import Callable, Iterable

import numpy as np

from triwave.model.budget import Line
from triwave.model.feedback import Instant, Quantity
from triwave.model.laws import Gain, Integral
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Operator, cached, nodes_for

Operators = Callable[[Iterable[Line]], list[Operator]]
"""Those of the equation's terms that fill any of these lines."""


class Functional:
    """A quantity that is linear in the state while the quantities that it needs are held."""

    def __init__(self, weights: Callable[[Instant], Array]) -> None:
        self._weights = weights

    def value(self, now: Instant, state: Array) -> float:
        return float(self._weights(now) @ state)

    def gradient(self, now: Instant, held: Array) -> Array:
        """`held` is the equation's Jacobian with all quantities held."""
        return self._weights(now)


class _Gain(Functional):
    """From the discrete terms themselves, so that what they add is taken to round-off."""

    def __init__(self, gain: Gain, space: Space, operators: Operators) -> None:
        kept = [line for line in gain.lines if line in space.ledger.lines]
        self._operators = operators(kept)
        self._places = [space.line(line) for line in kept]
        self._signs = -np.array([line.sign for line in kept])

    def value(self, now: Instant, state: Array) -> float:
        rate = np.zeros(len(state))
        for each in self._operators:
            each.add_rate(now, state, rate)
        return float(self._signs @ rate[self._places])

    def gradient(self, now: Instant, held: Array) -> Array:
        return np.asarray(self._signs @ held[self._places])


def functional(quantity: Quantity, space: Space, operators: Operators) -> Functional:
    if isinstance(quantity, Gain):
        return _Gain(quantity, space, operators)
    if isinstance(quantity, Integral):
        profile, nodes_at = quantity.schedule.profile, nodes_for(quantity.schedule, space)

        def weights(now: Instant) -> Array:
            nodes = nodes_at(now.time)
            return space.state(nodes.integral(profile(nodes.omega, *now)))

        return Functional(cached(quantity, weights))
    unit = np.eye(1, space.unknowns, space.scalar(quantity.name))[0]
    return Functional(lambda _: unit)
