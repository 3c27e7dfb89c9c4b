"""Collocation at the nodes of Radau IIA, on a step of unit length.

The solution is the polynomial through its start y₀ and its values y_i at the nodes τ_i, with

    y_i = y₀ + h Σ_l A_il f_l,   or   Σ_l D_il (y_l − y₀) = h f_i,   D = A⁻¹.

The last node is the end of the step, where the order is 2s − 1 for s nodes. None is at its start.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.types import Array


class Radau:
    def __init__(self, count: int) -> None:
        units = np.eye(count + 1)
        self.nodes: Array = (np.real(polynomials.legroots(units[-1] - units[-2])) + 1) / 2
        self.nodes[-1] = 1.0
        self.shares = np.append(0, self.nodes)
        """The start and the nodes. A *course* has a row for each."""
        self._to_series = np.linalg.inv(polynomials.legvander(2 * self.shares - 1, count))
        slopes = polynomials.legval(2 * self.nodes - 1, polynomials.legder(units)).T
        self.derivative: Array = np.ascontiguousarray((2 * slopes @ self._to_series)[:, 1:])
        """D."""
        self.integral: Array = np.asarray(np.linalg.inv(self.derivative), float)
        """A."""

    def at(self, share: float | Array, course: Array) -> Array:
        """The polynomial after a share of the step, or after each of several."""
        values = legendre.polynomials(2 * np.atleast_1d(share) - 1.0, len(self.shares))
        weights = values.reshape(*np.shape(share), -1) @ self._to_series[:, 1:]
        return np.asarray(course[0] + weights @ (course[1:] - course[0]))

    def error(self, course: Array) -> Array:
        """The largest error of each column within the step: its first missing coefficient."""
        return tails(np.ascontiguousarray((self._to_series @ (course - course[0])).T))


@cache
def radau(count: int) -> Radau:
    return Radau(count)
