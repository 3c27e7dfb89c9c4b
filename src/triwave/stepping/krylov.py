"""The linear systems of an implicit step, where the Jacobian is too large to form.

The iteration needs only differences of the rate. It is preconditioned by a matrix that is banded
plus low rank: what each cell does to itself and its neighbours, mended on the series of a coarse
grid to equal that grid's Jacobian. All of it works in units of the unknowns' natural sizes.
"""

from collections.abc import Sequence
from copy import copy
from itertools import product
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.numerics.unformed import Unformed
from triwave.stepping.linear import Shifted

_SLACK = 3e-3  # of a step's tolerance: later stages multiply the errors of earlier ones
_NUDGE = 1e-7  # the length of a one-sided difference, and about its error
_ONE_SIDED = 1e-6  # the tightest tolerance that it serves
_MOST = 200  # directions, beyond which a shorter step is cheaper
_ROUND_OFF = 1e-12


class Iterated:
    """Solves (shift·I − J) x = r like `Shifted`; gives NaN if it cannot meet the `tolerance`.

    The method is GCR, which is GMRES but keeps its directions. A step's stages are so alike that
    the later ones need few more; SciPy's solvers would spend more rates than that on their checks.
    """

    def __init__(
        self,
        jacobian: Unformed,
        shift: float,
        sizes: Array,
        invariants: Sequence[Invariant],
        tolerance: float,
    ) -> None:
        self._jacobian, self._shift, self._tolerance = jacobian, shift, tolerance
        self._rate, coarse_sizes = jacobian.rate(jacobian.state), abs(jacobian.to_coarse) @ sizes
        change = Shifted(jacobian.coarse, shift, coarse_sizes).solve(
            jacobian.to_coarse @ self._rate
        )
        growth = max(np.abs(change / coarse_sizes).max(), 1.0)  # as when a source fills a void
        self._sizes, coarse_sizes = (sizes := growth * sizes), growth * coarse_sizes
        self._down = (jacobian.to_coarse * sizes / coarse_sizes[:, None]).tocsr()
        self._up = (jacobian.from_coarse * coarse_sizes / sizes[:, None]).tocsr()
        band = self._probed()
        self._band: Any = splu(
            sparse.csc_array(shift * sparse.eye_array(len(sizes)) - band), "NATURAL"
        )
        rest = jacobian.coarse * coarse_sizes / coarse_sizes[:, None] - self._down @ band @ self._up
        seen = self._down @ self._band.solve(self._up.toarray())
        self._rest = np.linalg.solve(np.eye(len(seen)) - rest @ seen, rest)
        self._directions, self._images = np.empty((2, 0, len(sizes)))
        self._invariants: list[tuple[Array, Array]] = []
        for weights, carriers in invariants:
            direction = self._kept(self._roughly(carriers) * sizes)
            self._invariants.append((weights, direction / (weights @ direction)))

    def solve(self, right: Array) -> Array:
        left = self._roughly(right / self._sizes)
        slack = max(_SLACK * self._tolerance, _ROUND_OFF * float(np.linalg.norm(left)))
        x, left = self._reduced(np.zeros(len(left)), left)
        while (length := np.linalg.norm(left)) > slack and len(self._images) < _MOST:
            direction = left / length
            image = self._roughly(self._shift * direction - self._times(direction))
            less, image = self._reduced(*self._reduced(-direction, image))
            length = np.linalg.norm(image)
            self._directions = np.vstack([self._directions, -less / length])
            self._images = np.vstack([self._images, image / length])
            x, left = self._reduced(x, left)
        return self._kept((x + left) * self._sizes) if length <= slack else x * np.nan

    def solve_transposed(self, right: Array) -> Array:
        """Roughly, for each column of `right`."""
        sizes = self._sizes[:, None]
        near = self._band.solve(right * sizes, "T")
        far = self._down.T @ (self._rest.T @ (self._up.T @ near))
        return np.asarray((near + self._band.solve(far, "T")) / sizes)

    def rough(self) -> Self:
        light = copy(self)
        del light._jacobian, light._directions, light._images
        return light

    def _reduced(self, x: Array, left: Array) -> tuple[Array, Array]:
        """With all that the directions so far can take from what is `left`."""
        shares = self._images @ left
        return x + shares @ self._directions, left - shares @ self._images

    def _roughly(self, right: Array) -> Array:
        """By Woodbury's formula."""
        near = self._band.solve(right)
        return np.asarray(near + self._band.solve(self._up @ (self._rest @ (self._down @ near))))

    def _kept(self, x: Array) -> Array:
        for weights, direction in self._invariants:
            x = x - (weights @ x) * direction
        return x

    def _times(self, change: Array, roughly: bool = False) -> Array:
        jacobian, change = self._jacobian, change * self._sizes
        if self._tolerance < _ONE_SIDED and not roughly:
            return jacobian @ change / self._sizes
        return (jacobian.rate(jacobian.state + _NUDGE * change) - self._rate) / _NUDGE / self._sizes

    def _probed(self) -> sparse.csr_array:
        """Every third cell is nudged at once, with alternating signs so that far ones cancel."""
        cells, size, count = self._jacobian.cells, self._jacobian.size, len(self._sizes)
        rows, entries = np.arange(cells * size), []
        for first, mode in product(range(3), range(size)):
            change = np.zeros(count + 3 * size)
            change[first * size + mode : cells * size : 3 * size] = 1
            change[(first + 3) * size + mode :: 6 * size] *= -1
            nearest = (rows // size + 1 - first) // 3 * 3 + first
            columns, inside = nearest * size + mode, (nearest >= 0) & (nearest < cells)
            values = self._times(change[:count], roughly=True)[rows] * change[columns]
            entries.append([each[inside] for each in (values, rows, columns)])
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), (count, count))
