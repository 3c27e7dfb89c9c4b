"""Breakage: ∫ S(a) N(a) [∫₀^a φ f dω − φ(a)] da, by a Gauss rule over the parents a.

The fragments' mass is scaled to that of the parent, so the budget closes under any quadrature.
"""

import math

import numpy as np

from triwave.errors import InputError
from triwave.model.evaluation import checked
from triwave.model.fragments import Fragments
from triwave.model.schedule import Schedule
from triwave.model.terms.breakage import DUST, Breakage
from triwave.numerics import legendre
from triwave.numerics.panels import NODES, distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import Assembler, Operator, Space
from triwave.schemes.in_time import in_time

_GRADED = 4.0 ** -np.arange(1, 4)  # cuts in a cell that touches 0
_SHATTERING = 1e3  # breakups of a particle in the time so far, if their rate still runs away
_RUNAWAY = 100.0  # d ln rate / d ln t


def assembler(term: Breakage, size: int) -> Assembler:
    history: list[tuple[float, float]] = []
    return lambda space: _Breakage(term, space, history)


class _Breakage(Operator):
    transports = True

    def __init__(self, term: Breakage, space: Space, history: list[tuple[float, float]]) -> None:
        edges, size, self._history = space.edges, space.size, history
        extra = [edges[1] * _GRADED, np.divide.outer(edges, term.fragments.marks).ravel()]
        extra += [schedule.edges[schedule.edges > edges[1]] for schedule in term.schedules]
        cuts = distinct(np.concatenate([edges, *extra]).clip(edges[0], edges[-1]))
        parents, weights = (x.ravel() for x in legendre.nodes_in(cuts, size + 4))
        cells, basis = legendre.basis_at(edges, parents, size)
        tests = np.zeros((len(parents), space.unknowns))
        tests[np.arange(len(parents))[:, None], size * cells[:, None] + np.arange(size)] = basis
        self._parents, self._masses = parents, tests * (weights / np.diff(edges)[cells])[:, None]
        """From a state to the mass at each parent's node."""
        self._partners = None
        if isinstance(term.cause, Schedule):
            self._rates = in_time(term.cause, self._rates_at)
        else:
            kernel = checked(term.cause, term.cause.label, {"a": parents[:, None], "b": parents})
            self._partners = kernel / parents @ self._masses
        moved = _fragments(term.fragments, space, parents)
        moved[:, : -len(space.ledger)] -= tests[:, : -len(space.ledger)]
        self._moved = (
            moved
            * space.state(np.tile(2 * np.arange(size) + 1, space.cells), np.ones(len(space.ledger)))
        ).T

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        rate += self._moved @ (self._breaking(time, state) * (self._masses @ state))

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        change = self._breaking(time, state)[:, None] * self._masses
        if self._partners is not None:
            change += (self._masses @ state)[:, None] * self._partners
        jacobian += self._moved @ change

    def singularity(self, time: float, state: Array) -> str | None:
        masses = np.abs(self._masses @ state)
        rate = float(masses @ np.abs(self._breaking(time, state))) / (float(masses.sum()) or 1.0)
        self._history[:] = [*self._history[-1:], (time, rate)]
        before, earlier = self._history[0]
        if self._partners is None or not (rate * time > _SHATTERING and earlier > 0):
            return None
        if math.log(rate / earlier) <= _RUNAWAY * math.log(time / before):
            return None
        return (
            f"The particles shatter just after t = {time:.6g}: their number grows without bound. "
            "Set domain.omega_min above 0 to count the finest as lost, or lower time.end."
        )

    def _breaking(self, time: float, state: Array) -> Array:
        return self._rates(time) if self._partners is None else self._partners @ state

    def _rates_at(self, schedule: Schedule, time: float) -> Array:
        if (rates := schedule.profile(self._parents, time)).min() < 0:
            where = self._parents[rates.argmin()]
            raise InputError(
                f"{schedule.profile.label} is negative at w = {where:.6g}. Correct it."
            )
        return rates


def _fragments(fragments: Fragments, space: Space, parents: Array) -> Array:
    """For each parent, ∫ P ω f/a dω over each cell; what falls below them goes to the ledger."""
    edges, size = space.edges, space.size
    if fragments.law is None:
        owners, nodes, masses = (
            np.arange(len(parents)),
            parents[:, None] / 2,
            np.ones((len(parents), 1)),
        )
    else:
        cuts = np.sort(
            np.hstack([np.outer(parents, fragments.panels), np.minimum.outer(parents, edges)])
        )
        owners, at = np.nonzero(np.diff(cuts) > 0)
        points, weights = legendre.gauss(NODES)
        widths = np.diff(cuts)[owners, at, None]
        nodes = cuts[owners, at, None] + widths * points
        masses = widths * weights * fragments.mass(nodes, parents[owners, None])
    totals = np.bincount(owners, masses.sum(axis=1))
    masses = masses / np.where(totals > 0, totals, 1)[owners, None]
    inside, rows = nodes[:, 0] >= edges[0], np.zeros((len(parents), space.unknowns))
    cells, basis = legendre.basis_at(edges, nodes[inside], size)
    places = owners[inside, None], size * cells[:, :1] + np.arange(size)
    np.add.at(rows, places, (masses[inside, None] @ basis)[:, 0])
    rows[:, space.ledger[DUST]] = np.bincount(owners, masses.sum(axis=1) * ~inside) + (totals == 0)
    return rows
