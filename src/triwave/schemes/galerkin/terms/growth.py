"""Growth: ∫ φ′ (G − v) N in each cell, and an upwind flux (G − v) N at each edge.

v is the velocity of the mesh, linear in x between the edges. An edge that moves with G has no flux,
so a jump there stays sharp. Three cells are special:

- At a closed top, particles gather in a thin cell, within which they do not grow.
- The top of an incomplete mesh is no wall, since the noise that reaches it would pile up.
- If ωN is expanded from ω = 0, the part g(0) would be an endless inflow, and so does not grow.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.model.budget import OUTFLOW
from triwave.model.feedback import Instant
from triwave.model.terms.growth import EVAPORATED, GROWN, WALL, Growth
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached, nodes_for


class _Assembled(NamedTuple):
    """From the series to the rates of the moments, of the budget, and of the shifts."""

    own: Array
    from_below: Array
    from_above: Array
    lines: Array
    velocities: Array


def assembler(term: Growth) -> Assembler:
    return lambda space: _Growth(term, space)


class _Growth(Operator):
    def __init__(self, term: Growth, space: Space) -> None:
        self._term, self._space, self._nodes = term, space, nodes_for(term.schedule, space)
        self._lines = [space.line(line) for line in (GROWN, EVAPORATED, OUTFLOW)]
        self._assembled = cached(term, self._assemble)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        space, (own, from_below, from_above, lines, velocities) = self._space, self._assembled(now)
        series, moments = space.series(state)[..., None], space.series(rate)[..., None]
        moments += own @ series
        moments[1:] += from_below @ series[:-1]
        moments[:-1] += from_above @ series[1:]
        rate[self._lines] += lines @ state[space.spectrum]
        if space.moves:
            rate[space.shifts] += velocities

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        space, (own, from_below, from_above, lines, _) = self._space, self._assembled(now)
        places = np.arange(space.spectrum.stop).reshape(space.cells, space.size)
        rows, columns = places[:, :, None], places[:, None]
        jacobian[rows, columns] += own
        jacobian[rows[1:], columns[:-1]] += from_below
        jacobian[rows[:-1], columns[1:]] += from_above
        jacobian[self._lines, space.spectrum] += lines

    def _assemble(self, now: Instant) -> _Assembled:
        space, term, nodes = self._space, self._term, self._nodes(now.time)
        cells, edges, power = space.elements, space.edges, space.basis.power
        (above, below), speeds = term.speeds(edges, nodes.omega, now)
        velocities = np.zeros(len(edges))
        if space.speed_limits is not None:
            velocities = ((above + below) / 2).clip(*space.speed_limits)
            above, below = (np.where(velocities, velocities, each) for each in (above, below))
        trials = nodes.polynomials * nodes.numbers[..., None]
        right = np.ones((space.cells, space.size))
        left = right * (-1.0) ** np.arange(space.size)
        leaving_up = right * (np.maximum(below - velocities, 0)[1:] / cells.widths)[:, None]
        leaving_down = left * (np.maximum(velocities - above, 0)[:-1] / cells.widths)[:, None]
        entering = left * cells.norms
        if power and edges[0] == 0:
            trials[nodes.cells == 0] -= left[0] * nodes.numbers[nodes.cells == 0, :, None]
            leaving_up[0], leaving_down[0] = leaving_up[0] * (1 - left[0]), 0
        if space.complete and not term.open:
            leaving_up[-1] = 0
            if below[-1] > 0 and edges[-2] > (1 - 2 * WALL) * edges[-1]:
                speeds[nodes.cells == space.cells - 1], entering[-1, 2:] = 0, 0
        share = (nodes.polynomials[..., 1] + 1) / 2
        of_mesh = velocities[nodes.cells, None] + share * np.diff(velocities)[nodes.cells, None]
        carried = trials * (speeds - of_mesh)[..., None]
        weighted = carried * nodes.omega[..., None] if power else carried
        own = _derivative(space.size).T @ nodes.by_cell(nodes.polynomials.mT @ weighted)
        own /= cells.widths[:, None, None]
        if power:
            own += cells.norms[:, None] * nodes.by_cell(nodes.polynomials.mT @ carried)
        own -= cells.norms[:, None] * (
            leaving_up[:, None] + left[0, :, None] * leaving_down[:, None]
        )
        root, masses = space.basis.root, edges[[0, -1]] ** (1 - power)
        growth = speeds * root * nodes.omega / nodes.x
        lines = np.zeros((3, space.cells, space.size))
        lines[0] = nodes.by_cell((growth[:, None] @ trials)[:, 0])
        lines[1, 0], lines[2, -1] = masses[0] * leaving_down[0], masses[1] * leaving_up[-1]
        if not space.complete:
            lines[0] -= lines[2]
            lines[2] = 0
        from_below = entering[1:, :, None] * leaving_up[:-1, None]
        from_above = cells.norms[:, None] * leaving_down[1:, None]
        return _Assembled(own, from_below, from_above, lines.reshape(3, -1), velocities)


@cache
def _derivative(size: int) -> Array:
    """From the P_m to (2m + 1) times their derivatives by the share of a cell."""
    matrix = np.zeros((size, size))
    matrix[:-1] = 2 * polynomials.legder(np.eye(size))
    return matrix * (2 * np.arange(size) + 1)
