"""The 4-wave collisions. The series are those of n, up to a constant."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre as polynomials

from triwave.model.feedback import Instant
from triwave.model.terms.quartets import Quartets
from triwave.numerics import legendre
from triwave.numerics.lanes import WIDTH
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets import sums
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator

_NARROW = 0.1  # a cell's width over its frequency, under which the shifts must resolve it too
_MOST_JUMPS = 8  # each adds half the first cuts; more come from a histogram, and are small
_IMMINENT = 1e-4  # the time left to a blow-up over the time so far, at which a run stops
_CONDENSING = 1e-5  # the front's frequency over the mean one, which tells it from a fast transient


def assembler(term: Quartets) -> Assembler:
    return lambda space: Collisions(term, space)


class Collisions(Operator):
    transports = True

    def __init__(self, term: Quartets, space: Space) -> None:
        self._space, size = space, space.size
        powers = np.array(
            [np.pad(polynomials.leg2poly(np.eye(m + 1)[m]), (0, size - m - 1)) for m in range(size)]
        )
        self._to_series = np.eye(size) / (2 * np.pi * space.elements.widths[:, None, None])
        self._to_powers = powers.T @ self._to_series
        strength = 16 * np.pi**4 * term.system.coupling**2
        self._tests = strength * powers * (2 * np.arange(size) + 1)[:, None]
        shifts, bosons = _shifts(space.edges, size, space.jumps), float(term.system.bosons)
        self._rule = sums.Rule(space.edges, *shifts, *legendre.gauss(WIDTH), _partial(), bosons)

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        out = np.zeros((self._space.cells, self._space.size, WIDTH))
        sums.rate(self._rule, self._apply(self._to_powers, state), out)
        self._space.series(rate)[...] += out.sum(axis=2) @ self._tests.T

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        cells, size = self._space.cells, self._space.size
        out = np.zeros((cells, size, cells, WIDTH))
        sums.jacobian(self._rule, self._apply(self._to_powers, state), out)
        tested = (self._tests @ out.reshape(cells, size, -1)).reshape(-1, cells, WIDTH)
        by_cell = tested[..., :size].transpose(1, 0, 2) @ self._to_powers
        jacobian[: cells * size, : cells * size] += by_cell.transpose(1, 0, 2).reshape(
            cells * size, -1
        )

    def singularity(self, now: Instant, state: Array) -> str | None:
        space, n = self._space, self._apply(self._to_series, state)
        action, energy = np.tensordot(space.elements.integrals[:2], space.series(state))
        front = space.edges[1:][(n[:, 0] * np.sqrt(space.edges[1:])).argmax()]
        if space.edges[0] > 0 or not front * action < _CONDENSING * energy:
            return None
        if self.peak(state)[1] * _IMMINENT * now.time < 1:
            return None
        return (
            f"n blows up at ω = 0 just after t = {now.time:.6g}: a condensate starts, which "
            "this equation does not describe. `triwave blowup` gives the time and the exponent."
        )

    def peak(self, state: Array) -> tuple[float, float]:
        """∫ n² dω, and the rate at which collisions raise its logarithm."""
        rate = np.zeros(len(state))
        self.add_rate(Instant(0.0), state, rate)
        rate = self._space.state(self._space.elements.to_series(self._space.series(rate)))
        n, change = (self._apply(self._to_series, each) for each in (state, rate))
        weighted = n * np.diff(self._space.edges)[:, None] / (2 * np.arange(self._space.size) + 1)
        square = float(np.vdot(weighted, n))
        return square, 2 * float(np.vdot(weighted, change)) / (square or 1.0)

    def _apply(self, matrices: Array, state: Array) -> Array:
        return np.ascontiguousarray((matrices @ self._space.series(state)[..., None])[..., 0])


def _shifts(edges: Array, count: int, jumps: tuple[float, ...]) -> tuple[Array, Array]:
    """Nodes in s, cut where a member's range meets an edge, and crowded toward the root there."""
    low, high, widths = edges[0], edges[-1], np.diff(edges)
    most = (high - low) / 2
    cuts = [edges - low, (edges - low) / 2, high - edges, (high - edges) / 2]
    if (widths / edges[1:]).min() < _NARROW:
        narrowest = (widths / edges[1:]).argmin()
        cuts.append(np.abs(edges - edges[narrowest]))
    if len(jumps) <= _MOST_JUMPS:
        cuts += [np.abs(edges - jump) / part for jump in jumps for part in (1, 2)]
    inner = np.concatenate(cuts)
    inner = distinct(inner[(inner > 0) & (inner < 0.999 * most)], 1e-9)
    nodes, weights = legendre.gauss(count)
    ends = np.concatenate([[0], inner, [most]])
    spans = np.diff(ends)[:, None]
    return (ends[1:, None] - spans * (1 - nodes) ** 2).ravel(), (
        2 * spans * (1 - nodes) * weights
    ).ravel()


@cache
def _partial() -> Array:
    """From Gauss's integration matrix: ∫₀^(node i) f = Σ_l below[i, l]·weight_l·f_l."""
    nodes = 2 * legendre.gauss(WIDTH)[0] - 1
    integrals = polynomials.legval(nodes, polynomials.legint(np.eye(WIDTH), lbnd=-1)) / 2
    below = integrals.T * (2 * np.arange(WIDTH) + 1) @ legendre.at_gauss(WIDTH, WIDTH)
    return np.array([below, below.T]).ravel()
