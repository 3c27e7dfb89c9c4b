"""The equation on edges that move: at each state, that of the fixed edges which it has reached."""

from collections.abc import Iterable, Sequence

import numpy as np

from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Rate, Scheme
from triwave.schemes.galerkin.space import Space

_DIFFERENCE = 1e-7  # the shift of an edge that gives a derivative, over √(its x × its cells' width)


def equation_on(scheme: Scheme, space: Space) -> Equation:
    return (MovingEquation if space.moves else Equation)(scheme, space)


class MovingEquation(Equation):
    """The Jacobian's columns for the shifts are differences.

    Terms that are not local must be assembled again for each, so a step takes theirs only along
    the edges' present velocities. The rest is of higher order in the step.
    """

    def __init__(self, scheme: Scheme, space: Space) -> None:
        super().__init__(scheme, space)
        self.invariants: list[Invariant] = []
        self._last = b"", Equation(scheme, space)
        self._local = [i for i in scheme.every if scheme.terms[i].local]
        self._others = [i for i in scheme.every if not scheme.terms[i].local]

    def rate(self, time: float, state: Array, terms: Iterable[int] | None = None) -> Array:
        if not (np.diff(self.space.elements.x + state[self.space.shifts]) > 0).all():
            return state * np.nan  # edges have crossed, and the step is too long
        return self._fixed(state).rate(time, state, terms)

    def transport(self, time: float, state: Array) -> Array:
        return self._fixed(state).transport(time, state)

    def singularity(self, time: float, state: Array) -> str | None:
        return self._fixed(state).singularity(time, state)

    def jacobians(self, times: Sequence[float], states: Array) -> Array:
        """Exact in every direction, as derivatives by parameters need them."""
        found = self.space.blank_jacobians(len(states))
        for time, state, jacobian in zip(times, states, found, strict=True):
            jacobian[...] = self._fixed(state).jacobian(time, state)
            self._add_columns(time, state, jacobian, self.scheme.every, self._single_edges())
        return found

    def near(self, time: float, state: Array) -> tuple[Array, Rate]:
        jacobian = self._fixed(state).jacobian(time, state)
        velocities = self.rate(time, state, self._local)[self.space.shifts]
        if self._others and velocities.any():
            self._add_columns(time, state, jacobian, self._others, velocities[None])
        self._add_columns(time, state, jacobian, self._local, self._single_edges())
        return jacobian, self.rate

    def _fixed(self, state: Array) -> Equation:
        if (key := state[self.space.shifts].tobytes()) != self._last[0]:
            self._last = key, Equation(self.scheme, self.space.shifted(state))
        return self._last[1]

    def _single_edges(self) -> Array:
        assert self.space.speed_limits is not None
        return np.asarray(np.eye(len(self.space.edges))[self.space.speed_limits.any(axis=0)])

    def _add_columns(
        self, time: float, state: Array, jacobian: Array, terms: Sequence[int], directions: Array
    ) -> None:
        """The derivatives of these terms' rate along each of the orthogonal `directions`."""
        cells, shifts, rate = self.space.elements, self.space.shifts, self.rate(time, state, terms)
        widths = np.minimum(np.append(cells.widths, np.inf), np.append(np.inf, cells.widths))
        lengths = np.sqrt(np.maximum(cells.x, widths) * widths)
        for direction in directions / lengths:
            direction, changed = direction / np.abs(direction).max(), state.copy()
            changed[shifts] += _DIFFERENCE * direction * lengths
            slope = (self.rate(time, changed, terms) - rate) / _DIFFERENCE
            jacobian[:, shifts] += np.outer(slope, direction / lengths / (direction @ direction))
