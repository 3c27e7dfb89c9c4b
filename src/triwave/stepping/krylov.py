"""The linear systems of an implicit step, from differences of the rate alone.

The method is GCR: GMRES that keeps its directions. A step's stages are so alike that the later ones
need few more. SciPy's solvers would spend more rates than that on checking their residuals.
"""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.numerics.unformed import Unformed
from triwave.stepping.linear import Shifted
from triwave.stepping.preconditioner import Preconditioner

_SLACK = 3e-3  # of a step's tolerance: later stages multiply the errors of earlier ones
_NUDGE = 1e-7  # the length of a one-sided difference, and about its error
_ONE_SIDED = 1e-6  # the tightest tolerance that it serves
_MOST = 200  # directions, beyond which a shorter step is cheaper
_ROUND_OFF = 1e-12


class Iterated:
    """Solves like `Shifted`, to a `tolerance` in units of the `sizes`; gives NaN if it cannot."""

    def __init__(
        self,
        jacobian: Unformed,
        rate: Array,
        shift: float,
        sizes: Array,
        invariants: Sequence[Invariant],
        tolerance: float,
    ) -> None:
        """`rate` is that at the Jacobian's state."""
        self._jacobian, self._shift, self._slack = jacobian, shift, _SLACK * tolerance
        self._rate, self._exactly = rate, tolerance < _ONE_SIDED
        self._sizes = sizes * max(_change(jacobian, rate, shift, sizes), 1.0)
        self._guide = Preconditioner(jacobian, shift, self._sizes, self._nudged)
        self._directions, self._images = np.empty((2, 0, len(sizes)))
        self._invariants: list[tuple[Array, Array]] = []
        for weights, carriers in invariants:
            direction = self._kept(self._guide.solve(carriers) * self._sizes)
            self._invariants.append((weights, direction / (weights @ direction)))

    def solve(self, right: Array) -> Array:
        left = self._guide.solve(right / self._sizes)
        slack = max(self._slack, _ROUND_OFF * float(np.linalg.norm(left)))
        x, left = self._reduced(np.zeros(len(left)), left)
        while (length := np.linalg.norm(left)) > slack and len(self._images) < _MOST:
            self._add(left / length)
            x, left = self._reduced(x, left)
        return self._kept((x + left) * self._sizes) if length <= slack else x * np.nan

    def solve_transposed(self, right: Array) -> Array:
        """Roughly, for each column of `right`."""
        return self._guide.solve_transposed(right * self._sizes[:, None]) / self._sizes[:, None]

    def rough(self) -> Self:
        light = copy(self)
        del light._jacobian, light._directions, light._images
        return light

    def _add(self, direction: Array) -> None:
        """The images of the directions are kept orthonormal, which takes two passes."""
        if self._exactly:
            product = self._jacobian @ (direction * self._sizes) / self._sizes
        else:
            product = self._nudged(direction)
        image = self._guide.solve(self._shift * direction - product)
        opposite, image = self._reduced(*self._reduced(-direction, image))
        length = np.linalg.norm(image)
        self._directions = np.vstack([self._directions, -opposite / length])
        self._images = np.vstack([self._images, image / length])

    def _reduced(self, x: Array, left: Array) -> tuple[Array, Array]:
        """With all that the directions so far can take from what is `left`."""
        shares = self._images @ left
        return x + shares @ self._directions, left - shares @ self._images

    def _nudged(self, change: Array) -> Array:
        nudges = _NUDGE * self._sizes
        return (self._jacobian.rate(self._jacobian.state + nudges * change) - self._rate) / nudges

    def _kept(self, x: Array) -> Array:
        for weights, direction in self._invariants:
            x = x - (weights @ x) * direction
        return x


def _change(jacobian: Unformed, rate: Array, shift: float, sizes: Array) -> float:
    """About what the step does, over the sizes: they mean nothing where a source fills a void."""
    sizes = abs(jacobian.to_coarse) @ sizes
    change = Shifted(jacobian.coarse, shift, sizes).solve(jacobian.to_coarse @ rate)
    return float(np.abs(change / sizes).max())
