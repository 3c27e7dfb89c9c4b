"""The influence of each cell and step on the saved moments, by the adjoint of a run.

The gradients of ln M0 to ln M3 are carried back through the run's own factorisations. Where one is
large, the solution is faint now and large later.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array
from triwave.schemes.galerkin.influence import Influence
from triwave.schemes.galerkin.terms.base import Space
from triwave.stepping.rosenbrock import Step

_MOST_BYTES = 800e6  # of factorisations in double precision; a run that has more goes without
_MOST_TIMES = 3  # saved times whose moments are followed in sum, the last among them
_ROUGH = 20.0  # checked on `instability`, whose band is narrower than its first cell
_GONE = 1e-10  # of a moment's largest value; what is left below that counts as nothing


class _Entry(NamedTuple):
    time: float
    space: Space
    step: Step


class Verdict(NamedTuple):
    influence: Influence
    in_space: float
    """The largest relative change of a moment that one cell's error stands for."""
    in_time: float
    """The largest relative change of a moment by the errors of all steps together."""


class Tape:
    """The steps of a run. Once it is full it forgets them all."""

    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        self._bytes = 0

    def record(self, time: float, space: Space, step: Step) -> None:
        self._bytes += 8 * space.unknowns**2
        step = replace(step, matrix=step.matrix.rough())
        self._entries.append(_Entry(time, space, step))
        if self._bytes > _MOST_BYTES:
            self._entries.clear()

    def replay(self, saved: Array) -> Verdict | None:
        """For the moments now, and at some of the `saved` times before."""
        if not (entries := self._entries):
            return None
        times = np.array([entry.time for entry in entries])
        saved = np.append(saved[(saved > 0) & (saved < times[-1])], times[-1])[::-1]
        starts = set(times.searchsorted(saved[evenly(len(saved), _MOST_TIMES)]).tolist())
        peak = max(np.abs(entry.space.series(entry.step.end)[:, 0]).sum() for entry in entries)
        space, values, in_space = entries[-1].space, [], 0.0
        gradients, in_time = np.zeros((space.unknowns, 4)), np.zeros(4)
        for i, (_, earlier, step) in reversed(list(enumerate(entries))):
            gradients, space = _transferred(gradients, space, earlier), earlier
            series = space.series(step.end)
            if i in starts and series[:, 0].sum() > _GONE * peak:
                gradients = gradients + _of_moments(space, series)
            with np.errstate(all="ignore"):
                in_time += step.clock.error @ step.stages @ gradients
                at_end = _sizes(space, gradients)
                gradients = step.pull_back(gradients)
                values.append(np.maximum(at_end, _sizes(space, gradients)))
            if not values[-1].max() < 1e140:
                return None
            in_space = max(in_space, float((tails(series) * at_end).max()))
        influence = Influence(times, [entry.space.edges for entry in entries], values[::-1])
        return Verdict(influence, in_space, float(np.abs(in_time).max()))


def _of_moments(space: Space, series: Array) -> Array:
    count = space.size + 2
    nodes = legendre.nodes_in(space.edges, count)[0]
    means = legendre.at_gauss(space.size, count).T * legendre.gauss(count)[1][:, None]
    scaled = nodes / space.edges[-1]
    columns = [scaled**power @ means for power in range(4 - space.ledger.power)]
    if space.ledger.power:
        columns.append(
            np.pad(1 / scaled.mean(axis=1, keepdims=True), ((0, 0), (0, space.size - 1)))
        )
    return np.stack([space.state(each / np.abs(each * series).sum()) for each in columns], axis=1)


def _sizes(space: Space, gradients: Array) -> Array:
    """The largest root mean square of a gradient, as a function on each cell.

    A cell's error is orthogonal to its polynomials, so a gradient's rough part counts for more.
    """
    by_cell = gradients[: -len(space.ledger)].reshape(space.cells, space.size, gradients.shape[1])
    norms = 2.0 * np.arange(space.size) + 1
    norms[max(2, space.size - 2) :] *= _ROUGH**2
    return np.asarray(np.sqrt(np.einsum("jmc,m->jc", by_cell**2, norms).max(axis=1, initial=0)))


def _transferred(gradients: Array, later: Space, earlier: Space) -> Array:
    """A change of the mesh is a projection, and so its own adjoint."""
    if later is earlier:
        return gradients
    norms = 2 * np.arange(earlier.size) + 1
    result = np.zeros((earlier.unknowns, gradients.shape[1]))
    series = np.zeros((later.cells, earlier.size))
    for column, target in zip(gradients.T, result.T, strict=True):
        series[:, : later.size] = later.series(column) * np.diff(later.edges)[:, None]
        moved = legendre.transfer(later.edges, series * norms, earlier.edges)
        target[: moved.size] = (moved / norms / np.diff(earlier.edges)[:, None]).ravel()
    return result
