"""Breakage: ∫ S(a) N(a) [∫₀^a φ f dω − φ(a)] da, by a Gauss rule over the parents a.

The fragments' mass is scaled to that of the parent, so the budget closes under any quadrature.
"""

import math
from collections import deque

import numpy as np

from triwave.errors import InputError
from triwave.model.evaluation import checked
from triwave.model.feedback import Instant
from triwave.model.terms.breakage import BROKEN_OFF, Breakage, Impacts
from triwave.numerics import legendre
from triwave.numerics.panels import distinct
from triwave.numerics.types import Array
from triwave.schemes.galerkin.fragment_table import FragmentTable
from triwave.schemes.galerkin.space import Space
from triwave.schemes.galerkin.terms.base import Assembler, Operator, cached

_GRADED = 4.0 ** -np.arange(1, 4)  # cuts in a cell that touches 0
_SHATTERING = 1e3  # breakups of a particle in the time so far, if their rate still runs away
_RUNAWAY = 100.0  # d ln rate / d ln t


def assembler(term: Breakage) -> Assembler:
    history, fragments = deque([(0.0, 0.0)], maxlen=2), FragmentTable(term.fragments)
    return lambda space: _Breakage(term, space, fragments, history)


class _Breakage(Operator):
    transports = True

    def __init__(
        self,
        term: Breakage,
        space: Space,
        fragments: FragmentTable,
        history: deque[tuple[float, float]],
    ) -> None:
        edges, size, basis, cells = space.edges, space.size, space.basis, space.elements
        self._term, self._history, self._by_impact = term, history, isinstance(term.cause, Impacts)
        whole = bool(basis.measure.stride)
        extra = [edges[1] * _GRADED, np.divide.outer(edges, term.fragments.marks).ravel()]
        extra += [schedule.edges[schedule.edges > edges[1]] for schedule in term.schedules]
        cuts = np.append(edges, basis.measure.snap(np.concatenate(extra)))
        cuts = distinct(cuts.clip(edges[0], edges[-1]), 0 if whole else 1e-13)
        rule = basis.measure.members(cuts, 2 * size) if whole else basis.rule(cuts, size + 4)
        parents, weights = (each.ravel() for each in rule)
        owners, own = legendre.cell_of(edges, parents), np.zeros((len(parents), space.unknowns))
        places = np.arange(len(parents))[:, None], size * owners[:, None] + np.arange(size)
        own[places] = cells.polynomials(parents, owners)
        weights = weights * parents * cells.unit_density(parents, owners)
        self._masses = masses = own * weights[:, None]
        """From a state to the mass at each parent's node."""
        table = fragments.on(parents, cells)
        totals, fragile = table[..., -1].sum(axis=1), parents > whole  # monomers never break
        moved = _tested(table, totals, space) - own * parents[:, None] ** (basis.power - 1)
        self._moved = (
            moved * fragile[:, None] * space.state(np.tile(cells.norms, space.cells), 1)
        ).T

        def cause(now: Instant) -> Array:
            """S at each parent; by collision, the matrix from a state to it."""
            values = _cause_at(term, parents, now)
            if whole:
                used = fragile & values.reshape(len(parents), -1).any(axis=1)
                term.fragments.check(parents[used], totals[used])
            return values / parents @ masses if values.ndim == 2 else values

        self._cause = cached(term, cause)
        self._matrix = cached(term, lambda now: self._moved * self._cause(now) @ masses)
        """Without collisions the term is linear, and this is its matrix."""

    def add_rate(self, now: Instant, state: Array, rate: Array) -> None:
        if self._by_impact or self._term.varies or self._term.needs:
            rate += self._moved @ (self._breaking(now, state) * (self._masses @ state))
        else:
            rate += self._matrix(now) @ state

    def add_jacobian(self, now: Instant, state: Array, jacobian: Array) -> None:
        if self._by_impact:
            change = self._breaking(now, state)[:, None] * self._masses
            jacobian += self._moved @ (change + (self._masses @ state)[:, None] * self._cause(now))
        else:
            jacobian += self._matrix(now)

    def singularity(self, now: Instant, state: Array) -> str | None:
        if not (self._runs_away(now, state) if self._by_impact else self._term.shatters(now.time)):
            return None
        cause = "collisions run away" if self._by_impact else "breakage.rate diverges at size 0"
        return (
            f"The particles shatter just after t = {now.time:.6g}: {cause}, and their number grows "
            "without bound. Set domain.omega_min above 0 to count the finest as lost."
        )

    def _runs_away(self, now: Instant, state: Array) -> bool:
        masses, time = np.abs(self._masses @ state), now.time
        rate = float(masses @ np.abs(self._breaking(now, state))) / (float(masses.sum()) or 1.0)
        self._history.append((time, rate))
        before, earlier = self._history[0]
        if not (rate * time > _SHATTERING and earlier * before > 0):
            return False
        return math.log(rate / earlier) > _RUNAWAY * math.log(time / before)

    def _breaking(self, now: Instant, state: Array) -> Array:
        return self._cause(now) @ state if self._by_impact else self._cause(now)


def _cause_at(term: Breakage, parents: Array, now: Instant) -> Array:
    if isinstance(term.cause, Impacts):
        kernel = term.cause.kernel.at(now.time)
        return checked(kernel, kernel.label, {"a": parents[:, None], "b": parents})
    if (rates := term.cause.profile(parents, *now)).min() < 0:
        where = parents[rates.argmin()]
        raise InputError(f"{term.cause.profile.label} is negative at w = {where:.6g}. Correct it.")
    return rates


def _tested(table: Array, totals: Array, space: Space) -> Array:
    """What each parent's fragments add to the cells, and what is lost below them."""
    table = table / np.where(totals > 0, totals, 1)[:, None, None]
    rows = np.zeros((len(totals), space.unknowns))
    rows[:, space.spectrum] = table[:, 1:, :-1].reshape(len(totals), -1)
    rows[:, space.line(BROKEN_OFF)] = table[:, 0, -1] + (totals == 0)
    return rows
