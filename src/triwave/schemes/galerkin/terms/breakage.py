"""Breakage: ∫ S(a) N(a) [∫₀^a φ f dω − φ(a)] da, by a Gauss rule over the parents a.

The fragments' mass is scaled to that of the parent, so the budget closes under any quadrature.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np

from triwave.errors import InputError
from triwave.model.evaluation import checked
from triwave.model.fragments import Spread
from triwave.model.terms.breakage import DUST, Breakage, Impacts
from triwave.numerics import legendre
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.terms.base import Assembler, Operator, Space

_GRADED = 4.0 ** -np.arange(1, 4)  # cuts in a cell that touches 0
_SHATTERING = 1e3  # breakups of a particle in the time so far, if their rate still runs away
_RUNAWAY = 100.0  # d ln rate / d ln t


def assembler(term: Breakage, size: int) -> Assembler:
    history = deque([(0.0, 0.0)], maxlen=2)
    return lambda space: _Breakage(term, space, history)


class _Breakage(Operator):
    transports = True

    def __init__(self, term: Breakage, space: Space, history: deque[tuple[float, float]]) -> None:
        edges, size, whole = space.edges, space.size, bool(space.measure.stride)
        self._term, self._history, self._by_impact = term, history, isinstance(term.cause, Impacts)
        self.expanded = not (self._by_impact or term.varies)
        extra = [edges[1] * _GRADED, np.divide.outer(edges, term.fragments.marks).ravel()]
        extra += [schedule.edges[schedule.edges > edges[1]] for schedule in term.schedules]
        cuts = np.append(edges, space.measure.snap(np.concatenate(extra)))
        cuts = distinct(cuts.clip(edges[0], edges[-1]), 0 if whole else 1e-13)
        parents, weights = space.measure.members(cuts, 2 * size if whole else size + 4)
        cells, basis = legendre.basis_at(edges, parents, size)
        tests = np.zeros((len(parents), space.unknowns))
        tests[np.arange(len(parents))[:, None], size * cells[:, None] + np.arange(size)] = basis
        self._masses = masses = tests * (weights / np.diff(edges)[cells])[:, None]
        """From a state to the mass at each parent's node."""
        spread = term.fragments.spread(parents, edges)
        totals, fragile = spread.totals(len(parents)), parents > whole  # monomers never break
        norms = np.tile(2.0 * np.arange(size) + 1, space.cells)
        moved = (_tested(spread, totals, space) - tests) * fragile[:, None]
        self._moved = np.multiply(moved, space.state(norms, np.ones(len(space.ledger)))).T

        @lru_cache(maxsize=3)
        def cause(time: float) -> Array:
            """S at each parent; by collision, the matrix from a state to it."""
            values = _cause_at(term, parents, time)
            if whole:
                used = fragile & values.reshape(len(parents), -1).any(axis=1)
                term.fragments.check(parents[used], totals[used])
            return values / parents @ masses if values.ndim == 2 else values

        self._cause = cause if term.varies else lambda _: cause(0.0)

    def add_rate(self, time: float, state: Array, rate: Array) -> None:
        rate += self._moved @ (self._breaking(time, state) * (self._masses @ state))

    def add_jacobian(self, time: float, state: Array, jacobian: Array) -> None:
        change = self._breaking(time, state)[:, None] * self._masses
        if self._by_impact:
            change += (self._masses @ state)[:, None] * self._cause(time)
        jacobian += self._moved @ change

    def singularity(self, time: float, state: Array) -> str | None:
        if not (self._runs_away(time, state) if self._by_impact else self._term.shatters(time)):
            return None
        cause = "collisions run away" if self._by_impact else "breakage.rate diverges at size 0"
        return (
            f"The particles shatter just after t = {time:.6g}: {cause}, and their number grows "
            "without bound. Set domain.omega_min above 0 to count the finest as lost."
        )

    def _runs_away(self, time: float, state: Array) -> bool:
        masses = np.abs(self._masses @ state)
        rate = float(masses @ np.abs(self._breaking(time, state))) / (float(masses.sum()) or 1.0)
        self._history.append((time, rate))
        before, earlier = self._history[0]
        if not (rate * time > _SHATTERING and earlier * before > 0):
            return False
        return math.log(rate / earlier) > _RUNAWAY * math.log(time / before)

    def _breaking(self, time: float, state: Array) -> Array:
        return self._cause(time) @ state if self._by_impact else self._cause(time)


def _cause_at(term: Breakage, parents: Array, time: float) -> Array:
    if isinstance(term.cause, Impacts):
        kernel = term.cause.kernel.at(time)
        return checked(kernel, kernel.label, {"a": parents[:, None], "b": parents})
    if (rates := term.cause.profile(parents, time)).min() < 0:
        where = parents[rates.argmin()]
        raise InputError(f"{term.cause.profile.label} is negative at w = {where:.6g}. Correct it.")
    return rates


def _tested(spread: Spread, totals: Array, space: Space) -> Array:
    """For each parent, ∫ P ω f/a dω over each cell; what falls below them goes to the ledger."""
    owners, sizes, masses = spread
    masses = masses / np.where(totals > 0, totals, 1)[owners, None]
    inside, rows = sizes[:, 0] >= space.edges[0], np.zeros((len(totals), space.unknowns))
    cells, basis = legendre.basis_at(space.edges, sizes[inside], space.size)
    places = owners[inside, None], space.size * cells[:, :1] + np.arange(space.size)
    np.add.at(rows, places, (masses[inside, None] @ basis)[:, 0])
    lost = np.bincount(owners, masses.sum(axis=1) * ~inside, len(totals))
    rows[:, space.ledger[DUST]] = lost + (totals == 0)
    return rows
