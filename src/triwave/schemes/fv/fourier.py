"""The finite-volume operator for product kernels on a uniform grid, in O(I log I) time.

There x_j + x_k depends only on j + k and x_j − x_k on j − k, so every sum of `reference.py` is a
convolution or a correlation.
"""

from collections import Counter

import numpy as np

from triwave.model.system import Product
from triwave.numerics.convolution import convolve, correlate
from triwave.numerics.types import Array
from triwave.schemes.fv.grid import Grid


class Fourier:
    def __init__(self, system: Product, grid: Grid, open_: bool, weighted: bool) -> None:
        x, index = grid.centres, np.arange(grid.cells)
        self._x, self._open, self._weighted = x, open_, weighted
        self._offset = min(1 + grid.shift, grid.cells)  # j + k + offset is the cell of the sum
        self._power = x ** system.exponents[0]
        self._sums = 2 * x[0] + np.arange(2 * grid.cells) * float(grid.width or 0)
        self._receivers = grid.difference_cell(index, 0 * index)
        differences = index[1:] * float(grid.width or 0)
        self._backward = [
            (count * x**power, np.append(0.0, differences**power))
            for power, count in Counter(system.exponents[1:]).items()
        ]

    def __call__(self, amounts: Array) -> tuple[Array, float]:
        """dF/dt, and the rate of outflow."""
        x, cells, inside = self._x, len(amounts), len(amounts) - self._offset
        u = self._power * amounts
        merged = convolve(u, u)
        if self._open:
            rate, outflow = -2 * u.sum() * u, float(merged[inside:] @ self._sums[inside:])
        else:
            rate, outflow = (
                -2 * u * np.append(u[:inside].cumsum()[::-1], np.zeros(self._offset)),
                0.0,
            )
        alpha = self._sums[:inside] / x[self._offset :] if self._weighted else 1.0
        rate[self._offset :] += alpha * merged[:inside]
        for of_k, of_d in self._backward:
            v = of_k * amounts
            if self._weighted:
                loss = (convolve(v * x, of_d) + convolve(v, of_d * x[self._receivers]))[:cells] / x
            else:
                loss = convolve(v, of_d)[:cells]
            rate += v * correlate(of_d, amounts) - amounts * loss
            rate += np.bincount(self._receivers, of_d * correlate(v, amounts), cells)
        return rate, outflow
