"""A stationary state of the Galerkin scheme, by Newton's method and refinement in turn."""

import math
from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from triwave.cases.sections import Method
from triwave.errors import SolverError, Unresolved
from triwave.model.budget import ENTERS, LEAVES
from triwave.model.problem import Problem
from triwave.numerics.basis import Elements
from triwave.numerics.blocks import BlockMatrix
from triwave.numerics.invariant import Invariant
from triwave.numerics.types import TINY, Array, Indices
from triwave.schemes.galerkin.mesh import Mesh
from triwave.schemes.galerkin.settings import Settings
from triwave.solution.distance import Distance, Floor, distance
from triwave.solution.spectra import Spectrum
from triwave.solvers.meshed import MeshedRun
from triwave.stepping.continuation import eigenvalues, find_root

_OF_NEIGHBOURS = 0.3  # the weight of a cell's error against the energy near it
# Of its terms: a sum of rates that is smaller vanishes. Without a source, the noise that a loose
# run loses through an open top must not count as a loss.
_CONSERVED = 1e-7, 1e-5
_NEUTRAL = 1e-3  # a growth rate times the slow time, under which it counts as zero
_MOST_ROUNDS = 60
_EMPTY = 0.01  # the share of the mass that a shorter domain may do without


def by_neighbours(_time: float, cells: Elements, series: Array) -> Array:
    """Weights that hold each cell to its own energy, unless it is far below its neighbours'."""
    centres = cells.edges[1:] + cells.edges[:-1]
    ratios = np.minimum.outer(centres, centres) / np.maximum.outer(centres, centres)
    nearby = (np.abs(series[:, 0]) * cells.scales * ratios**4).max(axis=1)
    weights = _OF_NEIGHBOURS * cells.scales / (nearby + TINY) * nearby.any()
    return np.append(0, weights[1:])


class Stationary(MeshedRun):
    """It must first `adopt` the state of another run. `scale` is a slow time of the problem.

    On a branch, `value` is that of the key, and `kept` the number of conserved quantities: at a
    fold, one more would seem to be.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        settings: Settings,
        scale: float,
        value: float = math.nan,
        kept: int | None = None,
    ) -> None:
        super().__init__(problem, method, settings, [by_neighbours] * len(problem.starts))
        self.scale, self.value, self._kept, self.iterations = scale, value, kept, 0

    def take(self, frame: Spectrum) -> None:
        """Start from a stored state, of this degree."""
        parts = [frame.part(each.name) for each in self.problem.starts]
        edges = parts[0].edges
        spaces = self._spaces_of(meshes := [Mesh(edges, np.zeros(len(edges), int), edges)])
        state = np.concatenate(
            [x.state(y.values) for x, y in zip(spaces.parts, parts, strict=True)]
        )
        state[spaces.scalars] = [frame.scalars[name] for name in spaces.names]
        self.place(meshes, state, spaces)

    def converge(self) -> None:
        for _ in range(_MOST_ROUNDS):
            self._newton()
            if not self.refine():
                return
        raise SolverError("The grid of the steady state did not settle. Loosen method.tolerance.")

    @property
    def free(self) -> Indices:
        """The unknowns that can change: all but the budget and the unused coefficients."""
        space, inverse = self.spaces[0], self.spaces[0].elements.inverse_gram
        used = np.ones((space.cells, space.size)) if inverse is None else inverse.any(axis=2)
        return np.flatnonzero(np.concatenate([x.state(used, 0, 1) for x in self.spaces.parts]))

    def jacobian(self, state: Array) -> BlockMatrix:
        return self.equation.jacobian(0.0, state).restricted(self.free)

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The eigenvalues of the Jacobian at the converged state."""
        jacobian = self.jacobian(self.y)
        return eigenvalues(jacobian, 1 / self.w[self.free], self.scale, self.conserved(jacobian))

    def eigenvalues_on_half(self) -> NDArray[np.complex128] | None:
        """The eigenvalues if the domain were half as long; None if the state needs more of it.

        Growth carries a disturbance far beyond the particles, whereas collisions need partners.
        """
        space, growth = self.spaces[0], self.problem.populations[0].growth
        if not (growth and growth.open):
            return None
        top = space.elements.x[[0, -1]].mean() ** space.basis.root
        for series in self.spaces.series(self.y):
            below, whole = space.elements.cumulative(series, 1, np.array([top, np.inf]))
            if below < (1 - _EMPTY) * whole:
                return None
        short = copy(self)
        edges = np.append(space.edges[space.edges < 0.99 * top], top)
        short.regrid([Mesh(edges, np.zeros(len(edges), int), edges)])
        vars(short).pop("eigenvalues", None)
        return short.eigenvalues

    @property
    def unstable(self) -> int:
        """How many modes grow. Slower rates cannot be told from those that vanish toward ω = 0."""
        return int(np.count_nonzero(self.eigenvalues.real > _NEUTRAL / self.scale))

    def conserved(self, jacobian: BlockMatrix | None = None) -> list[Invariant]:
        """The sums of budgets' moments and of scalars that the equation keeps.

        There is a stationary state for each of their values, and the initial data picks one.
        """
        if self._kept == 0:
            return []
        spaces, free = self.spaces, self.free
        jacobian = self.jacobian(self.y) if jacobian is None else jacobian
        sizes = np.minimum(1 / self.w, np.where(self.y, np.abs(self.y), np.inf))[free]
        own = [
            np.pad(space.invariant(budget).weights, (part.start, spaces.unknowns - part.stop))
            for space, part in zip(spaces.parts, spaces.slices, strict=True)
            for budget in space.ledger.budgets
        ]
        scalars = np.eye(len(spaces.names), spaces.unknowns, spaces.scalars.start)
        rows, passing = np.vstack([own, scalars])[:, free], self.equation.rate(0.0, self.y)
        gross = np.abs(rows) @ (abs(jacobian) @ sizes) + TINY
        net = np.hstack([jacobian.after(rows) * sizes, rows @ passing[free, None]]) / gross[:, None]
        mixes, strengths, _ = np.linalg.svd(net, full_matrices=False)
        least = _CONSERVED[not any(each.source for each in self.problem.populations)]
        count = self._kept or np.count_nonzero(strengths < least)
        kept = mixes.T[len(rows) - count :] / gross @ rows
        return [Invariant(each, each * sizes / np.abs(each * sizes).max()) for each in kept]

    def current(self) -> Spectrum:
        """The steady spectrum. Its ledgers hold the rates of the lines, without the operator's
        round-off."""
        state = np.where(self.spaces.mask(budget=True), self.equation.rate(0.0, self.y), self.y)
        for space, own in self.spaces.each(state):
            power = own[space.budget]
            for budget in space.ledger.budgets:
                signs = np.array(space.ledger.signs(budget))
                if abs(imbalance := signs @ power) < 1e-9 * power[signs == ENTERS].sum():
                    power[np.argmax(power * (signs == LEAVES))] -= imbalance
        return self._frames.of(self.scale, self.spaces, state, self.equation.transport(0.0, self.y))

    def _whole(self, unknowns: Array) -> Array:
        state = self.y.copy()
        state[self.free] = unknowns
        return state

    def _newton(self) -> None:
        free = self.free
        found = self._root(
            lambda unknowns: self.equation.rate(0.0, self._whole(unknowns))[free],
            lambda unknowns: self.jacobian(self._whole(unknowns)),
            self.y[free],
            1 / self.w[free],
            self.conserved(),
        )
        self.place(self.meshes, self._whole(found), self.spaces)

    def _root(
        self,
        rate: Callable[[Array], Array],
        jacobian: Callable[[Array], BlockMatrix],
        start: Array,
        sizes: Array,
        kept: list[Invariant],
    ) -> Array:
        tolerance = 0.1 * self.settings.tolerance
        if (found := find_root(rate, jacobian, start, sizes, self.scale, tolerance, kept)) is None:
            raise Unresolved(
                "No steady state was found: Newton's method did not converge from the spectrum "
                "that a run approached. Follow the spectrum with `triwave run`."
            )
        self.iterations += found[1]
        return found[0]


def between(first: Stationary, second: Stationary) -> Distance:
    floors = [Floor(noise=each.noise) for each in first.weights]
    return distance([first.current()], [second.current()], first.problem, floors)
