"""An operator times a number that changes with the time and the state."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.laws import Law
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import AddRate, Operator


class Scaled(Operator):
    def __init__(self, operator: Operator, factor: Law) -> None:
        self._operator, self._factor, self.transports = operator, factor, operator.transports

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._add(self._operator.add_rate, now, state, rate)

    def linearise(self, instants: Sequence[Instant], states: Array, jacobians: Array) -> AddRate:
        own = np.zeros_like(jacobians)
        near = self._operator.linearise(instants, states, own)
        jacobians += own * np.array([self._factor(now) for now in instants])[:, None, None]
        return partial(self._add, near)

    def singularity(self, now: Instant, state: Array) -> str | None:
        return self._operator.singularity(now, state)

    def _add(self, add_rate: AddRate, now: Instant, state: Array, rate: Array) -> None:
        own = np.zeros(len(rate))
        add_rate(now, state, own)
        rate += self._factor(now) * own
