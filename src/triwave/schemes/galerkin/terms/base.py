"""The interface of a term on the Galerkin scheme's grids."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from triwave.model.budget import Ledger
from triwave.numerics.lanes import WIDTH
from triwave.numerics.types import Array


@dataclass(frozen=True)
class Space:
    """A state is a series of g = ωN in each cell, cell by cell, and then the ledger."""

    edges: Array
    size: int
    """Coefficients in each cell."""
    ledger: Ledger
    complete: bool = True
    """Whether the cells reach the top of the domain."""

    @property
    def cells(self) -> int:
        return len(self.edges) - 1

    @property
    def unknowns(self) -> int:
        return self.cells * self.size + len(self.ledger)

    def series(self, state: Array) -> Array:
        return state[: -len(self.ledger)].reshape(-1, self.size)

    def state(self, series: Array, amounts: Array | None = None) -> Array:
        return np.append(series, np.zeros(len(self.ledger)) if amounts is None else amounts)

    def blank_jacobian(self) -> Array:
        """Zeros in column-major order, with room behind them for a vector load."""
        return np.zeros(self.unknowns**2 + WIDTH)[:-WIDTH].reshape(self.unknowns, -1).T


class Operator:
    """A term on one grid. What it adds to a budget, it adds to that line of the rate."""

    transports = False
    """Whether it moves energy along ω, and so counts in the flux. Others may depend on time."""

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        raise NotImplementedError

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        """Nothing, for a term that does not depend on the state."""


Assembler = Callable[[Space], Operator]
"""Makes a term's operator on one grid after another, and may keep work between them."""
