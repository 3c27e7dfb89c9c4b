"""What an error in each unknown counts for. Steps and cells are judged in these weights."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from triwave.model.population import Population
from triwave.model.problem import Problem
from triwave.model.terms.transfer import Departure
from triwave.numerics.basis import Elements
from triwave.numerics.jit import jit
from triwave.numerics.types import TINY, Array, Indices
from triwave.schemes.galerkin.space import Space

# By the root of the basis. M2 and M3 converge faster than the spectra if ω³ is a test function.
_OF_MOMENTS = {1: np.array([0.5, 1, 0.05, 0.05]), 3: np.array([0.5, 1, 0.1, 0.3])}
_OF_ENERGY_BELOW = 3.0
_FAINTEST = 1e-3  # s₀: the share below which a cell's relative accuracy is let go
_ROUND_OFF = 1e-14  # of the largest energy so far
LEFT_BEHIND = 0.01  # the same over the tolerance, for the noise in a domain that has emptied
_FROM_NOTHING = 1e-6  # the same of a step that starts from nothing
_FEW = 0.01  # the share of what is to come, from which errors count in full
_MOST_AHEAD = 1e3  # steps over which a growth is extrapolated
_FAINT_STREAM = 1e-4  # of what its largest rate would take: a stream's least scale
_AHEAD_ON_FIXED_CELLS = 30.0
_OF_SURVIVORS = 3.0  # the relative error of a cell that may be all that is left, over the tolerance

Emphasis = Callable[[float, Elements, Array], Array]
"""From a time and a series to further weights of the cells, which count where they are larger."""


class Forecast(NamedTuple):
    """From a looser run, at its saved times."""

    times: Array
    values: Array
    """The sizes of M0 to M3, and then of the scalars."""


class Weights:
    """The weights of one population, by its own size.

    `tolerance` is the one that the user asked for, so that all runs neglect the same.
    """

    def __init__(
        self,
        problem: Problem,
        population: Population,
        tolerance: float,
        emphasis: Emphasis | None,
        tighter: float = 1.0,
    ) -> None:
        """A run that is `tighter` than the tolerance is one after a miss, whose cause may be that
        the first few particles multiply. It follows them from still fewer."""
        self._few = _FEW / max(tighter, 1.0) ** 2
        self._times, self._population = problem.times, population
        self._orders = np.array([line.budget.order for line in population.ledger.lines])
        self._tolerance, self._emphasis = tolerance, emphasis
        self._floor, self._tried = problem.negligible_energy(population), 0.0
        empties = any(term.empties for term in population.terms)
        self._negligible = max(_ROUND_OFF, LEFT_BEHIND * tolerance * empties)
        # A number that diverges as 1/√ω has the share `tolerance` below this size.
        self._smallest = population.smallest_mode * (
            1 if population.number_diverges else tolerance**2
        )
        self._largest, self._coming = np.zeros((2, len(population.scalars)))
        self._selections = [x.selection for x in population.of_kind(Departure) if x.selection]
        self.fills = bool(problem.carried or population.upstream or population.nucleation)
        """Whether it is a vessel that may fill from nothing, and so has a floor for each moment."""
        self._was_empty, self._carried = False, problem.carried
        self._reached, self._expected, self._kept, self._held, self._scale = np.zeros((5, 4))
        """M0 to M3. `_held` has the largest so far; `_scale` also covers the next saved time."""
        self.upstream: list[Weights] = []
        self.noise: Array = np.zeros(4)
        """The M0 to M3 that round-off in the populations upstream can leave here."""
        self.forecast: Forecast | None = None
        self.endless = problem.endless

    @property
    def floor(self) -> float:
        """An energy that counts as nothing."""
        return max(self._floor, self._tried)

    @property
    def least(self) -> Array:
        """M0 to M3 are taken to be at least these. Under growth each has a floor of its own, since
        particles can lose their mass and keep their number."""
        return np.maximum(self._expected, self._negligible * self._reached + self.noise)

    def is_nothing(self, amounts: Array) -> bool:
        """Whether M0 to M3 of these sizes are all noise."""
        few = self._negligible * np.maximum(self._expected, self._reached)
        return bool((amounts <= few + self.noise).all())

    def observe(self, space: Space, state: Array) -> None:
        """Raise the floors to what the run has now reached."""
        held = contents(space, state)[:4]
        self._held, self._kept = (
            np.maximum(self._held, held),
            self._expected * (held.any() and not self._carried),
        )
        for each in self.upstream:
            self.noise = np.maximum(self.noise, _ROUND_OFF * each._held)
        energy, self._was_empty = float(held[1]), self._was_empty or self.is_nothing(held)
        self._reached, self._scale = self._held * self.fills, np.maximum(self._scale, held)
        self.raise_floor(energy)
        self._floor, self._tried = self.floor if energy else self._floor, 0.0
        self._largest = np.maximum(self._largest, np.abs(state[space.scalars]))

    def raise_floor(self, energy: float) -> None:
        self._floor = max(self._floor, self._negligible * energy)

    def set_expected(
        self, before: Array, after: Array, share: float, time: float, length: float
    ) -> None:
        """Give what starts from nothing a scale, from a step that is tried.

        The `contents` go from `before` to `after` in the last `share` of that step. Particles that
        fill an empty vessel, and a scalar that leaves 0, are measured against what there will be at
        the next saved time. A forecast says that. Without one, a population is expected to get as
        large as those upstream; and with none upstream, the step's growth is taken to go on and to
        accelerate. Waves take a floor from their first step. None of this outlasts a step that
        fails, which may end at any size.
        """
        saved, known, rises = self._times, self.forecast, (1 - before / (after + TINY)) / share
        coming = saved[saved[:-1].searchsorted(time, side="right")]
        most = _MOST_AHEAD if self._carried or not before[0] else _AHEAD_ON_FIXED_CELLS
        steps = 0.0 if self.endless else min((coming - time) / length, most)
        expected = after * (1 + rises.clip(0, 1) * steps / 4) ** 4
        if known:
            later = known.values[known.times[:-1].searchsorted(coming)]
            expected = np.maximum(later, self._negligible * known.values.max(axis=0))
        self._scale = np.maximum(self._held, expected[:4])
        if not known:
            expected[:4] = np.max([expected[:4], *(each._scale for each in self.upstream)], axis=0)
        fills, from_zero = self.fills, [x.initial == 0 for x in self._population.scalars]
        self._coming = self._few**2 * expected[4:] * (from_zero if fills else self._largest == 0)
        if fills and self._was_empty and not self.endless:
            # On fixed cells a floor that fell would bare the errors that it had let through.
            self._expected = np.maximum(self._few * expected[:4], self._kept * (not known))
        elif rises[1] >= 1:
            # On the way to a steady state, the first front of the nuclei need not be followed.
            self._tried = after[1] * (1 if self.endless and fills else _FROM_NOTHING)
            self._floor = self.floor if self.endless else self._floor

    def of_cells(self, time: float, cells: Elements, series: Array) -> Array:
        """The weight of each cell's series.

        With u = Σ_q a_q ∂ ln M_q/∂(series) and the cell's share s = u·series, it is u/√(s + s₀). So
        the relative error may grow only as s^(−1/2), since what is faint now may be all that is
        left later. A cascade drains high frequencies first, so a cell is also held to the energy up
        to it. If a forecast says that only the share f will be left, cells down to that share are
        held to their own size. A stream that selects by size is weighed like a spectrum of its own.
        """
        amounts = np.maximum(np.abs(series[:, 0]), np.abs(series[:, 1]) / 3)
        parts = cells.integrals[:, :, 0].copy()
        if cells.basis.power:
            parts[0] *= cells.edges[1:] / (cells.edges[1:] + self._smallest)
        moments = np.maximum(parts @ amounts, self.least)
        if not (self.least.all() or moments[1] > 1e-30 * self.floor):
            return np.asarray(parts[1] / self.floor)
        left = self._left(time, moments)
        weights = _by_shares(_OF_MOMENTS[cells.basis.root], parts, amounts, moments, left)
        for sizes, rates in self._selections:
            at_edges = np.interp(cells.edges, sizes, rates)
            taken = parts * np.maximum(at_edges[1:], at_edges[:-1])
            flows = np.maximum(taken @ amounts, _FAINT_STREAM * moments) + TINY
            own = (_OF_MOMENTS[cells.basis.root] / flows) @ taken
            weights = np.maximum(weights, own / np.sqrt(own * amounts + _FAINTEST))
        for term in self._population.terms:
            weights = weights + term.emphasis(cells, amounts)
        if not self.least.all():
            weights *= moments[1] / (moments[1] + self.floor)
        if self._emphasis:
            weights = np.maximum(weights, self._emphasis(time, cells, series))
        return np.asarray(weights)

    def of_state(self, time: float, space: Space, state: Array) -> Array:
        """Each block has its own scale. That of a line is its budget's moment, plus all that has
        passed through that budget."""
        weights, held = np.empty(space.unknowns), np.maximum(contents(space, state)[:4], self.least)
        of_cells = self.of_cells(time, space.elements, space.series(state))
        weights[space.spectrum] = of_cells.repeat(space.size)
        lines = self._orders, state[space.budget], weights[space.budget]
        _of_lines(*lines, held, self.floor, space.edges[-1])
        if not space.names:
            return weights
        known = zip(self._population.scalars, state[space.scalars], self._largest, strict=True)
        scales = self._coming + [
            each.scale(x, most, held[0], self._tolerance) for each, x, most in known
        ]
        weights[space.scalars] = 1 / np.where(scales, scales, 1)
        return weights

    def _left(self, time: float, moments: Array) -> float:
        """The least share of a moment that is left at a later saved time, and is not nothing."""
        if not (known := self.forecast):
            return 1.0
        later = known.values[known.times > time, :4]
        later = later[later[:, 1] > self.floor + self.noise[1]]
        return float((later / (moments + TINY)).min(initial=1.0).clip(self._negligible))


def contents(space: Space, state: Array) -> Array:
    """Roughly M0 to M3, with noise of either sign counted as content; and the scalars' sizes."""
    return _contents(space.elements.integrals, state, len(space.names))


@jit
def _contents(integrals: Array, state: Array, scalars: int) -> Array:
    found = np.zeros(4 + scalars)
    for order in range(4):
        for cell in range(integrals.shape[1]):
            found[order] += integrals[order, cell, 0] * abs(state[cell * integrals.shape[2]])
    for scalar in range(scalars):
        found[4 + scalar] = abs(state[len(state) - scalars + scalar])
    return found


@jit
def _by_shares(factors: Array, parts: Array, amounts: Array, moments: Array, left: float) -> Array:
    """The larger of u/min(√(s + s₀), 3(s + left)) and 3·∂ ln(energy up to the cell)/∂(series)."""
    weights, below = np.empty(len(amounts)), _OF_ENERGY_BELOW * _FAINTEST * moments[1]
    for cell in range(len(amounts)):
        gradient = 0.0
        for order in range(4):
            gradient += factors[order] / (moments[order] + TINY) * parts[order, cell]
        share = gradient * amounts[cell]
        below += parts[1, cell] * amounts[cell]
        relative = gradient / min(np.sqrt(share + _FAINTEST), _OF_SURVIVORS * (share + left))
        weights[cell] = max(relative, _OF_ENERGY_BELOW * parts[1, cell] / below)
    return weights


@jit
def _of_lines(
    orders: Indices, amounts: Array, weights: Array, moments: Array, floor: float, top: float
) -> None:
    """Fill the `weights` of the ledger: 1/(M_q + Σ|lines of that budget| + floor·top^(q − 1))."""
    for line in range(len(orders)):
        scale = moments[orders[line]] + floor / top ** (1 - orders[line])
        for other in range(len(orders)):
            scale += abs(amounts[other]) if orders[other] == orders[line] else 0.0
        weights[line] = 1 / scale
