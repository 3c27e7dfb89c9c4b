"""A sparse matrix of dense blocks."""

from collections.abc import Sequence

import numpy as np

from triwave.numerics.types import Array, Indices


class BlockMatrix:
    """Rows and columns are parted by the same `slices`. A block is made when it is first asked for.

    With a `stack`, each block has those leading axes, and so holds several matrices.
    """

    def __init__(self, slices: Sequence[slice], stack: tuple[int, ...] = ()) -> None:
        self.slices, self._stack = slices, stack
        self.blocks: dict[tuple[int, int], Array] = {}

    @classmethod
    def of(cls, dense: Array) -> "BlockMatrix":
        """One block."""
        matrix = cls([slice(0, len(dense))])
        matrix.blocks[0, 0] = dense
        return matrix

    def __getitem__(self, key: tuple[int, int]) -> Array:
        """A block, stored by columns."""
        if key not in self.blocks:
            rows, columns = (self.slices[i].stop - self.slices[i].start for i in key)
            self.blocks[key] = np.zeros((*self._stack, columns, rows)).mT
        return self.blocks[key]

    def __matmul__(self, vector: Array) -> Array:
        product = np.zeros(len(vector))
        for (i, j), block in self.blocks.items():
            product[self.slices[i]] += block @ vector[self.slices[j]]
        return product

    def after(self, rows: Array) -> Array:
        """rows @ self."""
        product = np.zeros(rows.shape)
        for (i, j), block in self.blocks.items():
            product[:, self.slices[j]] += rows[:, self.slices[i]] @ block
        return product

    def __abs__(self) -> "BlockMatrix":
        return self._with(self.slices, {key: np.abs(x) for key, x in self.blocks.items()})

    def layer(self, index: int) -> "BlockMatrix":
        """One matrix of the stack, in the same memory."""
        return self._with(self.slices, {key: x[index] for key, x in self.blocks.items()})

    def restricted(self, kept: Indices) -> "BlockMatrix":
        """The rows and columns with these increasing indices."""
        slices = [slice(*kept.searchsorted([x.start, x.stop]).tolist()) for x in self.slices]
        own = [kept[new] - old.start for new, old in zip(slices, self.slices, strict=True)]
        blocks = {(i, j): x[np.ix_(own[i], own[j])] for (i, j), x in self.blocks.items()}
        return self._with(slices, blocks)

    def dense(self) -> Array:
        matrix = np.zeros((self.slices[-1].stop,) * 2)
        for (i, j), block in self.blocks.items():
            matrix[self.slices[i], self.slices[j]] = block
        return matrix

    def add_products(self, layer: int, columns: Array, rows: Array) -> None:
        """Add Σ_q columns[q] ⊗ rows[q] to one layer, in those blocks where it is not zero."""
        starts = [each.start for each in self.slices]
        left, right = (np.logical_or.reduceat(x != 0, starts, axis=1) for x in (columns, rows))
        for i, j in np.argwhere(left.T @ right).tolist():
            by_columns = self[i, j][layer].T
            by_columns += rows[:, self.slices[j]].T @ columns[:, self.slices[i]]

    @staticmethod
    def _with(slices: Sequence[slice], blocks: dict[tuple[int, int], Array]) -> "BlockMatrix":
        matrix = BlockMatrix(slices)
        matrix.blocks = blocks
        return matrix
