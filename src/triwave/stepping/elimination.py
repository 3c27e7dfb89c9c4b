"""The linear system (shift·I − J) x = r, where J is a sparse matrix of blocks.

Block Gaussian elimination, in the order of the blocks. With S_k = shift·I − J_kk,

    y_k = S_k⁻¹ r_k,   U_kj = S_k⁻¹ J_kj,   r_i += J_ik y_k,   J_ij += J_ik U_kj   for i, j > k,

and then x_k = y_k + Σ_j U_kj x_j from the last block up. So a chain costs in proportion to its
length, with a recycle too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array, Indices
from triwave.stepping.linear import Shifted


class _Stage(NamedTuple):
    rows: slice
    diagonal: Shifted
    lower: list[tuple[slice, Array]]
    """The rows of each J_ik, and that block."""
    upper: list[tuple[Indices, Array]]
    """The columns in which each U_kj is not zero, and those columns as rows."""


class Elimination:
    """`sizes` scale the unknowns, and each block may have `invariants`, as for `Shifted`."""

    def __init__(
        self,
        jacobian: BlockMatrix,
        shift: float,
        sizes: Array,
        invariants: Sequence[Sequence[Invariant]] = (),
    ) -> None:
        slices, left = jacobian.slices, BlockMatrix(jacobian.slices)
        left.blocks, self._stages = dict(jacobian.blocks), list[_Stage]()
        for k, rows in enumerate(slices):
            diagonal = Shifted(left[k, k], shift, sizes[rows], invariants[k] if invariants else ())
            lower = {i: block for (i, j), block in left.blocks.items() if j == k < i}
            upper = {j: block for (i, j), block in left.blocks.items() if i == k < j}
            stage = _Stage(rows, diagonal, [(slices[i], block) for i, block in lower.items()], [])
            for j, block in upper.items():
                used = np.flatnonzero(block.any(axis=0))
                solved = diagonal.solve(block[:, used].T) if len(used) else block.T[:0]
                stage.upper.append((slices[j].start + used, solved))
                for i, below in lower.items():
                    left.blocks[i, j] = left[i, j].copy("F")
                    left[i, j][:, used] += below @ solved.T
            self._stages.append(stage)

    @property
    def entries(self) -> int:
        """The numbers that it holds."""
        return sum(
            (rows.stop - rows.start) ** 2 + sum(x.size for _, x in (*lower, *upper))
            for rows, _, lower, upper in self._stages
        )

    def solve(self, right: Array) -> Array:
        """The solution x for a vector r, or for each row of a matrix."""
        x = right.copy()
        for rows, diagonal, lower, _ in self._stages:
            x[..., rows] = known = diagonal.solve(x[..., rows])
            for later, block in lower:
                x[..., later] += known @ block.T
        for rows, _, _, upper in self._stages[-2::-1]:
            for used, solved in upper:
                x[..., rows] += x[..., used] @ solved
        return x

    def solve_transposed(self, right: Array) -> Array:
        """The solution of the transposed system, for each column of `right`."""
        x = right.copy()
        for rows, _, _, upper in self._stages:
            for used, solved in upper:
                x[used] += solved @ x[rows]
        for rows, diagonal, lower, _ in reversed(self._stages):
            for later, block in lower:
                x[rows] += block.T @ x[later]
            x[rows] = diagonal.solve_transposed(x[rows])
        return x
