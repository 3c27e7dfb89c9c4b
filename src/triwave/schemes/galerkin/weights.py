"""What an error in each unknown counts for. Steps and cells are judged in these weights."""

from collections.abc import Callable

import numpy as np

from triwave.model.budget import CONDENSATE, SEED
from triwave.model.problem import Problem
from triwave.numerics.basis import Elements
from triwave.numerics.legendre import at_bottom
from triwave.numerics.types import TINY, Array
from triwave.schemes.galerkin.space import Space

_OF_MOMENTS = np.array([0.5, 1, 0.05, 0.05])  # M2 and M3 converge faster than the two spectra
_OF_ENERGY_BELOW = 3.0
_FEW = 0.01  # the share of the expected nuclei from which their errors count in full
_LEAST = 1e-100  # of that factor, by which others are divided
_OF_NUMBER = 0.5  # the share of the expected nuclei that the number is taken to be, at least
_OF_SEED = 0.01  # the relative error that a step may make in a small condensate
_OF_ACTION = 0.1  # the share of the action up to which it is small
_FAINTEST = 1e-3  # s₀: the share below which a cell's relative accuracy is let go
_ROUND_OFF = 1e-14  # of the largest energy so far
_LEFT_BEHIND = 0.01  # the same over the tolerance, for the noise in a domain that has emptied
_FROM_NOTHING = 1e-6  # the same of a step that starts from nothing; and of a scalar's largest value

Emphasis = Callable[[float, Elements, Array], Array]
"""From a time and a series to further weights of the cells, which count where they are larger."""


class Weights:
    """`tolerance` is the one that the user asked for, so that all runs neglect the same."""

    def __init__(self, problem: Problem, tolerance: float, emphasis: Emphasis | None) -> None:
        self._emphasis, self._floor, self._tried = emphasis, problem.negligible_energy, 0.0
        self._terms, self._saved, self.share = problem.terms, problem.times, 1.0
        """The factor of all the spectrum's weights."""
        self.forecast: Array | None = None
        """M0 and M1 at the saved times, from another run."""
        self.expects_nuclei, self._number = problem.nucleates, 0.0
        self.endless = False
        empties = any(term.empties for term in problem.terms)
        self._negligible = max(_ROUND_OFF, _LEFT_BEHIND * tolerance * empties)
        # A number that diverges as 1/√ω has the share `tolerance` below this size.
        self._smallest = problem.smallest_mode * (1 if problem.number_diverges else tolerance**2)
        self._largest, self._loosely = np.zeros(len(problem.scalars)), _OF_SEED / tolerance

    @property
    def floor(self) -> float:
        """An energy that counts as nothing."""
        return max(self._floor, self._tried)

    def observe(self, space: Space, state: Array) -> None:
        """Raise the floors to what the run has now reached."""
        self.raise_floor(energy := _energy(space, state))
        self._floor, self._tried = self.floor if energy else self._floor, 0.0
        self._largest = np.maximum(self._largest, np.abs(state[space.scalars]))

    def raise_floor(self, energy: float) -> None:
        self._floor = max(self._floor, self._negligible * energy)

    def foresee(self, space: Space, start: Array, end: Array, time: float, length: float) -> None:
        """From a step that is tried, so that a start from nothing has a scale.

        While nuclei are few beside those of the next saved time, their errors count for little.
        Without a forecast of those, the present growth is taken to go on and to accelerate.
        Any other start takes its floor from the first step, but keeps it only if that step is
        accepted: one that fails may end at any size.
        """
        if self.expects_nuclei:
            # What is negative is noise from a step across the onset, and so counts as growth.
            contents = np.array([space.series(start)[:, 0], np.abs(space.series(end)[:, 0])])
            before, after = contents @ space.elements.integrals[:2, :, 0].T + TINY
            coming = self._saved.searchsorted(time, side="right")
            gain = (1 - before / after).clip(0) * (self._saved[coming] - time) / length
            expected = after * (1 + gain / 2) ** 2
            if self.forecast is not None:
                expected = self.forecast[coming] + TINY
                self._number = _OF_NUMBER * expected[0]
            self.share = float((after / np.maximum(_FEW * expected, after)).max(initial=_LEAST))
        elif _energy(space, start) == 0:
            self._tried = _FROM_NOTHING * _energy(space, end)
            self._floor = self.floor if self.endless else self._floor

    def of_cells(self, time: float, cells: Elements, series: Array) -> Array:
        """The weight of each cell's series.

        With u = Σ_q a_q ∂ ln M_q/∂(series) and the cell's share s = u·series, it is u/√(s + s₀). So
        the relative error may grow only as s^(−1/2), since what is faint now may be all that is
        left later. A cascade drains high frequencies first, so a cell is also held to the energy up
        to it.
        """
        contents = np.maximum(np.abs(series[:, 0]), np.abs(series[:, 1]) / 3)
        parts = cells.integrals[:, :, 0].copy()
        if cells.basis.power:
            parts[0] *= cells.edges[1:] / (cells.edges[1:] + self._smallest)
        moments = parts @ contents
        if not moments[1] > 1e-30 * self.floor:
            return np.asarray(parts[1] / self.floor)
        moments[0] = max(moments[0], self._number * self.share)
        weights = (_OF_MOMENTS / (moments + TINY)) @ parts
        weights /= np.sqrt(weights * contents + _FAINTEST)
        below = (parts[1] * contents).cumsum() + _OF_ENERGY_BELOW * _FAINTEST * moments[1]
        weights = np.maximum(weights, _OF_ENERGY_BELOW * parts[1] / below)
        for term in self._terms:
            weights = weights + term.emphasis(cells, contents)
        weights *= self.share * moments[1] / (moments[1] + self.floor)
        if self._emphasis:
            weights = np.maximum(weights, self._emphasis(time, cells, series))
        return np.asarray(weights)

    def of_state(self, time: float, space: Space, state: Array) -> Array:
        """Each block has its own scale."""
        series, weights = space.series(state), np.empty(space.unknowns)
        of_cells = self.of_cells(time, space.elements, series)
        weights[space.spectrum] = of_cells.repeat(space.size)
        weights[space.budget] = 1 / self._budget_scales(space, state)
        scalars = np.abs(state[space.scalars]) + _FROM_NOTHING * self._largest
        if CONDENSATE in space.names:
            place = space.names.index(CONDENSATE)
            action = space.elements.integrals[0, :, 0] @ np.abs(series[:, 0])
            held = abs(state[space.scalar(CONDENSATE)]) + SEED * action
            scalars[place] = held + min(held * self._loosely, action * _OF_ACTION)
        weights[space.scalars] = 1 / np.where(scalars, scalars, 1)
        if space.moves:
            weights[space.shifts] = _of_edges(space.elements, of_cells, series)
        return weights

    def _budget_scales(self, space: Space, state: Array) -> Array:
        """For each line: its budget's moment, plus all that has passed through that budget."""
        held = space.elements.integrals[:, :, 0] @ np.abs(space.series(state)[:, 0])
        orders = np.array([line.budget.order for line in space.ledger.lines])
        passed = (orders[:, None] == orders) @ np.abs(state[space.budget])
        floors = self.floor / space.edges[-1] ** (1 - orders)
        return np.asarray((held[orders] + passed) / self.share + floors)


def _energy(space: Space, state: Array) -> float:
    return float(space.elements.integrals[1, :, 0] @ np.abs(space.series(state)[:, 0]))


def _of_edges(cells: Elements, weights: Array, series: Array) -> Array:
    """The errors of neighbouring edges are alike, so a cell is displaced and hardly stretched.

    That changes the density by its variation: within the cells beside the edge, and across it.
    """
    values = series / cells.widths[:, None]
    left, right = values @ at_bottom(cells.size), values.sum(axis=1)
    within = weights * (np.abs(values[:, 1:]).sum(axis=1) + np.abs(series[:, 0]) / cells.x[1:])
    across = np.abs(left[1:] - right[:-1]) * np.minimum(weights[1:], weights[:-1])
    inner = within[1:] + within[:-1] + across + _FAINTEST / cells.x[1:-1]
    return np.concatenate([inner[:1], inner, inner[-1:]])
