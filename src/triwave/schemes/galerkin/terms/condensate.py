"""The exchange with a condensate: n0 times a sum over triads. n0 gains what the waves lose.

With the growth rate γ, dn0/dt = γ·(n0 ± seed), where the sign is that of γ. So n0 stays near the
seed while it cannot grow, and no action is made.
"""

import numpy as np

from triwave.model.budget import SEED
from triwave.model.feedback import Instant
from triwave.model.terms.quartets import Condensate
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets import pairs
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator
from triwave.schemes.galerkin.terms.quartets import Sums, grid_of


def assembler(term: Condensate) -> Assembler:
    return lambda space: _Exchange(term, space)


class _Exchange(Operator):
    transports = True

    def __init__(self, term: Condensate, space: Space) -> None:
        system, grid = term.system, grid_of(term.system, space, term.open)
        self._sums = Sums.over_pairs(grid, pairs.triads(grid), system, system.with_condensate)
        self._space, self._place = space, space.scalar(term.action.name)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        found = self._sums.rate(state)
        self._add(self._factor(state, found) * found, rate)

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        found = self._sums.rate(state)
        self._add(found, jacobian[:, self._place])
        by_series = self._factor(state, found) * self._sums.jacobian(state)
        self._add(by_series, jacobian[:, self._space.spectrum])

    def _factor(self, state: Array, found: Array) -> float:
        action = np.vdot(self._space.elements.integrals[0], self._space.series(state))
        return float(state[self._place] - np.copysign(SEED * action, found[:, 0].sum()))

    def _add(self, found: Array, rate: Array) -> None:
        self._sums.grid.add_rate(found, rate)
        rate[self._place] -= found[:, 0].sum(axis=0)
