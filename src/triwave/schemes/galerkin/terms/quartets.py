"""The 4-wave collisions. The series times a known function of ω is n."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from triwave.model.feedback import Instant
from triwave.model.four_waves import MMT, FourWaves
from triwave.model.terms.quartets import Quartets
from triwave.numerics.lanes import WIDTH, aligned
from triwave.numerics.threads import in_shares
from triwave.numerics.types import Array
from triwave.schemes.galerkin.quartets import blocks, coupling, jacobian, pairs, sums
from triwave.schemes.galerkin.quartets.segments import Grid, Lines, Segments
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator

_IMMINENT = 1e-4  # the time left to a blow-up over the time so far, at which a run stops
_CONDENSING = 1e-5  # the front's frequency over the mean one, which tells it from a fast transient
_FOR_A_THREAD = 2000  # segments × columns of the output, from which a thread repays its start

Kernel = Callable[[Array, int, int, Array], None]
"""For a series in powers and a range of lines, it adds to its last argument."""


def assembler(term: Quartets) -> Assembler:
    reduced = cache(lambda: blocks.Reduced(term))

    def assemble(space: Space) -> Operator:
        system = term.system
        grid = grid_of(system, space, term.open)
        if isinstance(system, MMT):
            sums_ = Sums.over_pairs(grid, pairs.quartets(grid), system, system.weight)
            return Collisions(term, space, sums_)
        if system.separable(*grid.edges[[0, -1]]):
            weights = coupling.running(system, lines := coupling.shifted(grid))
        else:
            lines = coupling.shifted(grid, nodes := blocks.nodes_for(space.size))
            weights = blocks.in_blocks(reduced(), lines, nodes)
        given = lines.segments, weights
        kernels = partial(sums.rate, *given), partial(jacobian.jacobian, *given)
        return Collisions(term, space, Sums(grid, lines.segments, *kernels))

    return assemble


def grid_of(system: FourWaves, space: Space, open_: bool) -> Grid:
    scale = partial(system.occupation, exponent=space.basis.exponent)
    return Grid(space, open_ and space.complete, scale)


class Sums:
    """Compiled sums over lines, by cell and power of the test function."""

    def __init__(self, grid: Grid, at: Segments, rate: Kernel, slopes: Kernel) -> None:
        self.grid, self._at, self._rate, self._slopes = grid, at, rate, slopes

    @classmethod
    def over_pairs(
        cls, grid: Grid, lines: Lines, system: FourWaves, weight: Callable[..., Array]
    ) -> "Sums":
        weights = lines.weights * lines.across * weight(*map(system.wave, lines.omega))
        given = lines.segments, weights, float(system.bosons)
        return cls(grid, given[0], partial(pairs.rate, *given), partial(pairs.jacobian, *given))

    def rate(self, state: Array) -> Array:
        return np.asarray(self._sum(self._rate, state, 1).sum(axis=(2, 3)))

    def jacobian(self, state: Array) -> Array:
        """The derivatives of the sums by the series, along a last axis."""
        return self.grid.by_series(self._sum(self._slopes, state, len(self.grid.edges) - 1))

    def _sum(self, kernel: Kernel, state: Array, columns: int) -> Array:
        series, firsts = self.grid.powers(state), self._at.firsts

        def share(start: int, stop: int) -> Array:
            out = aligned(*series.shape, columns, WIDTH)
            kernel(series, int(firsts.searchsorted(start)), int(firsts.searchsorted(stop)), out)
            return out

        return np.asarray(sum(in_shares(share, firsts[-1], 1 + _FOR_A_THREAD // columns)))


class Collisions(Operator):
    transports = True

    def __init__(self, term: Quartets, space: Space, sums: Sums) -> None:
        self._term, self._space, self._sums = term, space, sums

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        self._sums.grid.add_rate(self._sums.rate(state), rate)

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        self._sums.grid.add_rate(self._sums.jacobian(state), jacobian[:, self._space.spectrum])

    def caveat(self, now: Instant, state: Array) -> str | None:
        term = self._term
        return term.system.caveat(term.high * (1 + term.open), term.tolerance)

    def singularity(self, now: Instant, state: Array) -> str | None:
        space, series = self._space, self._space.series(state)
        action, energy = np.tensordot(space.elements.integrals[:2], series)
        front = space.edges[1:][
            (series[:, 0] / space.elements.widths * space.edges[1:] ** 0.5).argmax()
        ]
        if self._term.condenses or space.edges[0] > 0 or not front * action < _CONDENSING * energy:
            return None
        rate = np.zeros(len(state))
        self.add_rate(now, state, rate)
        change = space.elements.to_series(space.series(rate))
        if peak(space, series, change)[1] * _IMMINENT * now.time < 1:
            return None
        system = self._term.system
        return (
            f"n blows up at ω = 0 just after t = {now.time:.6g}: a condensate starts."
            + (" Set model.condensate = true to go on." if system.dimension == 3 else "")
            + (
                " `triwave blowup` gives the time and the exponent."
                if not system.has_triads
                else ""
            )
        )


def peak(space: Space, series: Array, change: Array) -> tuple[float, float]:
    """∫ n² dω, up to a factor, and the rate at which this `change` raises its logarithm."""
    weighted = series / space.elements.widths[:, None] / space.elements.norms
    square = float(np.vdot(weighted, series))
    return square, 2 * float(np.vdot(weighted, change)) / (square or 1.0)
