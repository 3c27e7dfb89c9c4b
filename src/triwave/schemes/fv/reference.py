"""The finite-volume collision operator written plainly, to test the fast ones against.

F_i is the integral of N over cell i, and x_i its midpoint (the paper's ω_i).

- Every ordered pair (j, k), with q = K1(x_j, x_k) F_j F_k: cells j and k each lose q, and the cell
  m that holds x_j + x_k gains α q.
- Every j > k, with d = x_j − x_k and r = [K2(x_k, d) + K3(d, x_k)] F_j F_k: cell j loses β r; cell
  k and the cell m that holds d each gain r.

The plain scheme has α = β = 1. The weighted one has α = (x_j + x_k)/x_m and β = (x_k + x_m)/x_j.
"""

import numpy as np

from triwave.model.system import System
from triwave.numerics.types import Array
from triwave.schemes.fv.grid import Grid


class PlainSums:
    def __init__(self, system: System, grid: Grid, open_: bool, weighted: bool) -> None:
        x, self.cells = grid.centres, grid.cells
        j, k = np.indices((self.cells, self.cells)).reshape(2, -1)
        m = grid.sum_cell(j, k)
        inside = m < self.cells
        self.forward = (system.k1(x[j], x[k]) * (inside | open_)).reshape(self.cells, -1)
        # The cell beyond the grid collects energy: the outflow.
        self.alpha = np.where(inside & (not weighted), 1.0, (x[j] + x[k]) / np.append(x, 1.0)[m])
        self.sum_cell = m

        self.j, self.k = j, k = np.tril_indices(self.cells, -1)
        self.difference_cell = m = grid.difference_cell(j, k)
        self.backward = system.k2(x[k], x[j] - x[k]) + system.k3(x[j] - x[k], x[k])
        self.beta = (x[k] + x[m]) / x[j] if weighted else np.ones(len(j))

    def __call__(self, amounts: Array) -> tuple[Array, float]:
        """dF/dt, and the rate of outflow."""
        q = self.forward * np.outer(amounts, amounts)
        gain = np.bincount(self.sum_cell, self.alpha * q.ravel(), self.cells + 1)
        rate = gain[:-1] - q.sum(axis=0) - q.sum(axis=1)

        r = self.backward * amounts[self.j] * amounts[self.k]
        rate -= np.bincount(self.j, self.beta * r, self.cells)
        rate += np.bincount(self.k, r, self.cells)
        rate += np.bincount(self.difference_cell, r, self.cells)
        return rate, float(gain[-1])
