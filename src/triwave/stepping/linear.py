"""The linear systems of an implicit step."""

from collections.abc import Sequence
from copy import copy
from typing import Protocol, Self

import numpy as np

from triwave.numerics import lapack, threads
from triwave.numerics.invariant import Invariant
from triwave.numerics.jit import jit
from triwave.numerics.lanes import WIDTH, across, doubles, fetch, fma, load, splat
from triwave.numerics.types import Array, Indices

_LARGE, _SHARED = 450, 700  # unknowns from which single precision, and threads, repay their cost
_STIFFEST = 1e3  # |J| over the shift, up to which one correction mostly does
_SETTLED, _SWEEPS = 1e-5, 4  # a correction this small leaves about its square
_SLIGHT = 100.0  # a solution over the tolerance, below which four digits of it are plenty
_DUST = 1e-18  # in every entry of single precision: some processors crawl through subnormals


class Solver(Protocol):
    def solve(self, right: Array) -> Array: ...

    def solve_transposed(self, right: Array) -> Array: ...

    def rough(self) -> Self:
        """Without the memory that only accurate solutions need."""


class Shifted:
    """Solves (shift·I − J) x = r, where `sizes` gives the natural size of each unknown.

    Rows are scaled by |matrix|·sizes, so that pivoting serves faint cells as well as strong ones.
    A large and mild system is factorised in single precision, and its solutions corrected unless
    they are slight beside the `tolerance`; they are NaN if that does not settle.

    If invariant·J = 0 and invariant·r = 0, then invariant·x = 0; but a long step multiplies the
    round-off of that identity by 1/shift, so the solution is corrected to satisfy it.
    """

    def __init__(
        self,
        jacobian: Array,
        shift: float,
        sizes: Array,
        invariants: Sequence[Invariant] = (),
        tolerance: float = 0.0,
    ) -> None:
        self._slight = _SLIGHT * tolerance * sizes
        columns, count = np.asfortranarray(jacobian).T, len(sizes)
        self._shift, self._sizes, self._rows = shift, sizes, shift * sizes
        _add_magnitudes(columns, sizes, self._rows)
        single = count >= _LARGE and (self._rows < _STIFFEST * shift * sizes).all()
        self._jacobian, self._rows = columns if single else None, 1 / self._rows
        matrix = np.empty((count + WIDTH, count), np.float32 if single else float)
        matrix[count:], matrix = 0, matrix[:count]  # a load may pass the end
        _scale(columns, shift, sizes, self._rows, _DUST * single, matrix)
        factorise = lapack.sgetrf if single else lapack.dgetrf
        if count < _SHARED:
            lu, self._pivots, _ = factorise(matrix.T, overwrite_a=True)
        else:
            with threads.blas_threads(threads.available()):
                lu, self._pivots, _ = factorise(matrix.T, overwrite_a=True)
        self._columns = lu.T
        self._invariants = self._directions = np.zeros((0, count))
        for weights, carriers in invariants:  # each direction keeps the invariants before it
            direction = self._substituted(sizes * carriers)
            self._invariants = np.vstack([self._invariants, weights])
            self._directions = np.vstack([self._directions, direction / weights.dot(direction)])

    def solve(self, right: Array) -> Array:
        """For a vector, or for each row of a matrix."""
        x = self._substituted(right)
        if self._jacobian is None or (np.abs(x) < self._slight).all():
            return x
        for _ in range(_SWEEPS):
            x += (change := self._substituted(right - self._shift * x + x @ self._jacobian))
            changed, size = np.abs(np.array([change, x]) / self._sizes).max(axis=-1)
            if np.all(changed <= _SETTLED * size):
                return x
        return x * np.nan

    def solve_transposed(self, right: Array) -> Array:
        """With the transposed matrix and no corrections, for each column of `right`."""
        (count, many), right = right.shape, right * self._sizes[:, None]
        if self._columns.dtype == float:  # the loop would not repay its compilation
            found = lapack.dgetrs(self._columns.T, self._pivots, right, trans=1)[0]
            return np.asarray(found * self._rows[:, None])
        rows = np.zeros((2, -(-many // 4) * 4, count + WIDTH))
        rows[0, :many, :count] = right.T
        _substitute_transposed(self._columns, self._pivots, rows[0], rows[1])
        return np.asarray((rows[0, :many, :count] * self._rows).T)

    def rough(self) -> Self:
        light = copy(self)
        light._jacobian = None
        return light

    def _substituted(self, right: Array) -> Array:
        x = np.multiply(right, self._rows, order="C")
        kept = self._sizes, self._invariants, self._directions
        _substitute(self._columns, self._pivots, *kept, x.reshape(-1, len(self._rows)))
        return np.asarray(x)


@jit
def _add_magnitudes(columns: Array, sizes: Array, rows: Array) -> None:
    for j in range(len(sizes)):
        column, size = columns[j], sizes[j]
        for i in range(len(sizes)):
            rows[i] += abs(column[i]) * size


@jit
def _scale(
    columns: Array, shift: float, sizes: Array, rows: Array, dust: float, out: Array
) -> None:
    for j in range(len(sizes)):
        column, scaled, size = columns[j], out[j], sizes[j]
        for i in range(len(sizes)):
            scaled[i] = dust - column[i] * size * rows[i]
        out[j, j] = (shift - column[j]) * size * rows[j]


@jit
def _substitute(
    columns: Array, pivots: Indices, sizes: Array, invariants: Array, directions: Array, rows: Array
) -> None:
    """LAPACK's getrs and the correction in one call: small systems cost less than the calls."""
    many, count = rows.shape
    large = count >= _LARGE  # then the factors have left the cache
    for row in range(many):
        x = rows[row]
        for i in range(count):
            x[i], x[pivots[i]] = x[pivots[i]], x[i]
    for j in range(count):
        for i in range(j, count * large, 16):
            fetch(columns, (j + 2) * count + i)
        for row in range(many):
            known, below, column = rows[row, j], rows[row, j + 1 :], columns[j, j + 1 :]
            for i in range(len(below)):
                below[i] -= column[i] * known
    for j in range(count - 1, -1, -1):
        for i in range(0, j * large, 16):
            fetch(columns, (j - 2) * count + i)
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


@jit
def _substitute_transposed(columns: Array, pivots: Indices, rows: Array, zeros: Array) -> None:
    """Four rows at a time, for which LAPACK takes twice as long. Each ends in WIDTH zeros.

    The first sweep moves them to the `zeros`, and the second back. So what is yet to be found is
    zero, and the sums may overrun their ends.
    """
    count, step = len(columns), rows.shape[1]
    for first in range(0, len(rows), 4):
        for turn in range(2 * count):
            upper = turn < count
            j, source, found = (turn, rows, zeros) if upper else (2 * count - 1 - turn, zeros, rows)
            a = b = c = d = splat(0.0)
            for i in range(0 if upper else j + 1, j if upper else count, WIDTH):
                fetch(columns, (j + 4 * upper - 2) * count + i)
                column, at = doubles(load(columns, j * count + i)), first * step + i
                a, b = fma(column, load(found, at), a), fma(column, load(found, at + step), b)
                c = fma(column, load(found, at + 2 * step), c)
                d = fma(column, load(found, at + 3 * step), d)
            sums, over = (across(a), across(b), across(c), across(d)), columns[j, j] if upper else 1
            for row in range(4):
                found[first + row, j] = (source[first + row, j] - sums[row]) / over
                source[first + row, j] = 0
    for row in range(len(rows)):
        for i in range(count - 1, -1, -1):
            rows[row, i], rows[row, pivots[i]] = rows[row, pivots[i]], rows[row, i]
