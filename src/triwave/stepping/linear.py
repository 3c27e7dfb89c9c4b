"""The linear systems of an implicit step."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from triwave.numerics import threads
from triwave.numerics.jit import jit
from triwave.numerics.types import Array

_THREADED = 700  # unknowns from which a second thread speeds up the factorisation


class Invariant(NamedTuple):
    weights: Array
    """w such that w·rate is always zero."""
    carriers: Array
    """1 for the unknowns that may take up its round-off, else 0."""


class Shifted:
    """Solves (shift·I − J) x = r, where `sizes` gives the natural size of each unknown.

    Rows are scaled by |matrix|·sizes, so that pivoting serves faint cells as well as strong ones.
    If invariant·J = 0 and invariant·r = 0, then invariant·x = 0; but a long step multiplies the
    round-off of that identity by 1/shift, so the solution is corrected to satisfy it.
    """

    def __init__(
        self, jacobian: Array, shift: float, sizes: Array, invariant: Invariant | None
    ) -> None:
        matrix, self._rows = np.empty_like(jacobian, order="F"), np.zeros(len(sizes))
        _scale(np.asfortranarray(jacobian).T, shift, sizes, matrix.T, self._rows)
        if len(sizes) < _THREADED:
            self._lu, self._pivots, _ = dgetrf(matrix, overwrite_a=True)
        else:
            with threads.blas_threads(threads.available()):
                self._lu, self._pivots, _ = dgetrf(matrix, overwrite_a=True)
        self._invariant = None
        if invariant is not None:
            self._direction = self.solve(sizes * invariant.carriers)
            self._invariant = invariant.weights
            self._direction /= invariant.weights @ self._direction

    def solve(self, right: Array) -> Array:
        solution: Array = dgetrs(self._lu, self._pivots, right * self._rows, overwrite_b=True)[0]
        if self._invariant is not None:
            solution -= self._invariant.dot(solution) * self._direction
        return solution


@jit
def _scale(columns: Array, shift: float, sizes: Array, out: Array, rows: Array) -> None:
    count = len(sizes)
    for j in range(count):
        for i in range(count):
            rows[i] += abs(columns[j, i]) * sizes[j]
    for i in range(count):
        rows[i] = 1 / (rows[i] + shift * sizes[i])
    for j in range(count):
        for i in range(count):
            out[j, i] = -columns[j, i] * rows[i]
        out[j, j] += shift * rows[j]
