"""The equation on edges that move: at each state, that of the fixed edges which it has reached."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from triwave.model.feedback import Instant
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import Array
from triwave.schemes.galerkin.equation import Equation, Rate, Scheme
from triwave.schemes.galerkin.space import Space

_DIFFERENCE = 1e-7  # the shift of an edge that gives a derivative, over its natural one


def equation_on(scheme: Scheme, space: Space) -> Equation:
    return (MovingEquation if space.moves else Equation)(scheme, space)


class MovingEquation(Equation):
    """The Jacobian's columns for the shifts are differences, but for the edges' own speeds.

    What a cell adds to a local term depends on its own two edges alone, so one difference serves
    all the even edges, and one all the odd. Other terms must be assembled again for each edge, so a
    step takes theirs only along the edges' present velocities. The rest is of higher order.
    """

    def __init__(self, scheme: Scheme, space: Space) -> None:
        super().__init__(scheme, space)
        self.invariants: list[Invariant] = []
        self._last = b"", Equation(scheme, space)
        self._local = [i for i in scheme.every if scheme.terms[i].local]
        self._others = [i for i in scheme.every if not scheme.terms[i].local]

    def rate(self, time: float, state: Array, terms: Iterable[int] | None = None) -> Array:
        x = self.space.elements.x + state[self.space.shifts]
        if not (x[1:] > x[:-1]).all():
            return state * np.nan  # edges have crossed, and the step is too long
        return self._fixed(state).rate(time, state, terms)

    def transport(self, time: float, state: Array) -> Array:
        return self._fixed(state).transport(time, state)

    def singularity(self, time: float, state: Array) -> str | None:
        return self._fixed(state).singularity(time, state)

    def caveats(self, time: float, state: Array) -> list[str]:
        return self._fixed(state).caveats(time, state)

    def jacobians(self, times: Sequence[float], states: Array) -> Array:
        """Exact in every direction, as derivatives by parameters need them."""
        found, edges = self.space.blank_jacobians(len(states)), np.diag(self._lengths)
        for time, state, jacobian in zip(times, states, found, strict=True):
            jacobian[...] = self._jacobian(time, state, edges)
        return found

    def near(self, time: float, state: Array) -> tuple[Array, Rate]:
        velocities = self.rate(time, state, self._local)[None, self.space.shifts]
        return self._jacobian(time, state, velocities), self.rate

    def _fixed(self, state: Array) -> Equation:
        if (key := state[self.space.shifts].tobytes()) != self._last[0]:
            self._last = key, Equation(self.scheme, self.space.shifted(state))
        return self._last[1]

    @cached_property
    def _lengths(self) -> Array:
        """A natural shift of each edge, √(its x × its cells' width); 0 if it cannot move."""
        cells = self.space.elements
        assert self.space.speed_limits is not None
        widths = np.minimum(np.append(cells.widths, np.inf), np.append(np.inf, cells.widths))
        lengths = np.sqrt(np.maximum(cells.x, widths) * widths)
        return np.asarray(lengths * self.space.speed_limits.any(axis=0))

    def _shifted(self, state: Array, by: Array) -> Equation:
        state = state.copy()
        state[self.space.shifts] += by
        return Equation(self.scheme, self.space.shifted(state))

    def _jacobian(self, time: float, state: Array, directions: Array) -> Array:
        """Terms that are not local are differentiated along the orthogonal `directions`."""
        fixed, shifts = self._fixed(state), self.space.shifts
        now, lengths = fixed.instant(time, state), np.where(self._lengths, self._lengths, np.inf)
        jacobian = fixed.held_jacobian(now, state, self._local)
        by_edge = self._local_columns(now, state, jacobian)
        jacobian[:, shifts] += by_edge[: len(state)]
        if self._others:
            jacobian += fixed.held_jacobian(now, state, self._others)
            rate = fixed.held_rate(now, state, self._others)
            for direction in directions[directions.any(axis=1)]:
                step = _DIFFERENCE * direction / np.abs(direction / lengths).max()
                change = self._shifted(state, step).held_rate(now, state, self._others) - rate
                dual = step / lengths**2
                jacobian[:, shifts] += np.outer(change, dual / (dual @ step))
        gradients = fixed.gradients(now, jacobian)
        gradients[:, shifts] += by_edge[len(state) :]
        fixed.add_feedback(now, state, gradients, jacobian)
        return jacobian

    def _local_columns(self, now: Instant, state: Array, local: Array) -> Array:
        """The derivatives by each edge of the rate of the `local` matrix, then of the integrals."""
        space, cells = self.space, np.arange(self.space.cells)
        base = self._by_cell(self._fixed(state), now, state, local)
        columns, edges = np.zeros((len(space.edges), base.shape[1])), np.arange(len(space.edges))
        for parity in (0, 1):
            other = self._shifted(state, _DIFFERENCE * self._lengths * (edges % 2 == parity))
            matrix = other.held_jacobian(now, state, self._local)
            change = self._by_cell(other, now, state, matrix) - base
            np.add.at(columns, cells + (cells + parity) % 2, change)
        return np.asarray(columns.T / np.where(self._lengths, _DIFFERENCE * self._lengths, np.inf))

    def _by_cell(self, fixed: Equation, now: Instant, state: Array, local: Array) -> Array:
        """What each cell adds to those, which are affine in the series."""
        space, series = self.space, self.space.series(state)
        integrals = fixed.gradients(now, np.broadcast_to(0.0, local.shape))
        parts = np.hstack(
            [
                (series[:, None] @ rows.T[space.spectrum].reshape(*series.shape, -1))[:, 0]
                for rows in (local, integrals)
            ]
        )
        given, places = fixed.held_rate(now, 0 * state, self._local), np.arange(series.size)
        parts[places // space.size, places] += given[space.spectrum]
        return parts
