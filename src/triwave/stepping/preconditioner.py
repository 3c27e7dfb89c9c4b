"""A rough inverse of shift·I − J, for a Jacobian that is not formed.

J is taken as banded plus low rank: what each cell does to itself and its neighbours, mended on the
series of a coarse grid to equal that grid's Jacobian.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from triwave.numerics.types import Array
from triwave.numerics.unformed import Unformed


class Preconditioner:
    """It works in units of the natural `sizes`, as must `times`, the product with J."""

    def __init__(
        self, jacobian: Unformed, shift: float, sizes: Array, times: Callable[[Array], Array]
    ) -> None:
        coarse_sizes = abs(jacobian.to_coarse) @ sizes
        self._down = (jacobian.to_coarse * sizes / coarse_sizes[:, None]).tocsr()
        self._up = (jacobian.from_coarse * coarse_sizes / sizes[:, None]).tocsr()
        band = _band(times, jacobian.cells, jacobian.size, len(sizes))
        shifted = sparse.csc_array(shift * sparse.eye_array(len(sizes)) - band)
        self._band: Any = splu(shifted, "NATURAL")
        rest = jacobian.coarse * coarse_sizes / coarse_sizes[:, None] - self._down @ band @ self._up
        seen = self._down @ self._band.solve(self._up.toarray())
        self._rest = np.linalg.solve(np.eye(len(seen)) - rest @ seen, rest)

    def solve(self, right: Array) -> Array:
        """By Woodbury's formula."""
        near = self._band.solve(right)
        return np.asarray(near + self._band.solve(self._up @ (self._rest @ (self._down @ near))))

    def solve_transposed(self, right: Array) -> Array:
        near = self._band.solve(right, "T")
        far = self._down.T @ (self._rest.T @ (self._up.T @ near))
        return np.asarray(near + self._band.solve(far, "T"))


def _band(times: Callable[[Array], Array], cells: int, size: int, count: int) -> sparse.csr_array:
    """Every third cell is nudged at once, with alternating signs so that far ones cancel."""
    rows, entries = np.arange(cells * size), []
    for first, mode in product(range(3), range(size)):
        change = np.zeros(count + 3 * size)
        change[first * size + mode : cells * size : 3 * size] = 1
        change[(first + 3) * size + mode :: 6 * size] *= -1
        nearest = (rows // size + 1 - first) // 3 * 3 + first
        columns, inside = nearest * size + mode, (nearest >= 0) & (nearest < cells)
        values = times(change[:count])[rows] * change[columns]
        entries.append([each[inside] for each in (values, rows, columns)])
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), (count, count))
