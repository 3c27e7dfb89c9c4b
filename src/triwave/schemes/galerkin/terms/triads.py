"""The 3-wave collisions; the package `triads` assembles and applies them."""

import numpy as np

from triwave.model.profile import Profile
from triwave.model.terms.triads import Triads
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import Assembler, Operator, Space
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore


def assembler(term: Triads, size: int) -> Assembler:
    store = BlockStore(term.system, size, seams=term.seams, stride=term.stride)

    def assemble(space: Space) -> Operator:
        collisions = Collisions(store, space.edges, term.open and space.complete)
        return _Scaled(collisions, term.factor.profile, space) if term.factor else collisions

    return assemble


class _Scaled(Operator):
    """An operator times a function of time, which needs no new assembly."""

    transports = True

    def __init__(self, operator: Operator, factor: Profile, space: Space) -> None:
        self._operator, self._factor, self._space = operator, factor, space

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        self._operator.add_rate(time, state, part := np.zeros(len(state)))
        rate += self._at(time) * part

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        self._operator.add_jacobian(time, state, part := self._space.blank_jacobian())
        jacobian += self._at(time) * part

    def _at(self, time: float) -> float:
        return float(self._factor(np.array(self._factor.high), time))
