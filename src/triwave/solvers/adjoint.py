"""What an error at each time and frequency does to the saved moments, by the adjoint of a run.

The gradients of ln M0 to ln M3 are carried back through the run's own factorisations. Where one is
large, the solution is faint now and large later. Several populations are followed in their mean.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.basis import Elements
from triwave.numerics.tails import tails
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array
from triwave.schemes.galerkin.space import Space, Spaces
from triwave.solution.distance import FAINT
from triwave.stepping.rosenbrock import Step

_MOST_BYTES = 800e6  # of factorisations; a run that has more goes without
_MOST_TIMES = 3  # saved times whose moments are followed in sum, the last among them
_REPEATED = 100.0  # the steps of a usual run, in each of which an error is made again


@dataclass(frozen=True)
class Influence:
    """The largest relative change of a saved moment per unit error in one population, by step and
    by cell."""

    times: Array
    edges: list[Array]
    values: list[Array]
    by_cells: float
    """The largest such change by the error that one cell of the run had."""

    def __call__(self, time: float, cells: Elements, _series: Array) -> Array:
        """The weights on other cells: for each, the largest influence that it overlaps."""
        step, edges = min(int(self.times.searchsorted(time)), len(self.times) - 1), cells.edges
        known, values = self.edges[step], self.values[step]
        first = legendre.cell_of(known, edges[:-1] * (1 + 1e-12))
        last = legendre.cell_of(known, edges[1:] * (1 - 1e-12))
        found = np.maximum(np.maximum.reduceat(values[: last[-1] + 1], first), values[last])
        to_come = _REPEATED * (1 - step / len(self.times))
        beyond = np.maximum(edges[1:] / known[-1], 1) ** (3 - cells.basis.power)  # as M3 weighs it
        return np.asarray(to_come * found * beyond * cells.scales)


class _Entry(NamedTuple):
    time: float
    spaces: Spaces
    step: Step


class Tape:
    """The steps of a run. Once it is full it forgets them all."""

    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        self._bytes = 0

    def record(self, time: float, spaces: Spaces, step: Step) -> None:
        self._bytes += 8 * step.matrix.entries
        self._entries.append(_Entry(time, spaces, step))
        if self._bytes > _MOST_BYTES:
            self._entries.clear()

    def replay(self, saved: Array, floors: Array, lowest: int) -> list[Influence] | None:
        """Each population's influence on its moments from the `lowest` order on. These are taken
        now, and at some earlier `saved` times at which its energy is above its floor."""
        if not (entries := self._entries):
            return None
        times = np.array([entry.time for entry in entries])
        saved = np.append(saved[(saved > 0) & (saved < times[-1])], times[-1])[::-1]
        starts = set(times.searchsorted(saved[evenly(len(saved), _MOST_TIMES)]).tolist())
        energies = np.array([_energies(each.spaces, each.step.end) for each in entries])
        counted = energies > np.maximum(FAINT * energies.max(axis=0), floors)
        spaces, values, largest = entries[-1].spaces, [], np.zeros(len(floors))
        gradients = np.zeros((spaces.unknowns, 4))
        for i, (_, earlier, step) in reversed(list(enumerate(entries))):
            if earlier is not spaces:
                pairs = zip(spaces.each(gradients.T), earlier.parts, strict=True)
                gradients = np.vstack([_transferred(own.T, x, y) for (x, own), y in pairs])
            spaces, series = earlier, earlier.series(step.end)
            for place in np.flatnonzero(counted[i] & (i in starts)).tolist():
                space, columns = spaces[place], spaces.split(gradients.T)[place]
                for column, weights in list(zip(columns, space.elements.integrals, strict=True))[
                    lowest:
                ]:
                    moment = np.abs(weights * series[place]).sum()
                    column += space.state(weights / moment / len(floors))
            with np.errstate(all="ignore"):
                at_end = _sizes(spaces, gradients)
                gradients = step.pull_back(gradients)
                values.append(np.maximum(at_end, _sizes(spaces, gradients)))
            if not values[-1].max() < 1e140:
                return None
            cells = spaces[0].elements
            inexact = cells.widths > cells.size * cells.basis.measure.stride
            errors = np.array([tails(each) for each in series]) * cells.scales * inexact
            largest = np.maximum(largest, (errors * at_end).max(axis=1))
        edges = [entry.spaces[0].edges for entry in entries]
        return [
            Influence(times, edges, [each[place] for each in values[::-1]], float(effect))
            for place, effect in enumerate(largest)
        ]


def _energies(spaces: Spaces, state: Array) -> list[float]:
    return [float(np.vdot(x.elements.integrals[1], x.series(y))) for x, y in spaces.each(state)]


def _functions(space: Space, gradients: Array) -> Array:
    """Each gradient as a function of ω: Legendre coefficients, shaped (cells, size, gradients)."""
    cells, by_cell = space.elements, gradients[space.spectrum].reshape(space.cells, space.size, -1)
    by_moment = by_cell if cells.inverse_gram is None else cells.inverse_gram.mT @ by_cell
    return np.asarray(by_moment * cells.norms[:, None])


def _sizes(spaces: Spaces, gradients: Array) -> Array:
    """The largest root mean square of a gradient, by population and cell."""
    squares = [
        1 / x.elements.norms @ _functions(x, own.T) ** 2 for x, own in spaces.each(gradients.T)
    ]
    return np.asarray(np.sqrt(np.max(squares, axis=2)))


def _transferred(gradients: Array, later: Space, earlier: Space) -> Array:
    """A change of the mesh is a projection, and so its own adjoint."""
    ours, theirs = earlier.elements, later.elements
    functions = (_functions(later, gradients) * theirs.widths[:, None, None]).transpose(2, 0, 1)
    moved = np.stack(
        [legendre.transfer(theirs.x, each.copy(), ours.x) for each in functions], axis=2
    )
    moved /= ours.widths[:, None, None] * ours.norms[:, None]
    result = np.zeros((earlier.unknowns, gradients.shape[1]))
    result[earlier.spectrum] = (moved if ours.gram is None else ours.gram.mT @ moved).reshape(-1, 4)
    result[earlier.scalars] = gradients[later.scalars]
    return result
