"""The linear systems of an implicit step."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from triwave.numerics import threads
from triwave.numerics.invariant import Invariant
from triwave.numerics.jit import jit
from triwave.numerics.lapack import dgetrf, dgetrs
from triwave.numerics.types import Array, Indices

_THREADED = 700  # unknowns from which a second thread speeds up the factorisation


class Solver(Protocol):
    def solve(self, right: Array) -> Array: ...

    def solve_transposed(self, right: Array) -> Array: ...


class Shifted:
    """Solves (shift·I − J) x = r, where `sizes` gives the natural size of each unknown.

    Rows are scaled by |matrix|·sizes, so that pivoting serves faint cells as well as strong ones.
    If invariant·J = 0 and invariant·r = 0, then invariant·x = 0; but a long step multiplies the
    round-off of that identity by 1/shift, so the solution is corrected to satisfy it.
    """

    def __init__(
        self, jacobian: Array, shift: float, sizes: Array, invariants: Sequence[Invariant] = ()
    ) -> None:
        matrix, self._rows = np.empty_like(jacobian, order="F"), np.zeros(len(sizes))
        _scale(np.asfortranarray(jacobian).T, shift, sizes, matrix.T, self._rows)
        if len(sizes) < _THREADED:
            lu, self._pivots, _ = dgetrf(matrix, overwrite_a=True)
        else:
            with threads.blas_threads(threads.available()):
                lu, self._pivots, _ = dgetrf(matrix, overwrite_a=True)
        self._columns = lu.T
        self._invariants = self._directions = np.zeros((0, len(sizes)))
        for weights, carriers in invariants:  # each direction keeps the invariants before it
            direction = self.solve(sizes * carriers)
            self._invariants = np.vstack([self._invariants, weights])
            self._directions = np.vstack([self._directions, direction / weights.dot(direction)])

    def solve(self, right: Array) -> Array:
        """For a vector, or for each row of a matrix."""
        x = np.multiply(right, self._rows, order="C")
        rows = x.reshape(-1, len(self._rows))
        _substitute(self._columns, self._pivots, self._invariants, self._directions, rows)
        return np.asarray(x)

    def solve_transposed(self, right: Array) -> Array:
        """With the transposed matrix, for each column of `right`."""
        return np.asarray(
            dgetrs(self._columns.T, self._pivots, right, trans=1)[0] * self._rows[:, None]
        )


@jit
def _scale(columns: Array, shift: float, sizes: Array, out: Array, rows: Array) -> None:
    count = len(sizes)
    for j in range(count):
        column, size = columns[j], sizes[j]
        for i in range(count):
            rows[i] += abs(column[i]) * size
    for i in range(count):
        rows[i] = 1 / (rows[i] + shift * sizes[i])
    for j in range(count):
        column, scaled = columns[j], out[j]
        for i in range(count):
            scaled[i] = -column[i] * rows[i]
        out[j, j] += shift * rows[j]


@jit
def _substitute(
    columns: Array, pivots: Indices, invariants: Array, directions: Array, rows: Array
) -> None:
    """LAPACK's getrs and the correction in one call: small systems cost less than the calls."""
    many, count = rows.shape
    for row in range(many):
        x = rows[row]
        for i in range(count):
            x[i], x[pivots[i]] = x[pivots[i]], x[i]
    for j in range(count):
        for row in range(many):
            known, below, column = rows[row, j], rows[row, j + 1 :], columns[j, j + 1 :]
            for i in range(len(below)):
                below[i] -= column[i] * known
    for j in range(count - 1, -1, -1):
        for row in range(many):
            x = rows[row]
            x[j] = known = x[j] / columns[j, j]
            for i in range(j):
                x[i] -= columns[j, i] * known
    for row in range(many):
        for which in range(len(invariants)):
            x, drift = rows[row], 0.0
            for j in range(count - 1, -1, -1):
                drift += invariants[which, j] * x[j]
            for i in range(count):
                x[i] -= drift * directions[which, i]
