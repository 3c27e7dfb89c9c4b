"""A coarse grid, whose Jacobian guides the steps of a fine grid that forms none."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from triwave.numerics.types import Array
from triwave.numerics.unformed import Unformed
from triwave.schemes.galerkin.bands.nodes import projection
from triwave.schemes.galerkin.terms.base import Space

_UNKNOWNS = 400  # more save fewer iterations than they cost


class _Formed(Protocol):
    def jacobian(self, time: float, state: Array) -> Array: ...


class CoarseGrid:
    def __init__(self, space: Space, equation_on: Callable[[Array], _Formed]) -> None:
        self._space, fine = space, space.edges
        edges = np.append(fine[: -1 : 1 + space.cells * space.size // _UNKNOWNS], fine[-1])
        self._equation, ledger = equation_on(edges), sparse.eye_array(len(space.ledger))
        self._down, self._up = (
            sparse.csr_array(sparse.block_diag([projection(old, new, space.size), ledger]))
            for old, new in ((fine, edges), (edges, fine))
        )

    def jacobian(self, rate: Callable[[Array], Array], time: float, state: Array) -> Unformed:
        """That of the fine grid's `rate`."""
        coarse = self._equation.jacobian(time, self._down @ state)
        cells, size = self._space.cells, self._space.size
        return Unformed(rate, state, cells, size, coarse, self._down, self._up)
