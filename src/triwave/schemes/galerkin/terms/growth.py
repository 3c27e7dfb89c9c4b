"""Growth on fixed cells: ∫ φ′ G N in each, and an upwind flux G N at each edge.

Three cells are special:

- At a closed top, particles gather in a thin cell, within which they do not grow.
- The top of an incomplete mesh is no wall, since the noise that reaches it would pile up.
- If ωN is expanded from ω = 0, the part g(0) would be an endless inflow, and so does not grow.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from triwave.model.budget import OUTFLOW
from triwave.model.feedback import Instant
from triwave.model.terms.growth import EVAPORATED, GROWN, WALL, Growth
from triwave.numerics.basis import Nodes
from triwave.numerics.jit import jit
from triwave.numerics.legendre import at_bottom
from triwave.numerics.types import Array, Indices
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, cached, nodes_for
from triwave.schemes.galerkin.terms.tridiagonal import ABOVE, BELOW, OWN, Assembled, Tridiagonal


class Speeds(NamedTuple):
    beside: Array
    """Rows of those just above and just below each edge."""
    within: Array
    nodes: Nodes


def assembler(term: Growth) -> Assembler:
    return lambda space: _Growth(term, space)


@lru_cache(maxsize=4)  # nucleation asks for them too
def speeds_on(term: Growth, space: Space) -> Callable[[Instant], Speeds]:
    nodes_at = nodes_for(term.schedule, space)

    def speeds(now: Instant) -> Speeds:
        nodes = nodes_at(now.time)
        beside, within = term.speeds(space.edges, nodes.omega.ravel(), now)
        return Speeds(beside, within.reshape(nodes.omega.shape), nodes)

    return cached(term, speeds)


class _Growth(Tridiagonal):
    def __init__(self, term: Growth, space: Space) -> None:
        super().__init__(space, (GROWN, EVAPORATED, OUTFLOW), cached(term, self._assemble))
        self._term, self._space, self._speeds = term, space, speeds_on(term, space)

    def _assemble(self, now: Instant) -> Assembled:
        space, ((above, below), speeds, nodes) = self._space, self._speeds(now)
        edges, x, power, root = space.edges, space.elements.x, space.basis.power, space.basis.root
        closed = space.complete and not self._term.open
        if gathers := closed and below[-1] > 0 and edges[-2] > (1 - 2 * WALL) * edges[-1]:
            speeds = speeds * (nodes.cells < space.cells - 1)[:, None]
        blocks = np.zeros((space.cells, 3, space.size, space.size))
        lines = np.zeros((3, space.cells, space.size))
        points = nodes.cells, nodes.x, nodes.omega, nodes.polynomials, nodes.numbers
        _within(power, root, x, *points, speeds, np.empty(space.size), blocks, lines[0])
        _across(x, above, below, closed, blocks)
        lines[1, 0] = edges[0] ** (1 - power) * blocks[0, BELOW, 0]
        lines[2, -1] = edges[-1] ** (1 - power) * blocks[-1, ABOVE, 0]
        if gathers:
            blocks[-2, ABOVE, 2:] = 0
        if not space.complete:
            lines[0] -= lines[2]
            lines[2] = 0
        if power and edges[0] == 0:
            for columns in (blocks[0], lines[:, 0]):
                columns -= columns[..., :1] * at_bottom(space.size)
        return Assembled(blocks, lines.reshape(3, -1))


@jit
def _within(
    power: int,
    root: int,
    edges: Array,
    cells: Indices,
    x: Array,
    omega: Array,
    polynomials: Array,
    numbers: Array,
    speeds: Array,
    trials: Array,
    blocks: Array,
    grown: Array,
) -> None:
    """Add the integrals over each cell, and the energy that grows there. `trials` is scratch."""
    panels, count, size = polynomials.shape
    for panel in range(panels):
        cell = cells[panel]
        own, width = blocks[cell, OWN], edges[cell + 1] - edges[cell]
        for i in range(count):
            p, speed = polynomials[panel, i], speeds[panel, i]
            growth = speed * root * omega[panel, i] / x[panel, i] * numbers[panel, i]
            for m in range(size):
                trials[m] = p[m] * numbers[panel, i] * speed
                grown[cell, m] += p[m] * growth
            scale, before, slope = 2 / width * (omega[panel, i] if power else 1.0), 0.0, 0.0
            for k in range(size):
                test = (2 * k + 1) * (scale * slope + power * p[k])
                before, slope = slope, before + (2 * k + 1) * p[k]
                for m in range(size):
                    own[k, m] += test * trials[m]


@jit
def _across(edges: Array, above: Array, below: Array, closed: bool, blocks: Array) -> None:
    """Add what leaves each cell through its edges."""
    cells, size = len(blocks), blocks.shape[-1]
    for cell in range(cells):
        width, stopped = edges[cell + 1] - edges[cell], closed and cell == cells - 1
        down = max(-above[cell], 0.0) / width
        up = 0.0 if stopped else max(below[cell + 1], 0.0) / width
        for k in range(size):
            for m in range(size):
                rising, falling = (2 * k + 1) * up, (2 * k + 1) * down * (1 - 2 * (m % 2))
                sign = 1 - 2 * (k % 2)
                blocks[cell, BELOW, k, m] = falling
                blocks[cell, OWN, k, m] -= rising + sign * falling
                blocks[cell, ABOVE, k, m] = sign * rising
