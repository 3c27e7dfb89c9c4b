"""The dense linear systems of an implicit step."""

from collections.abc import Sequence

import numpy as np

from triwave.numerics import lapack, threads
from triwave.numerics.invariant import Invariant
from triwave.numerics.jit import jit
from triwave.numerics.types import Array, Indices

_SHARED = 700  # unknowns from which threads repay their cost


class Shifted:
    """Solves (shift·I − J) x = r, where `sizes` gives the natural size of each unknown.

    Rows are scaled by |matrix|·sizes, so that pivoting serves faint cells as well as strong ones.

    If invariant·J = 0 and invariant·r = 0, then invariant·x = 0; but a long step multiplies the
    round-off of that identity by 1/shift, so the solution is corrected to satisfy it. The caller
    must check that the defect is no more than round-off (`Invariant.check`).
    """

    def __init__(
        self, jacobian: Array, shift: float, sizes: Array, invariants: Sequence[Invariant] = ()
    ) -> None:
        count = len(sizes)
        self._sizes, self._rows, matrix = sizes, np.empty(count), np.empty((count, count))
        _scale(np.asfortranarray(jacobian).T, shift, sizes, self._rows, matrix)
        if count < _SHARED:
            lu, self._pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        else:
            with threads.blas_threads(threads.available()):
                lu, self._pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        self._columns = lu.T
        self._invariants = self._directions = np.zeros((0, count))
        for weights, carriers in invariants:  # each direction keeps the invariants before it
            direction = self.solve(sizes * carriers)
            self._invariants = np.vstack([self._invariants, weights])
            self._directions = np.vstack([self._directions, direction / weights.dot(direction)])

    def solve(self, right: Array) -> Array:
        """The solution x for a vector r, or for each row of a matrix."""
        x = np.multiply(right, self._rows, order="C")
        kept = self._sizes, self._invariants, self._directions
        _substitute(self._columns, self._pivots, *kept, x.reshape(-1, len(self._rows)))
        return np.asarray(x)

    def solve_transposed(self, right: Array) -> Array:
        """The solution of the transposed system, for each column of `right`."""
        scaled = right * self._sizes[:, None]
        found = lapack.dgetrs(self._columns.T, self._pivots, scaled, trans=1)[0]
        return np.asarray(found * self._rows[:, None])


@jit
def _scale(columns: Array, shift: float, sizes: Array, rows: Array, out: Array) -> None:
    """Fill `rows` with the factor of each row, and `out` with the columns of the scaled matrix."""
    for i in range(len(sizes)):
        rows[i] = shift * sizes[i]
    for j in range(len(sizes)):
        column, size = columns[j], sizes[j]
        for i in range(len(sizes)):
            rows[i] += abs(column[i]) * size
    for i in range(len(sizes)):
        rows[i] = 1 / rows[i]
    for j in range(len(sizes)):
        column, scaled, size = columns[j], out[j], sizes[j]
        for i in range(len(sizes)):
            scaled[i] = -column[i] * size * rows[i]
        out[j, j] = (shift - column[j]) * size * rows[j]


@jit
def _substitute(
    columns: Array, pivots: Indices, sizes: Array, invariants: Array, directions: Array, rows: Array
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
            known = x[j] / columns[j, j]
            x[j] = known * sizes[j]
            for i in range(j):
                x[i] -= columns[j, i] * known
    for row in range(many):
        for which in range(len(invariants)):
            x, drift = rows[row], 0.0
            for j in range(count - 1, -1, -1):
                drift += invariants[which, j] * x[j]
            for i in range(count):
                x[i] -= drift * directions[which, i]
