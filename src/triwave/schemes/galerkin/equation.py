"""The Galerkin scheme on one grid, as an ordinary differential equation."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from triwave.model.problem import Problem
from triwave.model.schedule import Schedule
from triwave.numerics import legendre
from triwave.numerics.jit import jit
from triwave.numerics.types import Array
from triwave.schemes.galerkin.adaptation import expand
from triwave.schemes.galerkin.collisions import Collisions
from triwave.schemes.galerkin.store import BlockStore
from triwave.schemes.in_time import in_time
from triwave.schemes.ledger import DISSIPATED, INJECTED, LEDGER, SIGNS
from triwave.stepping.linear import Invariant


@lru_cache
def _triple_products(size: int) -> Array:
    """(2γ + 1) times the mean of P_r P_γ P_β, shaped (2·size − 1, size²)."""
    nodes, weights = legendre.gauss(2 * size)
    basis = legvander(2 * nodes - 1, 2 * size - 2)
    tests = basis[:, :size] * (2 * np.arange(size) + 1)
    products = np.einsum("q,qr,qg,qb->rgb", weights, basis, tests, basis[:, :size])
    return np.reshape(products, (2 * size - 1, -1))


@jit
def _damp(matrices: Array, state: Array, rate: Array) -> None:
    cells, size, _ = matrices.shape
    for j in range(cells):
        for gamma in range(size):
            loss = 0.0
            for beta in range(size):
                loss += matrices[j, gamma, beta] * state[j * size + beta]
            rate[j * size + gamma] -= loss
            if gamma == 0:
                rate[DISSIPATED] += loss


class Equation:
    """dv/dt = collisions + source − damping·v, with the ledger's rates at the end."""

    def __init__(self, problem: Problem, store: BlockStore, edges: Array) -> None:
        self.edges, self.size = edges, store.size
        self.collisions = Collisions(store, edges, problem.open and edges[-1] == problem.high)
        self.autonomous = not any(schedule.profile.varies for schedule in problem.forcings)
        self._source = in_time(problem.source, self._source_rates)
        self._damping = in_time(problem.damping, self._damping_matrices)
        energies = np.zeros(self.collisions.unknowns)
        energies[: -LEDGER : self.size] = 1
        self.invariant = Invariant(np.append(energies[:-LEDGER], SIGNS), energies)

    def series(self, state: Array) -> Array:
        return state[:-LEDGER].reshape(-1, self.size)

    def rate(self, time: float, state: Array) -> Array:
        return self.forcing(time, state, self.collisions.rate(state))

    def forcing(self, time: float, state: Array, rate: Array) -> Array:
        """Add source and damping to `rate`."""
        if self._source:
            rate += self._source(time)
        if self._damping:
            _damp(self._damping(time), state, rate)
        return rate

    def jacobian(self, time: float, state: Array) -> Array:
        jacobian = self.collisions.jacobian(state)
        if self._damping:
            matrices = self._damping(time)
            blocks = jacobian.T[:-LEDGER, :-LEDGER].reshape(2 * matrices.shape[:2], copy=False)
            np.einsum("jbjg->jgb", blocks)[...] -= matrices
            jacobian[DISSIPATED, :-LEDGER] += matrices[:, 0].ravel()
        return jacobian

    def _source_rates(self, schedule: Schedule, time: float) -> Array:
        series = expand(schedule.profile, schedule.panels(time), time, self.edges, self.size)
        rate = np.append(series, np.zeros(LEDGER))
        rate[INJECTED] = series[:, 0].sum()
        return rate

    def _damping_matrices(self, schedule: Schedule, time: float) -> Array:
        series = expand(
            schedule.profile, schedule.panels(time), time, self.edges, 2 * self.size - 1
        )
        matrices = series / np.diff(self.edges)[:, None] @ _triple_products(self.size)
        return matrices.reshape(-1, self.size, self.size)
