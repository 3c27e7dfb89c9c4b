"""An operator that is linear, and joins each cell to its two neighbours."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from triwave.model.budget import Line
from triwave.model.feedback import Instant
from triwave.numerics.jit import jit
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Operator

BELOW, OWN, ABOVE = range(3)


class Assembled(NamedTuple):
    blocks: Array
    """From each cell's series to the moments of the cell below, its own, and those above."""
    lines: Array
    """From all the series to the lines of the budget."""


class Tridiagonal(Operator):
    def __init__(
        self, space: Space, lines: Sequence[Line], assembled: Callable[[Instant], Assembled]
    ) -> None:
        self._lines, self._assembled = np.array([space.line(line) for line in lines]), assembled

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        _add_rate(*self._assembled(now), self._lines, state, rate)

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        _add_jacobian(*self._assembled(now), self._lines, jacobian)


@jit
def _add_rate(blocks: Array, lines: Array, places: Indices, state: Array, rate: Array) -> None:
    cells, size = len(blocks), blocks.shape[-1]
    for cell in range(cells):
        for other in range(max(cell - 1, 0), min(cell + 2, cells)):
            for k in range(size):
                total = 0.0
                for m in range(size):
                    total += blocks[cell, OWN + other - cell, k, m] * state[cell * size + m]
                rate[other * size + k] += total
    for line in range(len(places)):
        total = 0.0
        for i in range(cells * size):
            total += lines[line, i] * state[i]
        rate[places[line]] += total


@jit
def _add_jacobian(blocks: Array, lines: Array, places: Indices, jacobian: Array) -> None:
    cells, size = len(blocks), blocks.shape[-1]
    for column in range(cells * size):
        cell, m = column // size, column % size
        for other in range(max(cell - 1, 0), min(cell + 2, cells)):
            for k in range(size):
                jacobian[other * size + k, column] += blocks[cell, OWN + other - cell, k, m]
        for line in range(len(places)):
            jacobian[places[line], column] += lines[line, column]
