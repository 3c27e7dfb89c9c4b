"""The fragments that each parent sends to each cell. A new mesh computes only what is new."""

import numpy as np

from triwave.model.fragments import Fragments
from triwave.numerics.basis import Elements
from triwave.numerics.types import Array, Indices, Mask


class FragmentTable:
    def __init__(self, fragments: Fragments) -> None:
        self._fragments = fragments
        self._last: tuple[Array, Array, Array] | None = None

    def on(self, parents: Array, cells: Elements) -> Array:
        """The table of ∫ ω^power P_m f/a dω and then ∫ ω f/a dω, shaped (parents, 1 + cells,
        size + 1).

        Before the cells comes all that falls below them.
        """
        ends = np.append(-1, cells.edges)
        spans = ends[:-1] + 1j * ends[1:]
        table = np.zeros((len(parents), len(spans), cells.size + 1))
        new_parents, new_spans = np.ones(len(parents), bool), np.ones(len(spans), bool)
        affected = np.zeros(len(parents), bool)  # old parents with fragments in a cell that is gone
        if self._last:
            rows, old_rows = _common(parents, self._last[0])
            columns, old_columns = _common(spans, self._last[1])
            table[np.ix_(rows, columns)] = self._last[2][np.ix_(old_rows, old_columns)]
            new_parents[rows] = new_spans[columns] = False
            affected[rows] = np.delete(self._last[2][old_rows, :, -1], old_columns, 1).any(axis=1)
        self._add(table, parents, new_parents, np.ones(len(spans), bool), cells)
        self._add(table, parents, affected, new_spans, cells)
        self._last = parents, spans, table
        return table

    def _add(self, table: Array, parents: Array, rows: Mask, wanted: Mask, cells: Elements) -> None:
        if not (rows.any() and wanted.any()):
            return
        owners, sizes, masses = self._fragments.spread(parents[rows], cells.edges, wanted)
        spans = cells.edges[:-1].searchsorted(sizes[:, 0], side="right")
        kept = wanted[spans] & masses.any(axis=1)
        owners, sizes, masses, spans = owners[kept], sizes[kept], masses[kept], spans[kept]
        inside, parts = spans > 0, np.zeros((len(spans), cells.size + 1))
        tested = masses[inside] * sizes[inside] ** (cells.basis.power - 1)
        polynomials = cells.polynomials(sizes[inside], spans[inside, None] - 1)
        parts[inside, :-1], parts[:, -1] = (tested[:, None] @ polynomials)[:, 0], masses.sum(axis=1)
        np.add.at(table, (np.flatnonzero(rows)[owners], spans), parts)


def _common(new: Array, old: Array) -> tuple[Indices, Indices]:
    return np.intersect1d(new, old, return_indices=True)[1:]
