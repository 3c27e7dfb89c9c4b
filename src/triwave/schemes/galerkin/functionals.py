"""The value of each kind of quantity in a state, and its gradient."""

from collections.abc import Callable

import numpy as np

from triwave.model.feedback import Instant, Quantity
from triwave.model.laws import Gain, Integral
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Spaces
from triwave.schemes.galerkin.terms.base import Joint, cached, nodes_for


class Functional:
    """A quantity that is linear in the state while the quantities that it needs are held."""

    def __init__(self, weights: Callable[[Instant], Array]) -> None:
        self._weights = weights

    def value(self, now: Instant, state: Array) -> float:
        return float(self._weights(now) @ state)

    def gradient(self, now: Instant, held: BlockMatrix) -> Array:
        """`held` is the equation's Jacobian with all quantities held."""
        return self._weights(now)


class _Integral(Functional):
    """That of a function which is nowhere negative is not, whatever noise the cells hold."""

    def __init__(self, weights: Callable[[Instant], Array], integral: Integral) -> None:
        super().__init__(weights)
        self._integral = integral

    def value(self, now: Instant, state: Array) -> float:
        if (found := super().value(now, state)) >= 0:
            return found
        schedule = self._integral.schedule
        middles = (schedule.edges[1:] + schedule.edges[:-1]) / 2
        return found if schedule.profile(middles, *now).min() < 0 else 0.0


class _Gain(Functional):
    """From the discrete terms themselves, so that what they add is taken to round-off."""

    def __init__(self, gain: Gain, spaces: Spaces, operators: list[Joint]) -> None:
        self._place, self._spaces, space = gain.population, spaces, spaces[gain.population]
        self._operators, self._signs = operators, np.zeros(len(space.ledger))
        self._own, self._budget = spaces.slices[gain.population], space.budget
        for line in filter(space.ledger.__contains__, gain.lines):
            self._signs[space.ledger[line]] = -line.sign

    def value(self, now: Instant, state: Array) -> float:
        rate = np.zeros(len(state))
        for each in self._operators:
            each.add_rate(now, state, rate)
        return float(self._signs @ rate[self._own][self._budget])

    def gradient(self, now: Instant, held: BlockMatrix) -> Array:
        gradient = np.zeros(self._spaces.unknowns)
        gradient[self._own] = self._signs @ held[self._place, self._place][self._budget]
        return gradient


def functional(quantity: Quantity, spaces: Spaces, operators: list[Joint]) -> Functional:
    """The `operators` are those that fill the quantity's lines, if it has any."""
    if isinstance(quantity, Gain):
        return _Gain(quantity, spaces, operators)
    space, own = spaces[quantity.population], spaces.slices[quantity.population]
    if isinstance(quantity, Integral):
        profile, nodes_at = quantity.schedule.profile, nodes_for(quantity.schedule, space)

        def weights(now: Instant) -> Array:
            nodes, found = nodes_at(now.time), np.zeros(spaces.unknowns)
            space.series(found[own])[...] = nodes.integral(profile(nodes.omega, *now))
            return found

        return _Integral(cached(quantity, weights), quantity)
    unit = np.zeros(spaces.unknowns)
    unit[own][space.scalar(quantity.name)] = 1
    return Functional(lambda _: unit)
