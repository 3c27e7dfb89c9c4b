"""A stationary state whose parameter is an unknown, while one of its totals is held.

So a branch can be followed through a fold, where the parameter itself turns back.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from triwave.cases.sections import Method
from triwave.model.problem import Problem
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Scheme
from triwave.schemes.galerkin.settings import Settings
from triwave.schemes.galerkin.space import Spaces
from triwave.solvers.frames import Frames
from triwave.solvers.stationary import Stationary

_DIFFERENCE = 1e-6  # of the parameter's range


class Family(NamedTuple):
    """Problems by the value of one parameter."""

    problem: Callable[[float], Problem]
    start: float
    stop: float


def totals(spaces: Spaces) -> Array:
    """The weights of each population's M0 to M3 and of each scalar, in rows."""
    rows = [
        np.pad(space.state(each), (part.start, spaces.unknowns - part.stop))
        for space, part in zip(spaces.parts, spaces.slices, strict=True)
        for each in space.elements.integrals
    ]
    return np.vstack([rows, np.eye(len(spaces.names), spaces.unknowns, spaces.scalars.start)])


class Pinned(Stationary):
    """The total at the place `held` is `target`. `value` is the parameter's, at first a guess."""

    def __init__(
        self,
        family: Family,
        held: int,
        target: float,
        method: Method,
        settings: Settings,
        scale: float,
        value: float,
        kept: int,
    ) -> None:
        super().__init__(family.problem(value), method, settings, scale, value, kept)
        self._family, self._held, self._target = family, held, target

    def _newton(self) -> None:
        family, free, spaces = self._family, self.free, self.spaces
        span = abs(family.stop - family.start)
        pull = span / self.scale / (abs(self._target) or 1)  # gives the last row the unit of a rate
        row = pull * totals(spaces)[self._held, free]

        @lru_cache(maxsize=2)
        def equation(value: float) -> Equation:
            own = value == self.value
            return self.equation if own else Equation(Scheme(family.problem(value).terms), spaces)

        def rate(unknowns: Array) -> Array:
            found = equation(unknowns[-1]).rate(0.0, self._whole(unknowns[:-1]))[free]
            return np.append(found, pull * self._target - row @ unknowns[:-1])

        def jacobian(unknowns: Array) -> BlockMatrix:
            """The bordered Jacobian as one block, since at a fold only the border keeps it
            regular."""
            own = equation(unknowns[-1]).jacobian(0.0, self._whole(unknowns[:-1]))
            bordered = np.vstack([own.restricted(free).dense(), -row])
            return BlockMatrix.of(np.column_stack([bordered, by_value]))

        start = np.append(self.y[free], self.value)
        step = np.copysign(_DIFFERENCE * span, (family.start + family.stop) / 2 - self.value)
        by_value = (rate(np.append(self.y[free], self.value + step)) - rate(start)) / step
        kept = [Invariant(*np.pad(each, ((0, 0), (0, 1)))) for each in self.conserved()]
        found = self._root(rate, jacobian, start, np.append(1 / self.w[free], span), kept)
        self.value, self.problem = float(found[-1]), family.problem(float(found[-1]))
        self._scheme = Scheme(self.problem.terms)
        self._frames = Frames(self.problem)
        self.place(self.meshes, self._whole(found[:-1]), spaces)
