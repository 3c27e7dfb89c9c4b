"""A finite-volume scheme as an ordinary differential equation: cell integrals, then the ledger."""

from collections.abc import Callable

import numpy as np

from triwave import limits
from triwave.errors import InputError
from triwave.model.budget import Ledger
from triwave.model.problem import Problem
from triwave.model.schedule import Schedule
from triwave.model.system import Product
from triwave.model.terms.damping import Damping
from triwave.model.terms.source import Source
from triwave.model.terms.triads import Triads
from triwave.numerics.types import Array
from triwave.schemes.fv.diagonals import Diagonals
from triwave.schemes.fv.grid import Grid
from triwave.schemes.in_time import in_time

LEDGER = len(Ledger())
OUTFLOW, INJECTED, DISSIPATED, NUMERICAL = range(-LEDGER, 0)
FFT_FROM = 1600  # cells from which the FFT beats the pair tables

Operator = Callable[[Array], tuple[Array, float]]


def choose_operator(term: Triads, grid: Grid, weighted: bool) -> Operator:
    system = term.shapes[0].system
    if isinstance(system, Product) and grid.width and grid.cells >= FFT_FROM:
        from triwave.schemes.fv.fourier import Fourier

        return Fourier(system, grid, term.open, weighted)
    if grid.cells > limits.FV_CELLS:
        raise InputError(
            f"method.cells = {grid.cells} cannot fit in memory: its pair tables would take "
            f"{8 * grid.cells**2 / 1e9:.3g} GB. Use at most {limits.FV_CELLS} cells, a uniform "
            "grid with model.system = 'product', or the galerkin scheme."
        )
    return Diagonals(system, grid, term.open, weighted)


class Equation:
    def __init__(self, problem: Problem, grid: Grid, weighted: bool) -> None:
        self.grid, self._weighted = grid, weighted
        self._source = self._damping = None
        for term in problem.single.terms:
            match term:
                case Triads(in_time=None):
                    self.collisions = choose_operator(term, grid, weighted)
                case Source(schedule):
                    self._source = in_time(schedule, self._source_rates)
                case Damping(schedule):
                    self._damping = in_time(schedule, self._damping_rates)
                case _:
                    raise InputError(
                        f"The finite-volume schemes do not cover this {term.key}. "
                        "Set method.scheme = 'galerkin'."
                    )

    def damping(self, time: float) -> Array | None:
        """The mean damping rate of each cell."""
        return self._damping(time) if self._damping else None

    def rate(self, time: float, state: Array, held: Array | None = None) -> Array:
        """The rate of change, without a part `held` of the damping that the stepper applies."""
        amounts, x, rate = state[:-LEDGER], self.grid.centres, np.zeros(len(state))
        rate[:-LEDGER], rate[OUTFLOW] = self.collisions(amounts)
        if not self._weighted:
            rate[NUMERICAL] = x @ rate[:-LEDGER] + rate[OUTFLOW]
        if self._source:
            rate[:-LEDGER] += self._source(time)
            rate[INJECTED] = x @ self._source(time)
        if self._damping:
            loss = (self._damping(time) - (0 if held is None else held)) * amounts
            rate[:-LEDGER] -= loss
            rate[DISSIPATED] = x @ loss
        return rate

    def damp(self, change: Array) -> Array:
        """A `change` of the amounts by damping as a change of state, ledger included."""
        result = np.append(change, np.zeros(LEDGER))
        result[DISSIPATED] = -self.grid.centres @ change
        return result

    def _source_rates(self, schedule: Schedule, time: float) -> Array:
        return self.grid.amounts(schedule.profile, schedule.panels(time), time)[0]

    def _damping_rates(self, schedule: Schedule, time: float) -> Array:
        integrals = self.grid.integrals(schedule.profile, schedule.panels(time), time)
        return integrals / np.diff(self.grid.edges)
