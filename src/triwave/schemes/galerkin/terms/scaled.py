"""An operator times a number that changes with the time and the state."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.laws import Law
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import AddRate, Joint


class Scaled(Joint):
    def __init__(self, operator: Joint, factor: Law) -> None:
        self._operator, self._factor, self.transports = operator, factor, operator.transports

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._add(self._operator.add_rate, now, state, rate)

    def linearise(
        self, instants: Sequence[Instant], states: Array, jacobians: BlockMatrix
    ) -> AddRate:
        own = BlockMatrix(jacobians.slices, (len(states),))
        near = self._operator.linearise(instants, states, own)
        factors = np.array([self._factor(now) for now in instants])[:, None, None]
        for key, block in own.blocks.items():
            jacobians[key][...] += block * factors
        return partial(self._add, near)

    def singularity(self, now: Instant, state: Array) -> str | None:
        return self._operator.singularity(now, state)

    def _add(self, add_rate: AddRate, now: Instant, state: Array, rate: Array) -> None:
        own = np.zeros(len(rate))
        add_rate(now, state, own)
        rate += self._factor(now) * own
